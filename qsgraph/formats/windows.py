"""Parts of a matrix in slots: windows, and runs of diagonals."""

import numpy as np

from qsgraph.base.fields import Field
from qsgraph.formats.bruhat.apply import apply_square
from qsgraph.formats.bruhat.slots import Slots
from qsgraph.formats.bruhat.value import Bruhat
from qsgraph.formats.sparse.value import Sparse
from qsgraph.formats.sss.value import SSSForm
from qsgraph.kernels import dense, entrywise
from qsgraph.kernels.arrays import Array


def square_window(x: Bruhat, rows: range, columns: range, block: int) -> SSSForm:
    """Return x[rows, columns], for a window that lies on the diagonal or misses it."""
    if rows == columns:
        return SSSForm.from_slots(x.field, *_restricted(x, rows), block)
    return SSSForm.from_outer_product(x.field, *corner_factors(x, rows, columns), block)


def entries(x: Bruhat, rows: Array, columns: Array) -> Array:
    """Return each x[rows[k], columns[k]], in O(s) for each of those and for each index."""
    found: Array = x.diagonal[rows]
    for side, i, j in ((x.lower, rows, columns), (x.upper, columns, rows)):
        (inside,) = np.nonzero(i > j)
        i, j = i[inside], j[inside]
        left, right, born = side.slots
        resets = np.cumsum(born[:, None] == np.arange(side.slots.width), axis=0, dtype=np.int32)
        is_kept = resets[i - 1] == resets[j]  # the slot is not reused between j and i
        found[inside] = entrywise.dot_rows(x.field, left[i] * is_kept, right[j])
    return found


def corner_factors(x: Bruhat, rows: range, columns: range) -> tuple[Array, Array]:
    """Return u and v with x[rows, columns] = u·vᵀ, for a window that misses the diagonal."""
    if rows.start < columns.stop:
        return corner_factors(x.transposed(), columns, rows)[::-1]
    left, right, born = x.lower.slots
    # Keep the segments that are alive at the cut after the window's columns.
    (births,) = np.nonzero(born[columns.start : rows.stop] >= 0)
    births += columns.start
    earlier, later = births[births < columns.stop], births[births >= columns.stop]
    first, last = np.zeros(left.shape[1], np.int64), np.full(left.shape[1], len(born))
    np.maximum.at(first, born[earlier], earlier)
    np.minimum.at(last, born[later], later)
    i, j = (np.arange(span.start, span.stop) for span in (rows, columns))
    return left[i] * (i[:, None] <= last), right[j] * (j[:, None] >= first)


def window(x: Bruhat, rows: range, columns: range) -> Array:
    """Return x[rows, columns] in O(s) for each entry, and O(1) for each index in between."""
    if len(rows) < len(columns):
        return window(x.transposed(), columns, rows).T
    if rows.start >= columns.stop or columns.start >= rows.stop:
        u, v = corner_factors(x, rows, columns)
        return dense.multiply(x.field, u, v.T)
    span = range(min(rows.start, columns.start), max(rows.stop, columns.stop))
    units = np.eye(len(span), len(columns), span.start - columns.start, x.field.storage)
    image = apply_square(x.field, *_restricted(x, span), units, units.dtype)
    return image[rows.start - span.start : rows.stop - span.start]


def diagonals(x: Bruhat, low: int, high: int) -> Sparse:
    """Return the entries with low ≤ j - i ≤ high, in O(n·s) for each diagonal."""
    everywhere = np.arange(len(x.diagonal))
    found = [(everywhere, everywhere, x.diagonal if low <= 0 <= high else 0 * x.diagonal)]
    found += _below(x.field, x.lower.slots, -high, -low)
    found += [(j, i, values) for i, j, values in _below(x.field, x.upper.slots, low, high)]
    return Sparse.of(x.field, x.shape, *map(np.concatenate, zip(*found, strict=True)))


def _restricted(x: Bruhat, span: range) -> tuple[Array, Slots, Slots]:
    part = slice(span.start, span.stop)
    lower, upper = (t.slots.part(part) for t in (x.lower, x.upper))
    return x.diagonal[part], lower, upper


def _below(field: Field, slots: Slots, near: int, far: int) -> list[tuple[Array, Array, Array]]:
    """Return the rows, columns and values of the diagonals with near ≤ i - j ≤ far."""
    n, found = len(slots.born), []
    reaching = slots.right.copy()  # what is left of right[j] on arrival at row j + distance
    for distance in range(1, min(far, n - 1) + 1):
        columns = np.arange(n - distance)
        if distance >= near:
            values = entrywise.dot_rows(field, slots.left[distance:], reaching[: n - distance])
            found.append((columns + distance, columns, values))
        reset = slots.born[distance:]
        reaching[columns[reset >= 0], reset[reset >= 0]] = 0
    return found
