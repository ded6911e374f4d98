"""A matrix with all its entries stored."""

from dataclasses import dataclass
from typing import ClassVar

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

    def scaled(self, factor: int) -> "Dense":
        return Dense(self.field, entrywise.scale(self.field, factor, self.entries))

    def plus(self, other: "Dense") -> "Dense":
        return Dense(self.field, entrywise.add(self.field, self.entries, other.entries))

    def apply(self, x: Array) -> Array:
        return dense.multiply(self.field, self.entries, x)
