"""Operations that go index by index, which pays at low orders. A band is in slots as it stands."""

from qsgraph.base.sizes import INDEX_BYTES, Number
from qsgraph.formats import BANDED, BRUHAT, CHAINS, DENSE
from qsgraph.formats.banded import stored_widths
from qsgraph.formats.bruhat import cost_of_minimising_slots
from qsgraph.formats.spec import Spec
from qsgraph.formats.work import Work
from qsgraph.ir.nodes import Determinant, Inverse, Product, Rank, Solve, Sum
from qsgraph.passes.cost.operation import (
    Estimate,
    dense_spec,
    inverse_spec,
    operation,
    product_spec,
    sum_spec,
    taking,
)

_IN_SLOTS = BRUHAT, BANDED
_PAIRS = (BRUHAT, BRUHAT), (BRUHAT, BANDED), (BANDED, BRUHAT)


def _widths(x: Spec) -> tuple[Number, Number]:
    return stored_widths(x) if x.format is BANDED else (x.lower, x.upper)


def _side_by_side(x: Spec, y: Spec) -> tuple[Number, Number]:
    (l1, u1), (l2, u2) = _widths(x), _widths(y)
    return l1 + l2, u1 + u2


@operation("add", Sum, dict.fromkeys(_PAIRS, BRUHAT), is_arithmetic=True)
def add_narrow(x: Spec, y: Spec) -> Estimate:
    cost = cost_of_minimising_slots(x, *_side_by_side(x, y))._replace(formula="80·n·s²")
    return Estimate(sum_spec(x, y).stored_as(BRUHAT), *cost, finds_orders=True)


@operation("multiply", Product, dict.fromkeys(_PAIRS, CHAINS), is_arithmetic=True)
def multiply_narrow(x: Spec, y: Spec) -> Estimate:
    n, (lower, upper) = x.rows, _side_by_side(x, y)
    result = product_spec(x, y)._replace(format=CHAINS, lower=lower, upper=upper)
    count, width = n * (lower**2 + upper**2), lower + upper
    work = Work(2 * count, calls=n * (0.2 + 0.02 * width), moves=2 * n * width, elements=count)
    return Estimate(result, "16·n·s²", work)


@operation("minimise", None, taking(CHAINS, gives=BRUHAT))
def minimise_chains(x: Spec) -> Estimate:
    n, count = x.rows, 6 * x.rows * (x.lower**2 + x.upper**2)
    work = Work(2 * count, calls=n * (1 + 0.28 * x.width), moves=2 * n * x.width, elements=count)
    scratch_bytes = n * (2 * x.width * max(x.itemsize, 4) + 10 * INDEX_BYTES)
    return Estimate(x.stored_as(BRUHAT), "24·n·s²", work, scratch_bytes, finds_orders=True)


@operation(
    "outer",
    Product,
    {(DENSE, DENSE): BRUHAT},
    when=lambda x, y: x.rows == y.columns and 2 * x.columns <= x.rows,
)
def outer_to_generator(x: Spec, y: Spec) -> Estimate:
    cost = cost_of_minimising_slots(x, x.columns, x.columns)
    return Estimate(product_spec(x, y).stored_as(BRUHAT), *cost, finds_orders=True)


def _sweep(x: Spec, v: Number) -> Work:
    n, (lower, upper) = x.rows, _widths(x)
    count = 3 * n * (lower + upper + 1) * (upper + 1 + v)
    return Work(2 * count, calls=n * (0.6 + 0.05 * (lower + upper)), elements=count)


@operation("solve", Solve, {(BRUHAT, DENSE): DENSE}, is_arithmetic=True)
def solve_narrow(x: Spec, y: Spec) -> Estimate:
    n, v = x.rows, y.columns
    work, recorded = _sweep(x, v), 2 * n * (x.upper + 2 + v)
    work = work._replace(calls=work.calls + 0.2 * n * v, moves=recorded)
    formula = "6·n·(2·s + 1)·(s + 1 + v)"
    return Estimate(product_spec(inverse_spec(x), y), formula, work, recorded * max(x.itemsize, 4))


@operation("det", Determinant, taking(BRUHAT, gives=DENSE), is_arithmetic=True)
def narrow_determinant(x: Spec) -> Estimate:
    return Estimate(dense_spec(x, 1, 1), "6·n·(2·s + 1)·(s + 1)", _sweep(x, 0))


@operation("rank", Rank, taking(BRUHAT, gives=DENSE), is_arithmetic=True)
def narrow_rank(x: Spec) -> Estimate:
    return narrow_determinant.estimator(x)


@operation("invert", Inverse, taking(*_IN_SLOTS, gives=BRUHAT), is_arithmetic=True)
def invert_narrow(x: Spec) -> Estimate:
    """Each triangle takes a sweep there and back, and is then minimised."""
    lower, upper = _widths(x)
    _, minimising, scratch_bytes = cost_of_minimising_slots(x, lower + 1, upper + 1, shears=2)
    work = minimising + _sweep(x, 0) * 4
    formula = "12·n·(s + 1)·(7·s + 5)"
    result = inverse_spec(x).stored_as(BRUHAT)
    return Estimate(result, formula, work, 2 * scratch_bytes, finds_orders=True)
