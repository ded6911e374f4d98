"""What is done to bands as they are, and the ways to and from them."""

from qsgraph.base.sizes import Number
from qsgraph.formats import BANDED, BRUHAT, DENSE, SPARSE, SSS
from qsgraph.formats.banded import stored_widths
from qsgraph.formats.spec import Bandwidths, Spec
from qsgraph.formats.work import Work
from qsgraph.ir.nodes import Determinant, Product, Rank, Solve, Sum
from qsgraph.passes.cost.conversions import cut_into_blocks, own_block_size
from qsgraph.passes.cost.operation import (
    Estimate,
    dense_spec,
    inverse_spec,
    keeping,
    operation,
    product_spec,
    sum_spec,
    taking,
)


def _is_in_a_band(x: Spec) -> bool:
    return x.is_square and sum(x.reach) < x.rows


@operation("to_banded", None, taking(SPARSE, gives=BANDED), when=_is_in_a_band)
def sparse_to_band(x: Spec) -> Estimate:
    result = x._replace(bandwidths=x.reach).stored_as(BANDED)
    return Estimate(result, "0", Work(moves=result.size + 8 * x.entries), x.nbytes)


@operation("to_banded", None, taking(BRUHAT, gives=BANDED), when=lambda x: x.width == 0)
def diagonal_to_band(x: Spec) -> Estimate:
    return Estimate(
        x._replace(format=BANDED, bandwidths=Bandwidths(0, 0)), "0", Work(), is_view=True
    )


@operation("to_sparse", None, taking(BANDED, gives=SPARSE))
def band_to_sparse(x: Spec) -> Estimate:
    diagonals = sum(stored_widths(x)) + 1
    result = x._replace(format=SPARSE, entries=x.rows * diagonals, longest=diagonals)
    return Estimate(result, "0", Work(moves=20 * x.size), 2 * result.nbytes, finds_orders=True)


@operation("to_sss", None, taking(BANDED, gives=SSS), setting=own_block_size)
def band_to_sss(x: Spec, t: Number) -> Estimate:
    below, above = stored_widths(x)
    slots = x._replace(format=BRUHAT, lower=below, upper=above)
    result, formula, work, *_ = cut_into_blocks(slots, t)
    return Estimate(result, formula, work._replace(moves=6 * x.size), slots.nbytes)


def _not_both_diagonal(x: Spec, y: Spec) -> bool:
    """Those stay generators of order 0."""
    return bool(x.width + y.width)


@operation("add", Sum, keeping(BANDED, operands=2), when=_not_both_diagonal, is_arithmetic=True)
def add_bands(x: Spec, y: Spec) -> Estimate:
    result = sum_spec(x, y)
    return Estimate(result, "n·(2·s + 1)", Work(y.size, scalars=y.size / 2, moves=result.size))


@operation(
    "multiply", Product, keeping(BANDED, operands=2), when=_not_both_diagonal, is_arithmetic=True
)
def multiply_bands(x: Spec, y: Spec) -> Estimate:
    result, count = product_spec(x, y)._replace(format=BANDED), x.size * (sum(stored_widths(y)) + 1)
    work = Work(2 * count, moves=2 * result.size, elements=2 * count + 3 * result.size)
    return Estimate(result, "2·n·(2·s + 1)²", work, finds_orders=True)


def _elimination(x: Spec, v: Number) -> Work:
    n, (below, above) = x.rows, stored_widths(x)
    count = n * below * (above + 1 + v) + x.size * v
    return Work(
        2 * count, calls=n * (0.1 + 0.06 * below), moves=x.size, elements=count + 8 * x.size
    )


@operation("solve", Solve, {(BANDED, DENSE): DENSE}, is_arithmetic=True)
def solve_band(x: Spec, y: Spec) -> Estimate:
    work, v = _elimination(x, y.columns), y.columns
    work = work._replace(calls=work.calls + 0.1 * x.rows * v, moves=2 * x.size + y.size)
    upper_bytes = x.size * max(x.itemsize, 4)
    return Estimate(
        product_spec(inverse_spec(x), y), "2·n·(s·(s + 1 + v) + v·(2·s + 1))", work, upper_bytes
    )


def _is_tridiagonal(x: Spec, *_: Spec) -> bool:
    return stored_widths(x) == (1, 1)


@operation("solve", Solve, {(BANDED, DENSE): DENSE}, when=_is_tridiagonal, is_arithmetic=True)
def solve_tridiagonal(x: Spec, y: Spec) -> Estimate:
    work = Work(20 * y.size, calls=0.12 * y.size, moves=2 * y.size + x.rows)
    scratch_bytes = (x.rows + 2 * y.size + (x.size if x.itemsize < 4 else 0)) * max(x.itemsize, 4)
    return Estimate(product_spec(inverse_spec(x), y), "20·n·v", work, scratch_bytes)


@operation(
    "det", Determinant, taking(BANDED, gives=DENSE), when=_is_tridiagonal, is_arithmetic=True
)
def tridiagonal_determinant(x: Spec) -> Estimate:
    work = Work(4 * x.rows, calls=0.05 * x.rows, moves=x.rows)
    return Estimate(dense_spec(x, 1, 1), "4·n", work, x.rows * max(x.itemsize, 4))


@operation("det", Determinant, taking(BANDED, gives=DENSE), is_arithmetic=True)
def band_determinant(x: Spec) -> Estimate:
    return Estimate(dense_spec(x, 1, 1), "2·n·s·(s + 1)", _elimination(x, 0))


@operation("rank", Rank, taking(BANDED, gives=DENSE), is_arithmetic=True)
def band_rank(x: Spec) -> Estimate:
    return band_determinant.estimator(x)
