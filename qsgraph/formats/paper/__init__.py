"""The two generators on which Pernet (2016) multiplies: the tree, and the compact one."""

from qsgraph.base.sizes import INDEX_BYTES, WORD_BYTES, Number, log2
from qsgraph.formats.spec import Format, Spec
from qsgraph.formats.sss import SMALLEST_BLOCK, SSS, cost_of_minimising
from qsgraph.formats.work import Cost, Work

LEAF = 8  # a node of a tree with up to so many indices is stored dense
PANEL = 256  # columns of a dense result that a compact generator computes together


def _tree_bytes(x: Spec) -> Number:
    levels = sum(s * log2(x.rows / (s + 1)) for s in (x.lower, x.upper))
    return x.rows * (levels + 2 * LEAF + 1) * x.itemsize


def _apply_tree(x: Spec, v: Number) -> Cost:
    n = x.rows
    work = Work(2 * x.size * v, 2 * x.size + n * v * (20 + 2 * log2(n)), 8 * n)
    return Cost(f"2·n·v·(2·s·log₂(n/(s + 1)) + {2 * LEAF + 1})", work, 3 * WORD_BYTES * n * v)


def _expand_tree(x: Spec) -> Cost:
    n = x.rows
    return Cost("2·n²·s", Work(n * n * x.width, 12 * n * n, 4 * n), 2 * n * n * x.itemsize)


def _add_up_levels(x: Spec) -> Cost:
    t = SMALLEST_BLOCK
    form = Spec(SSS, x.rows, x.rows, x.itemsize, 2 * x.lower, 2 * x.upper, t)
    _, level, scratch_bytes = cost_of_minimising(form)
    formula = f"n·({96 / t:g}·s³ + 72·s² + {12 * t}·s + {2 * t * t})·log₂(n)"
    return Cost(formula, level * log2(x.rows), scratch_bytes + 2 * form.nbytes)


def _compact_bytes(x: Spec) -> Number:
    return x.rows * ((4 * x.width + 1) * x.itemsize + 12 * INDEX_BYTES)


def _apply_compact(x: Spec, v: Number) -> Cost:
    n = x.rows
    pieces = sum(n / (s + 1) for s in (x.lower, x.upper))
    work = Work(n * v * (8 * x.width + 2), 4 * x.size + 40 * n * v, 20 * pieces)
    return Cost("n·v·(16·s + 2)", work, WORD_BYTES * n * v)


def _expand_compact(x: Spec) -> Cost:
    n = x.rows
    work = Work(8 * n * n * x.width, 40 * n * n, 20 * n * (n / PANEL + 1))
    return Cost("16·n²·s", work, n * n * x.itemsize)


def _move_entries(x: Spec) -> Cost:
    return Cost("0", Work(moves=50 * x.size), 2 * x.nbytes)


TREE = Format(
    "tree",
    _tree_bytes,
    apply=_apply_tree,
    expand=_expand_tree,
    to_generator=_add_up_levels,
    is_minimal=True,
)
COMPACT = Format(
    "compact",
    _compact_bytes,
    apply=_apply_compact,
    expand=_expand_compact,
    to_generator=_move_entries,
    is_minimal=True,
)
