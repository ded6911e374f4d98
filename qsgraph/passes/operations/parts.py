"""Parts of a matrix: bands, windows, diagonals and Bruhat factors."""

from typing import TypeAlias

from qsgraph.ir.nodes import Band, BruhatFactor, DiagonalOf, Left, Slice
from qsgraph.ir.spec import Number, Spec, at_most
from qsgraph.passes.machine import Work
from qsgraph.passes.operations.base import Estimate, dense_spec, operation, size
from qsgraph.passes.operations.conversions import bruhat_to_sss

Limits: TypeAlias = tuple[int | None, int | None]
Window: TypeAlias = tuple[range, range]


def _band_order(order: Number, near: int | None, far: int | None) -> Number:
    """Bound a triangle's order when it keeps the diagonals from near to far from the main one."""
    near = max(near or 1, 1)
    if far is None:
        return order + near - 1
    return far if far >= near else 0


def _band_spec(x: Spec, limits: Limits) -> Spec:
    low, high = limits
    mirrored = [None if limit is None else -limit for limit in (high, low)]
    return x.with_orders(_band_order(x.lower, *mirrored), _band_order(x.upper, low, high))


@operation("band", lambda operands, limits: Band(*limits, *operands))
def mask_band(x: Spec, limits: Limits) -> Estimate:
    return Estimate(_band_spec(x, limits), "0", Work(moves=6 * size(x)), 3 * size(x))


@operation("left", Left)
def mask_left(x: Spec) -> Estimate:
    return Estimate(x.with_orders(x.rows, x.rows), "0", Work(moves=6 * size(x)), size(x))


@operation("triangle", lambda operands, limits: Band(*limits, *operands))
def keep_triangles(x: Spec, limits: Limits) -> Estimate:
    """A band of a generator that has each triangle whole or not at all."""
    return Estimate(_band_spec(x, limits), "0", Work(moves=4 * x.rows), is_view=True)


@operation("diagonals", lambda operands, limits: Band(*limits, *operands))
def take_diagonals(x: Spec, limits: tuple[int, int]) -> Estimate:
    (low, high), n = limits, x.rows
    count = at_most(max(high - low + 1, 0), 2 * n)
    result = _band_spec(x, limits)._replace(format="sparse", entries=n * count, longest=count)
    entries = n * (count * (2 * x.width + 40) + 20 * at_most(max(-low, high, 0), n))
    return Estimate(
        result, "2·entries·s", Work(result.entries * x.width, moves=entries), 4 * result.nbytes
    )


def _window_spec(x: Spec, window: Window) -> Spec:
    rows, columns = window[:2]
    result = dense_spec(x, len(rows), len(columns))
    if not x.is_square:
        return result
    if rows.start >= columns.stop:
        return result.with_orders(x.lower, x.lower)
    if columns.start >= rows.stop:
        return result.with_orders(x.upper, x.upper)
    shift = rows.start - columns.start
    return result.with_orders(x.lower + max(-shift, 0), x.upper + max(shift, 0))


@operation("slice", lambda operands, window: Slice(*window, *operands))
def take_window(x: Spec, window: Window) -> Estimate:
    result = _window_spec(x, window)
    if x.format == "sparse":
        result = result._replace(format="sparse", entries=x.entries, longest=x.longest)
        return Estimate(result, "0", Work(moves=10 * x.entries), x.nbytes)
    if x.format == "dense":
        return Estimate(result, "0", Work(moves=size(result)))
    work = Work(
        4 * size(result) * x.width, 24 * size(result) + x.rows, result.rows + result.columns
    )
    return Estimate(result, "8·rows·columns·s", work, 4 * result.nbytes)


@operation("slice", lambda operands, parameter: Slice(*parameter[:2], *operands))
def window_to_sss(x: Spec, parameter: tuple[range, range, int]) -> Estimate:
    """A square window that lies on the diagonal, or misses it."""
    rows, columns, t = parameter
    slots = _window_spec(x, (rows, columns))._replace(lower=x.lower, upper=x.upper)
    if rows != columns:
        width = x.lower if rows.start > columns.start else x.upper
        slots = slots._replace(lower=width, upper=width)
    return bruhat_to_sss.estimator(slots, t)


@operation("diagonal", lambda operands, is_reversed: DiagonalOf(is_reversed, *operands))
def take_diagonal(x: Spec, is_reversed: bool) -> Estimate:
    looks_at_all = is_reversed or x.format == "sparse"
    work = Work(moves=10 * size(x) if looks_at_all and x.format != "dense" else 4 * x.rows)
    return Estimate(dense_spec(x, x.rows, 1), "0", work)


@operation("bruhat_factor", lambda operands, which: BruhatFactor(which, *operands))
def bruhat_factor(x: Spec, which: str) -> Estimate:
    entries = x.rows if which == "E" else x.lower * (x.rows - x.lower)
    result = dense_spec(x, x.rows, x.rows)._replace(
        format="sparse", entries=entries, longest=x.rows
    )
    return Estimate(result, "0", Work(moves=50 * entries), 3 * result.nbytes)
