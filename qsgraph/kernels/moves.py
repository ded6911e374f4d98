"""Making and moving blocks of 64-bit words.

Kernels use these in place of NumPy's slice assignment, which takes numba seconds to compile.
"""

import numpy as np

from qsgraph.kernels.arrays import Block, Indices
from qsgraph.kernels.compiler import subroutine
from qsgraph.kernels.intrinsics import pointer, step
from qsgraph.kernels.lanes import LANES, broadcast, load_lanes, store_lanes, transpose_tile


@subroutine
def empty(rows: int, columns: int) -> Block:
    return np.empty((rows, columns), np.uint64)


@subroutine
def indices(count: int) -> Indices:
    """Return room for `count` indices."""
    return np.empty(count, np.int32)


@subroutine
def clear(block: Block) -> None:
    """Zero a block with contiguous rows."""
    columns = block.shape[1]
    for i in range(block.shape[0]):
        for j in range(0, columns, LANES):
            store_lanes(pointer(block, i, j), columns - j, broadcast(0.0))


@subroutine
def zeros(rows: int, columns: int) -> Block:
    block = empty(rows, columns)
    clear(block)
    return block


@subroutine
def copy_into(target: Block, source: Block) -> None:
    if step(target) != 1:
        target, source = target.T, source.T
    rows, columns = target.shape
    if step(target) == 1 and step(source) == 1:
        for i in range(rows):
            for j in range(0, columns, LANES):
                words = load_lanes(pointer(source, i, j), columns - j)
                store_lanes(pointer(target, i, j), columns - j, words)
    elif step(target) == 1 and step(source.T) == 1:
        for i in range(0, rows, LANES):
            for j in range(0, columns, LANES):
                to, of = pointer(target, i, j), pointer(source, i, j)
                transpose_tile(to, target.strides[0], of, source.strides[1], rows - i, columns - j)
    else:
        for i in range(rows):
            for j in range(columns):
                pointer(target, i, j)[0] = pointer(source, i, j)[0]


@subroutine
def copy(source: Block) -> Block:
    """Return a copy with contiguous rows."""
    block = empty(source.shape[0], source.shape[1])
    copy_into(block, source)
    return block


@subroutine
def take_rows(source: Block, rows: Indices) -> Block:
    """Return source[rows], with contiguous rows."""
    block = empty(len(rows), source.shape[1])
    _take_rows_into(block, source, rows)
    return block


@subroutine
def _take_rows_into(target: Block, source: Block, rows: Indices) -> None:
    start = 0
    for stop in range(1, len(rows) + 1):  # one copy for each run of consecutive rows
        if stop == len(rows) or rows[stop] != rows[stop - 1] + 1:
            copy_into(target[start:stop], source[rows[start] : rows[start] + stop - start])
            start = stop
