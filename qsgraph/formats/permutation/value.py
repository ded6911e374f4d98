"""A permutation matrix, which runs as an index operation."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from qsgraph.base.fields import Field
from qsgraph.formats.bruhat.value import Bruhat
from qsgraph.formats.dense.value import Dense
from qsgraph.formats.permutation import PERMUTATION
from qsgraph.formats.sparse.value import Sparse
from qsgraph.formats.spec import Spec
from qsgraph.kernels.arrays import Array
from qsgraph.kernels.reduced import is_odd

Movable = TypeVar("Movable", Dense, Sparse, "Permutation")


@dataclass(frozen=True, eq=False)
class Permutation:
    """The matrix P for which P·x is x[sources]."""

    field: Field
    sources: Array

    @staticmethod
    def exchange(field: Field, n: int) -> "Permutation":
        return Permutation(field, np.arange(n - 1, -1, -1, dtype=np.int32))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sources), len(self.sources)

    @cached_property
    def orders(self) -> tuple[int, int]:
        """Exact: as many indices cross a cut in one direction as in the other."""
        here = np.arange(len(self.sources))
        change = (self.transposed().sources > here).astype(np.int64) - (self.sources < here)
        order = int(np.cumsum(change).max(initial=0))
        return order, order

    @property
    def spec(self) -> Spec:
        return Spec(PERMUTATION, *self.shape, self.field.storage.itemsize, *self.orders)

    @property
    def nbytes(self) -> int:
        return self.sources.nbytes

    def transposed(self) -> "Permutation":
        inverse = np.empty_like(self.sources)
        inverse[self.sources] = np.arange(len(inverse))
        return Permutation(self.field, inverse)

    def flipped(self) -> "Permutation":
        return Permutation(self.field, len(self.sources) - 1 - self.sources[::-1])

    def permute(self, x: Movable) -> Movable:
        """Return P·x."""
        if isinstance(x, Dense):
            return Dense(self.field, self.apply(x.entries))
        if isinstance(x, Sparse):
            return x.with_rows_at(self.transposed().sources)
        return Permutation(self.field, x.sources[self.sources])

    def is_odd(self) -> bool:
        return is_odd(self.sources)

    def to_sparse(self) -> Sparse:
        return Sparse.picking(self.field, self.sources, len(self.sources))

    def apply(self, x: Array) -> Array:
        rows: Array = x[self.sources]
        return rows

    def expand(self) -> Array:
        return self.to_sparse().expand()

    def to_generator(self) -> Bruhat:
        return self.to_sparse().to_generator()
