"""Matrices of any shape that are kept within a square generator."""

from functools import partial
from itertools import product

from qsgraph.base.sizes import Number
from qsgraph.formats import BRUHAT, DENSE, OBLONG, PERMUTATION, SPARSE
from qsgraph.formats.bruhat import cost_of_minimising_slots
from qsgraph.formats.oblong import held_in, square, staircase
from qsgraph.formats.spec import Format, Spec, Staircase
from qsgraph.formats.work import Work
from qsgraph.ir.nodes import Inverse, IsZero, Product, Slice
from qsgraph.passes.cost.conversions import cut_into_blocks, minimise, own_block_size
from qsgraph.passes.cost.narrow import invert_narrow
from qsgraph.passes.cost.operation import Estimate, dense_spec, inverse_spec, operation, taking
from qsgraph.passes.cost.systems import invert_sss

_PAIRS: dict[tuple[Format, ...], Format] = {
    (x, y): OBLONG
    for x, y in product((OBLONG, BRUHAT, SPARSE), repeat=2)
    if x is not y or x is OBLONG
}


def _found(stairs: Staircase, like: Spec, rows: int, columns: int) -> Spec:
    """How far the staircase is from the diagonal shows only in the value."""
    return held_in(stairs, dense_spec(like, rows, columns))


@operation("to_oblong", None, taking(SPARSE, gives=OBLONG), on_demand=True, surveys="staircase")
def sparse_to_oblong(x: Spec) -> Estimate:
    whole = square(x)
    formula, work, scratch_bytes = cost_of_minimising_slots(whole, whole.lower, whole.upper)
    work = work._replace(moves=100 * (x.entries + whole.rows))
    return Estimate(_found(staircase(x), x, x.rows, x.columns), formula, work, scratch_bytes)


@operation(
    "slice",
    Slice,
    taking(BRUHAT, OBLONG, gives=OBLONG),
    when=lambda x, rows, columns: x.format is OBLONG or len(rows) != len(columns),
)
def slice_oblong(x: Spec, rows: range, columns: range) -> Estimate:
    result = _found(staircase(x), x, len(rows), len(columns))
    work = Work(moves=4 * (x.rows + x.columns))
    return Estimate(result, "0", work, is_view=True, finds_orders=result.is_square)


def _may_meet(x: Spec, y: Spec) -> bool:
    is_oblong = OBLONG in (x.format, y.format) or not (x.is_square and y.is_square)
    return is_oblong and all(
        not z.survey.staircase or z.survey.staircase.is_in_order for z in (x, y)
    )


@operation("multiply", Product, _PAIRS, when=_may_meet, is_arithmetic=True, surveys="staircase")
def multiply_oblongs(x: Spec, y: Spec) -> Estimate:
    first, second = staircase(x), staircase(y)
    lower, upper = first.lower + second.lower, first.upper + second.upper
    size = first.size + second.size - x.columns
    _, work, scratch_bytes = cost_of_minimising_slots(x._replace(rows=size), lower, upper, shears=1)
    work = work._replace(calls=3 * work.calls, moves=4 * work.moves + 100 * (x.entries + y.entries))
    result = _found(Staircase(x.rows + y.columns, lower, upper), x, x.rows, y.columns)
    return Estimate(result, "112·n·s²", work, 2 * scratch_bytes, finds_orders=True)


def _shuffled(x: Spec) -> Estimate:
    result = _found(staircase(x)._replace(is_in_order=False), x, x.rows, x.columns)
    return Estimate(result, "0", Work(moves=8 * (x.rows + x.columns)))


@operation("permute", Product, {(PERMUTATION, OBLONG): OBLONG})
def permute_oblong(x: Spec, y: Spec) -> Estimate:
    return _shuffled(y)


@operation("permute_columns", Product, {(OBLONG, PERMUTATION): OBLONG})
def permute_oblong_columns(x: Spec, y: Spec) -> Estimate:
    return _shuffled(x)


def _of_reordered(x: Spec, *steps: Estimate) -> Estimate:
    """The inverse is that of the generator, with the places of its rows and columns exchanged."""
    steps = sparse_to_oblong.estimator(x), *steps
    result = held_in(staircase(x)._replace(is_in_order=False), inverse_spec(x))
    formula = " + ".join(step.formula for step in steps)
    work = sum((step.work for step in steps), Work())
    held = sum(step.result.nbytes + step.scratch_bytes for step in steps)
    return Estimate(result, formula, work, held)


_inverting = partial(
    operation, "invert", Inverse, taking(SPARSE, gives=OBLONG), on_demand=True, surveys="staircase"
)


@_inverting()
def invert_reordered_narrow(x: Spec) -> Estimate:
    return _of_reordered(x, invert_narrow.estimator(square(x)))


@_inverting(setting=lambda x: own_block_size(square(x)))
def invert_reordered_in_blocks(x: Spec, t: Number) -> Estimate:
    blocks = cut_into_blocks(square(x), t)
    inverse = invert_sss.estimator(blocks.result)
    return _of_reordered(x, blocks, inverse, minimise.estimator(inverse.result))


@operation("is_zero", IsZero, taking(OBLONG, gives=DENSE))
def is_zero_oblong(x: Spec) -> Estimate:
    whole = square(x)
    return Estimate(dense_spec(x, 1, 1), *cost_of_minimising_slots(whole, whole.lower, whole.upper))
