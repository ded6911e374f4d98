"""Inverse, solve, determinant and rank of an SSS form, whatever its leading minors.

With f and g the states of the lower and the upper side, of widths l and u, block k says

    y = D·x + P·f + G·g'        f' = A·f + Q·x        g = B·g' + H·x

where a prime marks the next cut. Together these are a block-banded system, and one sweep
eliminates it with row pivoting. It carries the constraints C·(f, g) = r that the earlier
blocks put on a cut, substitutes g, and eliminates f and x from

    [ C_f   C_g·H |  0   C_g·B ] [ f  ]   [ r ]
    [ P     D     |  0   G     ] [ x  ] = [ y ]
    [ A     Q     | -I   0     ] [ f' ]   [ 0 ]
                                 [ g' ]

The rows that are left over are the next constraints. The matrix is regular exactly when the
rows are independent in each block and f and x are determined. Then there are always l
constraints, and u coordinates w of (f, g) stay free. The inverse has r as its lower state and
w as its upper one, and so the same orders. A block costs O((s + t)^ω).
"""

from typing import NamedTuple

import numpy as np

from qsgraph.formats.sss import SSS, Blocks, Side, in_blocks
from qsgraph.kernels.arithmetic import Arithmetic, add_product, arithmetic, set_product
from qsgraph.kernels.arrays import Array, Block, Entries, EntryStack, Indices
from qsgraph.kernels.blocks import (
    add_product_to_entries,
    identity,
    load,
    load_into,
    load_rows,
    product,
    store,
)
from qsgraph.kernels.compiler import kernel, subroutine
from qsgraph.kernels.elimination import eliminate
from qsgraph.kernels.moves import copy_into, empty, indices, take_rows, zeros
from qsgraph.kernels.reduced import multiply_by_pivots, negated, reduce_fully, sorting_order


class _Cut(NamedTuple):
    constraints: Block  # C, (l, l + u)
    free: Indices  # the u coordinates of (f, g) whose negatives are w


class _Solved(NamedTuple):
    """One block. Columns follow the right side that it was given, after u for w' in `unknowns`."""

    is_regular: bool
    cut: _Cut  # the next one
    carried: Block  # r', (l, v)
    unknowns: Block  # x above w, (t + u, u + v)


def rank_and_determinant(form: SSS) -> tuple[int, int]:
    field, (d, lower, _) = form.field, form.blocks
    determinant = np.zeros((1, 1), field.storage)
    pivots = _count_pivots(arithmetic(field), form.blocks, form.n, determinant)
    rank = pivots - lower.width * (len(d) + 1) - (len(d) * form.block - form.n)
    return rank, int(determinant[0, 0]) if rank == form.n else 0


def invert(form: SSS) -> SSS | None:
    """Return the inverse, or None if there is none."""
    field, count, t = form.field, len(form.blocks.d), form.block
    sides = (Side.blank(field, count, t, width) for width in form.orders)
    out = Blocks(np.empty((count, t, t), field.storage), *sides)
    couplings = np.empty((count, *form.orders[::-1]), field.storage)
    if not _factor(arithmetic(field), form.blocks, form.n, out, couplings):
        return None
    _uncouple(arithmetic(field), out, couplings)
    padding = np.arange(form.n - (count - 1) * t, t)
    out.d[-1:, padding, padding] = 0
    return SSS(field, form.n, out)


def solve(form: SSS, y: Array) -> Array | None:
    """Return x (n, v) with M·x = y, or None if M is singular."""
    x = in_blocks(y, form.block)
    (count, t, v), u = x.shape, form.blocks.upper.width
    unknowns = np.empty((count, t + u, u + v), x.dtype)
    if not _solve(arithmetic(form.field), form.blocks, form.n, x, unknowns):
        return None
    return x.reshape(count * t, v)[: form.n]


@subroutine
def _first_cut(field: Arithmetic, blocks: Blocks) -> _Cut:
    """No state comes from before the first block: f = 0."""
    lower, upper = blocks.lower.a.shape[1], blocks.upper.a.shape[1]
    free = indices(upper)
    for i in range(upper):
        free[i] = lower + i
    return _Cut(identity(field, lower + upper)[:lower], free)


@subroutine
def _equations(field: Arithmetic, blocks: Blocks, n: int, k: int, c: Block, extra: int) -> Block:
    """Return the system of block k under the constraints c, with `extra` columns of zeros."""
    d, lower, upper = blocks
    (_, t, s), u, count = lower.p.shape, upper.a.shape[1], len(c)
    system = zeros(count + t + s, 2 * s + t + u + extra)
    carried, outputs, states = system[:count], system[count : count + t], system[count + t :]
    x, g = slice(s, s + t), slice(2 * s + t, 2 * s + t + u)
    copy_into(carried[:, :s], c[:, :s])
    set_product(field, carried[:, x], c[:, s:], load(field, upper.p[k].T))
    load_into(field, outputs[:, :s], lower.p[k])
    load_into(field, outputs[:, x], d[k])
    for i in range(n - k * t, t):  # the padding must not make the matrix singular
        outputs[i, s + i] = field.one
    if k < len(d) - 1:  # no state comes from after the last block
        set_product(field, carried[:, g], c[:, s:], load(field, upper.a[k].T))
        load_into(field, outputs[:, g], upper.q[k].T)
    load_into(field, states[:, :s], lower.a[k])
    load_into(field, states[:, x], lower.q[k])
    minus_one = negated(field, identity(field, 1))[0, 0]
    for i in range(s):
        states[i, s + t + i] = minus_one
    return system


