"""Inverse, solve, determinant and rank of an SSS form, whatever its leading minors.

The form is cut in the middle, and each half is swept from its outer end as `sweep` describes.
The halves are independent until their constraints meet, and again after that.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from qsgraph.base.threads import side_by_side
from qsgraph.factor.sss.sweep import (
    Cut,
    Half,
    count_pivots,
    factor,
    solve_backward,
    solve_forward,
    uncouple,
)
from qsgraph.formats.sss.blocks import Blocks, Side
from qsgraph.formats.sss.value import SSSForm, in_blocks
from qsgraph.kernels.arithmetic import Arithmetic, arithmetic
from qsgraph.kernels.arrays import Array, Block, Entries
from qsgraph.kernels.blocks import product, store
from qsgraph.kernels.elimination import eliminate
from qsgraph.kernels.jit.compiler import kernel, subroutine
from qsgraph.kernels.moves import copy_into, indices, take_rows, zeros
from qsgraph.kernels.reduced import multiply_by_pivots, negated, reduce_fully


class _Middle(NamedTuple):
    """The free coordinates w of each half, as the constraints of both determine them."""

    is_regular: bool
    top: Block  # (u, v)
    bottom: Block  # (l, v)


def rank_and_determinant(form: SSSForm) -> tuple[int, int]:
    field, halves = arithmetic(form.field), _halves(form)
    top, bottom = side_by_side(form.size, *[partial(count_pivots, field, x) for x in halves])
    determinant = np.zeros((1, 1), form.field.storage)
    pivots = _count_in_the_middle(field, form.orders[0], *top[1:], *bottom[1:], determinant)
    states = sum(x.blocks.lower.width * (len(x.blocks.d) + 1) for x in halves)
    rank = top[0] + bottom[0] + pivots - states - form.padding
    return rank, int(determinant[0, 0]) if rank == form.n else 0


def solve(form: SSSForm, y: Array) -> Array | None:
    """Return x (n, v) with M·x = y, or None if M is singular."""
    field, halves, x = arithmetic(form.field), _halves(form), in_blocks(y, form.block)
    (count, t, v), size = x.shape, form.size + x.size
    parts = _from_both_ends(x)
    widths = [half.blocks.upper.width for half in halves]
    rooms = [np.empty((len(a), t + u, u + v), x.dtype) for a, u in zip(parts, widths, strict=True)]
    top, bottom = side_by_side(
        size, *[partial(solve_forward, field, *a) for a in zip(halves, parts, rooms, strict=True)]
    )
    if not (top.is_regular and bottom.is_regular):
        return None
    middle = _meet(field, top.cut, bottom.cut, np.concatenate([top.carried, bottom.carried]))
    if not middle.is_regular:
        return None
    rest = zip(rooms, middle[1:], parts, strict=True)
    side_by_side(size, *[partial(solve_backward, field, *arguments) for arguments in rest])
    return x.reshape(count * t, v)[: form.n]


def invert(form: SSSForm) -> SSSForm | None:
    """Return the inverse, or None if there is none."""
    field, halves = arithmetic(form.field), _halves(form)
    (count, t, _), storage, (s, u) = form.blocks.d.shape, form.field.storage, form.orders
    sides = (Side.blank(form.field, count, t, width, np.empty) for width in form.orders)
    out = SSSForm(form.field, form.n, Blocks(np.empty((count, t, t), storage), *sides))
    parts = [half.blocks for half in _halves(out)]
    couplings = [np.empty((len(x.d), x.upper.width, x.lower.width), storage) for x in parts]
    (top_is_regular, top), (bottom_is_regular, bottom) = side_by_side(
        form.size, *[partial(factor, field, *a) for a in zip(halves, parts, couplings, strict=True)]
    )
    if not (top_is_regular and bottom_is_regular):
        return None
    middle = _meet(field, top, bottom, np.eye(s + u, dtype=np.uint64) * field.one)
    if not middle.is_regular:
        return None
    side_by_side(
        form.size,
        partial(uncouple, field, parts[0], couplings[0], middle.top[:, :s], middle.top[:, s:]),
        partial(
            uncouple, field, parts[1], couplings[1], middle.bottom[:, s:], middle.bottom[:, :s]
        ),
    )
    padding = np.arange(t - form.padding, t)
    out.blocks.d[-1:, padding, padding] = 0
    return out


def _halves(form: SSSForm) -> tuple[Half, Half]:
    count = len(form.blocks.d)
    top = form.blocks.part(slice(count // 2))
    bottom = form.blocks.part(slice(count // 2, count)).reversed()
    return Half(top, 0), Half(bottom, form.padding)


def _from_both_ends(stack: Array) -> tuple[Array, Array]:
    return stack[: len(stack) // 2], stack[len(stack) // 2 :][::-1]


@subroutine
def _both_constraints(s: int, top: Block, bottom: Block, extra: int) -> Block:
    """Return them as one system in (f, g), of which the bottom half has its own order (g, f)."""
    width = top.shape[1]
    system = zeros(len(top) + len(bottom), width + extra)
    copy_into(system[: len(top), :width], top)
    copy_into(system[len(top) :, :s], bottom[:, width - s :])
    copy_into(system[len(top) :, s:width], bottom[:, : width - s])
    return system


@kernel
def _count_in_the_middle(
    field: Arithmetic,
    s: int,
    top: Block,
    top_factor: Block,
    bottom: Block,
    bottom_factor: Block,
    determinant: Entries,
) -> int:
    system = _both_constraints(s, top, bottom, 0)
    factors = eliminate(field, system, 0, len(system) + system.shape[1])
    total = product(field, top_factor, bottom_factor)
    multiply_by_pivots(field, total, factors)
    store(field, determinant, total)
    return len(factors.rows)


@kernel
def _meet(field: Arithmetic, top: Cut, bottom: Cut, right_side: Block) -> _Middle:
    """`right_side` (l + u, v) is the r of the top half above that of the bottom half."""
    s, u, v = len(bottom.free), len(top.free), right_side.shape[1]
    system = _both_constraints(s, top.constraints, bottom.constraints, v)
    copy_into(system[:, s + u :], right_side)
    pivots, _, states = reduce_fully(field, eliminate(field, system, 0, 2 * (s + u) + v))
    if len(pivots) < s + u or (s + u and pivots[-1] >= s + u):
        return _Middle(False, states, states)
    swapped = indices(s)
    for i in range(s):
        swapped[i] = (bottom.free[i] + s) % (s + u)
    of_top, of_bottom = take_rows(states, top.free), take_rows(states, swapped)
    return _Middle(True, negated(field, of_top), negated(field, of_bottom))
