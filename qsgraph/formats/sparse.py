"""A matrix as a list of its non-zero entries, and its packing in slots.

A column's entries below the diagonal form a segment that lives until the last of them, and
so do a row's, in the mirror image. Either kind alone covers a triangle. Giving each entry to
its row or its column, whichever holds more, keeps an arrow matrix narrow.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import zip_longest
from typing import ClassVar, NamedTuple

import numpy as np

from qsgraph.fields import Field
from qsgraph.formats.slots import Slots
from qsgraph.formats.sss import SSS
from qsgraph.kernels import entrywise
from qsgraph.kernels.arithmetic import scalars
from qsgraph.kernels.arrays import Array, EntryRows, EntryVector, Indices
from qsgraph.kernels.compiler import kernel
from qsgraph.kernels.moves import indices
from qsgraph.kernels.scalars import Scalars


class Triples(NamedTuple):
    """Entries in any order. Those at one position add up."""

    rows: Indices
    columns: Indices
    values: EntryVector

    def where(self, mask: Array) -> "Triples":
        return Triples(*(array[mask] for array in self))


@dataclass(frozen=True, eq=False)
class Sparse:
    format: ClassVar[str] = "sparse"
    field: Field
    shape: tuple[int, int]
    triples: Triples

    @staticmethod
    def of(
        field: Field, shape: tuple[int, int], rows: Array, columns: Array, values: Array
    ) -> "Sparse":
        """Return the matrix with its own copy of these entries, less the zeros."""
        triples = Triples(np.asarray(rows, np.int32), np.asarray(columns, np.int32), values)
        return Sparse(field, shape, triples.where(values != 0))

    @cached_property
    def orders(self) -> tuple[int, int] | None:
        """The number of slots that each triangle needs, which bounds its order."""
        if self.shape[0] != self.shape[1]:
            return None
        return _width(self._lower_parts()), _width(self.transposed()._lower_parts())

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.triples)

    def transposed(self) -> "Sparse":
        rows, columns, values = self.triples
        return Sparse(self.field, self.shape[::-1], Triples(columns, rows, values))

    def scaled(self, factor: int) -> "Sparse":
        values = entrywise.scale(self.field, factor, self.triples.values)
        return Sparse(self.field, self.shape, self.triples._replace(values=values))

    def apply(self, x: Array) -> Array:
        y = np.zeros((self.shape[0], x.shape[1]), x.dtype)
        _add_applied(scalars(self.field), self.triples, np.ascontiguousarray(x), y)
        return y

    def expand(self) -> Array:
        entries = np.zeros(self.shape, self.field.storage)
        entrywise.add_at(self.field, entries, *self.triples)
        return entries

    def to_sss(self, block: int) -> SSS:
        """Return a square matrix as an SSS form, in O(entries + n·(s + t)^(ω-1))."""
        field, n = self.field, self.shape[0]
        rows, _, values = self.triples.where(self.triples.rows == self.triples.columns)
        diagonal = np.zeros((n, 1), field.storage)
        entrywise.add_at(field, diagonal, rows, np.zeros_like(rows), values)

        # A slot can be reset once at each index, so the two kinds of segment are two terms.
        lowers = [part.slots(field) for part in self._lower_parts()]
        uppers = [part.slots(field) for part in self.transposed()._lower_parts()]
        terms = []
        for lower, upper in zip_longest(lowers, uppers, fillvalue=Slots.blank(field, n, 0)):
            terms.append(SSS.from_slots(field, diagonal[:, 0], lower, upper, block))
            diagonal = np.zeros_like(diagonal)
        return reduce(SSS.plus, terms)

    def _lower_parts(self) -> list["_Segments"]:
        """Cover the strictly lower triangle in the narrowest of the three ways."""
        n = self.shape[0]
        below = self.triples.where(self.triples.rows > self.triples.columns)
        in_row, in_column = (np.bincount(index)[index] for index in (below.rows, below.columns))
        to_row = in_row > in_column
        return min(
            [_Segments.of_columns(n, below)],
            [_Segments.of_rows(n, below)],
            [
                _Segments.of_columns(n, below.where(~to_row)),
                _Segments.of_rows(n, below.where(to_row)),
            ],
            key=_width,
        )


class _Segments(NamedTuple):
    """One segment for each column of `triples`, or of their mirror image."""

    triples: Triples
    last_rows: Array  # (n,), or -1 for an empty column
    is_mirrored: bool

    @staticmethod
    def of_columns(n: int, triples: Triples, is_mirrored: bool = False) -> "_Segments":
        last_rows = np.full(n, -1, np.int32)
        np.maximum.at(last_rows, triples.columns, triples.rows)
        return _Segments(triples, last_rows, is_mirrored)

    @staticmethod
    def of_rows(n: int, triples: Triples) -> "_Segments":
        mirror = Triples(n - 1 - triples.columns, n - 1 - triples.rows, triples.values)
        return _Segments.of_columns(n, mirror, is_mirrored=True)

    def width(self) -> int:
        used = self.last_rows >= 0
        deaths = np.bincount(self.last_rows[used], minlength=len(used))
        return int(np.cumsum(used - deaths).max(initial=0))

    def slots(self, field: Field) -> Slots:
        slots = Slots.blank(field, len(self.last_rows), self.width())
        _assign_slots(self.last_rows, slots.born)
        (used,) = np.nonzero(slots.born >= 0)
        slots.right[used, slots.born[used]] = 1
        rows, columns, values = self.triples
        entrywise.add_at(field, slots.left, rows, slots.born[columns], values)
        return slots.mirrored() if self.is_mirrored else slots


def _width(parts: list[_Segments]) -> int:
    return sum(part.width() for part in parts)


@kernel
def _assign_slots(last_rows: Indices, born: Indices) -> None:
    """Colour the segments greedily, in O(n). Free slots and those ending together are lists."""
    n = len(born)
    first_ending_at, following = indices(n), indices(n)
    for k in range(n):
        first_ending_at[k] = -1
    free, width = -1, 0
    for k in range(n):
        ending = first_ending_at[k]
        while ending >= 0:
            slot, ending = ending, following[ending]
            following[slot], free = free, slot
        if last_rows[k] >= 0:
            if free >= 0:
                slot, free = free, following[free]
            else:
                slot, width = width, width + 1
            born[k] = slot
            following[slot], first_ending_at[last_rows[k]] = first_ending_at[last_rows[k]], slot


@kernel
def _add_applied(field: Scalars, triples: Triples, x: EntryRows, y: EntryRows) -> None:
    for k in range(len(triples.values)):
        i, j, value = triples.rows[k], triples.columns[k], field.element(triples.values[k])
        for c in range(x.shape[1]):
            total = field.multiply_add(value, field.element(x[j, c]), field.element(y[i, c]))
            y[i, c] = field.entry(total)
