"""The units in which an algorithm states what it costs.

Costs are plain arithmetic, so they take numbers and SymPy expressions alike. Each comes with a
formula for people, in which every order is s, a square matrix is n x n, a block has t indices,
there are v vectors, and a polynomial matrix has degree d.
"""

from operator import add
from typing import NamedTuple

from qsgraph.base.sizes import Number


class Work(NamedTuple):
    operations: Number = 0  # field additions and multiplications, all told
    entries: Number = 0  # entries that block kernels convert, copy or reduce
    calls: Number = 0  # calls of a block primitive, each with a fixed overhead
    scalars: Number = 0  # products that are reduced one by one
    moves: Number = 0  # entries that NumPy moves, or that land in fresh memory
    elements: Number = 0  # products within short rows, which some fields do a register at a time
    objects: Number = 0  # operations on one of gmpy2's numbers, apart from its digits
    limbs: Number = 0  # products of two words within long numbers

    def __add__(self, other: "Work") -> "Work":  # type: ignore[override]
        return tuple.__new__(Work, map(add, self, other))

    def __mul__(self, count: Number) -> "Work":
        return tuple.__new__(Work, [count * amount for amount in self])

    def __rmul__(self, count: Number) -> "Work":
        return self.__mul__(count)


class Cost(NamedTuple):
    formula: str  # for `work.operations`
    work: Work
    scratch_bytes: Number = 0  # needed meanwhile, beside operands and result