@kernel
def _count_pivots(field: Arithmetic, blocks: Blocks, n: int, determinant: Entries) -> int:
    """Return the rank of the banded system, and write det M, provided that it is regular."""
    count, t, s = blocks.lower.p.shape
    constraints, total, pivots = _first_cut(field, blocks).constraints, identity(field, 1), 0
    for k in range(count):
        system = _equations(field, blocks, n, k, constraints, 0)
        factors = eliminate(field, system, 0, len(system) + system.shape[1])
        multiply_by_pivots(field, total, factors)
        order = sorting_order(factors.columns, system.shape[1])
        settled = 0
        while settled < len(order) and factors.columns[order[settled]] < s + t:
            settled += 1
        pivots += settled
        constraints = take_rows(factors.basis[:, s + t :], order[settled:])
    store(field, determinant, negated(field, total) if count * s % 2 else total)  # for each -I
    return pivots + len(constraints)


@subroutine
def _solve_block(
    field: Arithmetic, blocks: Blocks, n: int, k: int, cut: _Cut, right_side: Block
) -> _Solved:
    """Solve block k for `right_side` (l + t, v), which is r above y."""
    (_, t, s), u, v = blocks.lower.p.shape, len(cut.free), right_side.shape[1]
    system = _equations(field, blocks, n, k, cut.constraints, v)
    copy_into(system[: s + t, 2 * s + t + u :], right_side)
    factors = eliminate(field, system, 0, len(system) + system.shape[1])
    pivots, free, values = reduce_fully(field, factors)
    if len(pivots) < len(system) or pivots[s + t - 1] >= s + t or pivots[-1] >= 2 * s + t + u:
        return _Solved(False, cut, system, system)

    constraints, states = zeros(s, s + u), zeros(s + u, u + v)
    minus_one = negated(field, identity(field, 1))[0, 0]
    for i in range(u):
        free[i] -= s + t
        states[free[i], i] = minus_one
    for i in range(s):
        at, row = pivots[s + t + i] - s - t, values[s + t + i : s + t + i + 1]
        copy_into(states[at : at + 1], row)
        constraints[i, at] = field.one
        for j in range(u):
            constraints[i, free[j]] = row[0, j]

    x, before = values[s : s + t], empty(s + u, u + v)
    copy_into(before[:s], values[:s])
    set_product(field, before[s:], load(field, blocks.upper.p[k].T), x)
    if k < len(blocks.d) - 1:
        add_product(field, before[s:], load(field, blocks.upper.a[k].T), states[s:])
    unknowns = empty(t + u, u + v)
    copy_into(unknowns[:t], x)
    copy_into(unknowns[t:], negated(field, take_rows(before, cut.free)))
    return _Solved(True, _Cut(constraints, free[:u]), values[s + t :, u:], unknowns)


@kernel
def _solve(field: Arithmetic, blocks: Blocks, n: int, xy: EntryStack, unknowns: EntryStack) -> bool:
    """Replace y by x, with `unknowns` as room between the sweeps. Say whether M is regular."""
    (count, t, v), s, u = xy.shape, blocks.lower.a.shape[1], blocks.upper.a.shape[1]
    cut, right_side = _first_cut(field, blocks), zeros(s + t, v)
    for k in range(count):
        load_into(field, right_side[s:], xy[k])
        is_regular, cut, carried, solved = _solve_block(field, blocks, n, k, cut, right_side)
        if not is_regular:
            return False
        copy_into(right_side[:s], carried)
        store(field, unknowns[k], solved)
    w = zeros(u, v)
    for k in range(count - 1, -1, -1):
        solved = load_rows(field, unknowns[k])
        add_product(field, solved[:, u:], solved[:, :u], w)
        store(field, xy[k], solved[:t, u:])
        w = solved[t:, u:]
    return True


@kernel
def _factor(field: Arithmetic, blocks: Blocks, n: int, out: Blocks, couplings: EntryStack) -> bool:
    """Write the inverse, but for w's dependence on r, which goes to `couplings`."""
    (count, t, s), u = blocks.lower.p.shape, blocks.upper.a.shape[1]
    cut, right_side = _first_cut(field, blocks), identity(field, s + t)
    for k in range(count):
        is_regular, cut, carried, unknowns = _solve_block(field, blocks, n, k, cut, right_side)
        if not is_regular:
            return False
        x, w = unknowns[:t], unknowns[t:]
        store(field, out.lower.a[k], carried[:, :s])
        store(field, out.lower.q[k], carried[:, s:])
        store(field, out.upper.q[k].T, x[:, :u])
        store(field, out.lower.p[k], x[:, u : u + s])
        store(field, out.d[k], x[:, u + s :])
        store(field, out.upper.a[k].T, w[:, :u])
        store(field, couplings[k], w[:, u : u + s])
        store(field, out.upper.p[k].T, w[:, u + s :])
    return True


@kernel
def _uncouple(field: Arithmetic, out: Blocks, couplings: EntryStack) -> None:
    """Split w into an upper state proper and K·r, and fold the second part into the blocks."""
    d, lower, upper = out
    coupling = zeros(couplings.shape[1], couplings.shape[2])
    for k in range(len(d) - 1, -1, -1):
        from_r = product(field, coupling, load(field, lower.a[k]))
        from_y = product(field, coupling, load(field, lower.q[k]))
        g, b = load(field, upper.q[k].T), load(field, upper.a[k].T)
        add_product_to_entries(field, lower.p[k], g, from_r)
        add_product_to_entries(field, d[k], g, from_y)
        add_product_to_entries(field, upper.p[k].T, b, from_y)
        coupling = load_rows(field, couplings[k])
        add_product(field, coupling, b, from_r)
