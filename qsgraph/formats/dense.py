"""A matrix with all its entries stored."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qsgraph.fields import Field
from qsgraph.kernels import dense, entrywise
from qsgraph.kernels.arrays import Array


@dataclass(frozen=True, eq=False)
class Dense:
    format: ClassVar[str] = "dense"
    field: Field
    entries: Array

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.entries.shape
        return rows, columns

    @property
    def orders(self) -> None:
        """Unknown until the matrix is compressed."""

    @property
    def nbytes(self) -> int:
        return self.entries.nbytes

    def transposed(self) -> "Dense":
        return Dense(self.field, self.entries.T)

    def flipped(self) -> "Dense":
        return Dense(self.field, self.entries[::-1, ::-1].copy())

    def scaled(self, factor: int) -> "Dense":
        return Dense(self.field, entrywise.scale(self.field, factor, self.entries))

    @property
    def diagonal(self) -> Array:
        return self.entries.diagonal().copy()

    def window(self, rows: range, columns: range) -> "Dense":
        part = self.entries[rows.start : rows.stop, columns.start : columns.stop]
        return Dense(self.field, part.copy())

    def masked(self, keep: Callable[[Array, Array], Array]) -> "Dense":
        """Return the entries at whose rows and columns `keep` is true."""
        rows, columns = map(np.arange, self.shape)
        return Dense(self.field, self.entries * keep(rows[:, None], columns))

    def plus(self, other: "Dense") -> "Dense":
        return Dense(self.field, entrywise.add(self.field, self.entries, other.entries))

    def apply(self, x: Array) -> Array:
        return dense.multiply(self.field, self.entries, x)
