"""The minimal Bruhat generator (Pernet 2016), which every square matrix can be turned into."""

from qsgraph.base.sizes import INDEX_BYTES, WORD_BYTES, Number
from qsgraph.formats.spec import Format, Spec
from qsgraph.formats.work import Cost, Work

FEW_VECTORS = 4  # up to here, one pass for each vector beats matrix products


def _nbytes(x: Spec) -> Number:
    return x.rows * ((2 * x.width + 1) * x.itemsize + 4 * INDEX_BYTES)


def _apply(x: Spec, v: Number) -> Cost:
    n, formula = x.rows, "n·v·(8·s + 2)"
    count = n * v * (4 * x.width + 2)
    if v in range(FEW_VECTORS + 1):
        work = Work(count, scalars=n * v * (x.width + 16), moves=20 * n * v)
        return Cost(formula, work, 4 * WORD_BYTES * n)
    work = Work(count, n * (6 * x.width + (10 + x.width / 32) * v), 2 * n)
    return Cost(formula, work, WORD_BYTES * (x.width + 64) * (v + x.width / 2))


def _expand(x: Spec) -> Cost:
    n = x.rows
    work = Work(n * n * x.width, 2 * n * n, 3 * n, moves=n * n)
    return Cost("2·n²·s", work, WORD_BYTES * n * (x.width + 16))


def cost_of_compressing(x: Spec) -> Cost:
    n = x.rows
    work = Work(3 * n * n * x.width / 2, 4 * n * n, 10 * n)
    return Cost("3·n²·s", work, _nbytes(x) + WORD_BYTES * n * (4 * x.width + 200))


def cost_of_minimising_slots(x: Spec, lower: Number, upper: Number, shears: int = 0) -> Cost:
    """Index by index, for triangles of these widths."""
    n, squares, width = x.rows, lower**2 + upper**2, lower + upper
    count = n * squares * (5 + 2 * shears)
    work = Work(2 * count, calls=n * (0.8 + 0.2 * width), moves=4 * n * width, elements=count)
    scratch_bytes = n * (width * (4 + 2 * shears) * max(x.itemsize, 4) + 16 * INDEX_BYTES)
    return Cost(f"{20 + 8 * shears}·n·s²", work, scratch_bytes)


BRUHAT = Format("bruhat", _nbytes, apply=_apply, expand=_expand, is_minimal=True)


def _bytes_of_chains(x: Spec) -> Number:
    return x.rows * (4 * x.width * max(x.itemsize, 4) + x.itemsize + 6 * INDEX_BYTES)


# A product of generators of low order, between its two steps. No other step takes it.
CHAINS = Format("chains", _bytes_of_chains, is_result=False)
