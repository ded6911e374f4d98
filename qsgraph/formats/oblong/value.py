"""A matrix of any shape as some rows and columns of a square generator."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qsgraph.base.fields import Field
from qsgraph.formats.bruhat import narrow
from qsgraph.formats.bruhat.slots import InSlots, Slots
from qsgraph.formats.bruhat.value import Bruhat, Triangle
from qsgraph.formats.dense.value import Dense
from qsgraph.formats.oblong import COLUMNS_AT_ONCE, OBLONG, staircase
from qsgraph.formats.sparse.value import Sparse, Triples
from qsgraph.formats.spec import Spec, Staircase, Survey
from qsgraph.kernels.arrays import Array


@dataclass(frozen=True, eq=False)
class Oblong:
    """square[rows][:, columns]. No index repeats."""

    square: Bruhat
    rows: Array
    columns: Array

    @staticmethod
    def of(x: "Bruhat | Oblong") -> "Oblong":
        return (
            x if isinstance(x, Oblong) else Oblong(x, *[np.arange(x.shape[0], dtype=np.int32)] * 2)
        )

    @staticmethod
    def from_sparse(x: Sparse, rows: Array, columns: Array) -> "Oblong":
        """Give each row and each column this place on the diagonal."""
        return Oblong(spread(x, rows, columns).to_generator(), rows, columns)

    @property
    def field(self) -> Field:
        return self.square.field

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @property
    def nbytes(self) -> int:
        return self.square.nbytes + self.rows.nbytes + self.columns.nbytes

    @cached_property
    def spec(self) -> Spec:
        is_in_order = all((index[1:] > index[:-1]).all() for index in (self.rows, self.columns))
        stairs = Staircase(self.square.shape[0], *self.square.orders, is_in_order)
        spec, drift = Spec(OBLONG, *self.shape, self.field.storage.itemsize), (0, 0)
        if spec.is_square:
            moved = self._row_mover().orders if is_in_order else None
            drift = moved or self.shape
        spec = spec.with_orders(stairs.lower + drift[0], stairs.upper + drift[1])
        return spec._replace(survey=Survey(staircase=stairs))

    def transposed(self) -> "Oblong":
        return Oblong(self.square.transposed(), self.columns, self.rows)

    def scaled(self, factor: int) -> "Oblong":
        return replace(self, square=self.square.scaled(factor))

    def window(self, rows: range, columns: range) -> "Oblong":
        i, j = (slice(span.start, span.stop) for span in (rows, columns))
        return Oblong(self.square, self.rows[i], self.columns[j])

    def apply(self, x: Array) -> Array:
        padded = np.zeros((self.square.shape[0], x.shape[1]), x.dtype)
        padded[self.columns] = x
        image: Array = self.square.apply(padded)[self.rows]
        return image

    def expand(self) -> Array:
        m, n = self.shape
        if m < n:
            return self.transposed().expand().T
        entries = np.empty((m, n), self.field.storage)
        for j in range(0, n, COLUMNS_AT_ONCE):
            part = entries[:, j : j + COLUMNS_AT_ONCE]
            part[:] = self.apply(np.eye(n, part.shape[1], -j, entries.dtype))
        return entries

    def minimised(self) -> "Oblong":
        """Return the matrix in a generator that has no other entries, and no spare index."""
        return without_spare_indices(narrow.minimised(self.masked()), self.rows, self.columns)

    def times(self, other: "Oblong") -> "Oblong":
        """Pad both generators until our columns meet their rows. All must be in order."""
        ours, theirs, size = _aligned(self.columns, other.rows, self.square, other.square)
        product = narrow.multiply(
            _padded(self.masked(), ours, size), _padded(other.masked(), theirs, size)
        )
        return without_spare_indices(product, ours[self.rows], theirs[other.columns])

    def to_generator(self) -> Bruhat:
        if not staircase(self.spec).is_in_order:
            return Dense(self.field, self.expand()).to_generator()
        moved = narrow.multiply(self._row_mover().to_generator().in_slots(), self.masked())
        return without_spare_indices(moved, self.columns, self.columns).square

    def _row_mover(self) -> Sparse:
        """Return the matrix that takes each row to the place of its column."""
        ones = np.ones(len(self.rows), self.field.storage)
        return Sparse(self.field, self.square.shape, Triples(self.columns, self.rows, ones))

    def masked(self) -> InSlots:
        """Return the square with zeros in all other rows and columns."""
        field, diagonal, lower, upper = self.square.in_slots()
        is_row, is_column = np.zeros((2, len(diagonal), 1), bool)
        is_row[self.rows] = is_column[self.columns] = True
        return InSlots(
            field,
            diagonal * (is_row & is_column)[:, 0],
            Slots(lower.left * is_row, lower.right * is_column, lower.born),
            Slots(upper.left * is_column, upper.right * is_row, upper.born),
        )


def spread(x: Sparse, rows: Array, columns: Array) -> Sparse:
    """Return the square matrix that has these rows and columns from x, and zeros elsewhere."""
    size, (i, j, values) = int(max(rows.max(initial=-1), columns.max(initial=-1))) + 1, x.triples
    return Sparse(x.field, (size, size), Triples(rows[i], columns[j], values))


def _aligned(first: Array, second: Array, x: Bruhat, y: Bruhat) -> tuple[Array, Array, int]:
    """Return new places for the indices of x and y, at which first[k] meets second[k]."""
    marks = [np.append(index, z.shape[0]) for index, z in ((first, x), (second, y))]
    gaps = [np.diff(index, prepend=-1) for index in marks]
    meetings = np.cumsum(np.maximum(*gaps)) - 1
    ours, theirs = (
        (np.arange(index[-1] + 1) + np.repeat(meetings - index, gap))[:-1].astype(np.int32)
        for index, gap in zip(marks, gaps, strict=True)
    )
    return ours, theirs, int(meetings[-1])


def _padded(x: InSlots, places: Array, size: int) -> InSlots:
    lower, upper = (Slots.blank(x.field, size, width) for width in x.widths)
    diagonal = np.zeros(size, x.field.storage)
    for new, old in zip((diagonal, *lower, *upper), (x.diagonal, *x.lower, *x.upper), strict=True):
        new[places] = old
    return InSlots(x.field, diagonal, lower, upper)


def without_spare_indices(x: Bruhat, rows: Array, columns: Array) -> Oblong:
    """No segment of a minimal generator starts or ends where the row and the column are zero."""
    is_kept = np.zeros(x.shape[0], bool)
    is_kept[rows] = is_kept[columns] = True
    places = np.cumsum(is_kept, dtype=np.int32) - 1

    def kept(triangle: Triangle) -> Triangle:
        ends = triangle.pivot_rows[is_kept]
        slots = Slots(*(array[is_kept] for array in triangle.slots))
        return Triangle(slots, np.where(ends < 0, ends, places[ends]))

    square = Bruhat(x.field, x.diagonal[is_kept], kept(x.lower), kept(x.upper))
    return Oblong(square, places[rows], places[columns])
