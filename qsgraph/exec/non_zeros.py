"""The non-zero entries of a stored matrix, without going through all n × n places."""

import numpy as np

from qsgraph.exec.memory import require_memory
from qsgraph.formats.banded.value import Banded
from qsgraph.formats.bruhat.slots import Slots
from qsgraph.formats.bruhat.value import Bruhat
from qsgraph.formats.dense.value import Dense
from qsgraph.formats.oblong.value import Oblong
from qsgraph.formats.permutation.value import Permutation
from qsgraph.formats.sparse.value import Sparse, runs
from qsgraph.formats.value import Value
from qsgraph.ir.nodes import shape_text
from qsgraph.kernels import entrywise
from qsgraph.kernels.arrays import Array

_TERM_BYTES, _ENTRY_BYTES = 100, 50  # while terms are sorted and added, and entries listed


def as_sparse(x: Value) -> Sparse:
    """Return the matrix with one entry, if any, at each position."""
    match x:
        case Sparse():
            return x.merged()
        case Banded() | Permutation():
            return x.to_sparse()
        case Dense():
            _require(x, int(np.count_nonzero(x.entries)), _ENTRY_BYTES)
            return Sparse.from_array(x.field, x.entries)
        case Oblong():
            rows, columns = (
                Sparse.picking(x.field, i, x.square.shape[0]) for i in (x.rows, x.columns)
            )
            return rows.times(as_sparse(x.square)).times(columns.transposed())
    return _of_generator(x.to_generator())


def _of_generator(x: Bruhat) -> Sparse:
    n, sides = x.shape[0], (x.lower.slots, x.upper.slots)
    meetings = [[_meetings(side, slot) for slot in range(side.width)] for side in sides]
    terms = n + sum(int((stop - first).sum()) for side in meetings for *_, first, stop in side)
    if terms * _TERM_BYTES > n * n * _ENTRY_BYTES:
        _require(x, n * n, _ENTRY_BYTES)
        return Sparse.from_array(x.field, x.expand())
    _require(x, terms, _TERM_BYTES)
    parts = [(np.arange(n), np.arange(n), x.diagonal)]
    for is_upper, side in enumerate(sides):
        for slot, (rows, columns, first, stop) in enumerate(meetings[is_upper]):
            which, partner = runs(first, stop)
            i, j = rows[which], columns[partner]
            values = entrywise.dot_rows(
                x.field, side.left[i, slot, None], side.right[j, slot, None]
            )
            parts.append((j, i, values) if is_upper else (i, j, values))
    return Sparse.of(x.field, x.shape, *map(np.concatenate, zip(*parts, strict=True))).merged()


def _meetings(side: Slots, slot: int) -> tuple[Array, Array, Array, Array]:
    """Return the rows that read a slot, the columns that add to it, and each row's run of those."""
    rows, columns = np.flatnonzero(side.left[:, slot]), np.flatnonzero(side.right[:, slot])
    resets = np.append(-1, np.flatnonzero(side.born == slot))
    latest = resets[np.searchsorted(resets, rows) - 1]
    return rows, columns, np.searchsorted(columns, latest), np.searchsorted(columns, rows)


def _require(x: Value, count: int, each: int) -> None:
    require_memory(
        count * each, f"listing up to {count:,} entries of a {shape_text(x.shape)} matrix"
    )
