"""A stored rational matrix."""

import dataclasses
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, ClassVar, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from gmpy2 import gcd, lcm, mpq, mpz

from qsgraph.base.errors import FieldError
from qsgraph.base.fields import QQ, Field
from qsgraph.exec.values import constant
from qsgraph.formats.banded.value import Banded, fills_a_band
from qsgraph.formats.dense.value import Dense
from qsgraph.formats.permutation.value import Permutation
from qsgraph.formats.sparse.value import Sparse, Triples, runs
from qsgraph.formats.spec import Bandwidths, Spec
from qsgraph.ir.nodes import Leaf, Node, Stored
from qsgraph.kernels import entrywise
from qsgraph.kernels.arrays import Array
from qsgraph.passes.search.leaves import LeafSpecs
from qsgraph.rational import numbers
from qsgraph.rational.numbers import Big
from qsgraph.rational.primes import FIRST_FIELD

M = TypeVar("M")
T = TypeVar("T")

SPARSEST_DENSE = 3  # a matrix counts as dense if it fills one place in so many
OBJECT_BYTES = 56  # of a big number, beside its digits
_SPARE_BITS = 64  # by which a common denominator may be longer than twice their mean


@dataclass(frozen=True, eq=False)
class Exact:
    """The entries that are not zero, by rows: values / denominator, in lowest terms as a whole.

    Where a common denominator would be far longer than the entries, the values are fractions.
    """

    field: ClassVar[Field] = QQ

    shape: tuple[int, int]
    rows: Array
    columns: Array
    values: Array
    denominator: Big = 1
    factors: Any = dataclasses.field(default=None, init=False)  # so `replace` leaves them behind

    @staticmethod
    def of(
        shape: tuple[int, int], rows: Array, columns: Array, values: Array, denominator: Big = 1
    ) -> "Exact":
        """Take integers and fractions in any order. Those at one position add up."""
        keys, values = rows.astype(np.int64) * shape[1] + columns, numbers.exact(values)
        if (keys[1:] <= keys[:-1]).any():
            order = np.argsort(keys, kind="stable")
            (firsts,) = np.nonzero(np.diff(keys[order], prepend=-1))
            rows, columns, values = rows[order[firsts]], columns[order[firsts]], values[order]
            if len(firsts) < len(keys):
                values = numbers.exact(_sums(values, firsts))
        kept = slice(None) if values.dtype != object and values.all() else values != 0
        rows, columns = (index[kept].astype(np.int32, copy=False) for index in (rows, columns))
        return Exact(shape, rows, columns, *_in_lowest_terms(values[kept], mpz(denominator)))

    @staticmethod
    def from_array(entries: Array, denominator: Big = 1) -> "Exact":
        rows, columns = np.nonzero(entries)
        shape = len(entries), entries.shape[1]
        return Exact.of(shape, rows, columns, entries[rows, columns], denominator)

    @staticmethod
    def number(value: Big, denominator: Big = 1) -> "Exact":
        return Exact.from_array(np.array([[value]], object), denominator)

    @staticmethod
    def ones(shape: tuple[int, int], rows: Array, columns: Array) -> "Exact":
        return Exact.of(shape, rows, columns, np.ones(len(rows), np.int64))

    @staticmethod
    def identity(n: int) -> "Exact":
        return Exact.ones((n, n), np.arange(n), np.arange(n))

    @property
    def is_dense(self) -> bool:
        return SPARSEST_DENSE * len(self.values) >= self.shape[0] * self.shape[1]

    @cached_property
    def largest(self) -> Big:
        return numbers.largest(self.values)

    @cached_property
    def longest(self) -> int:
        """The most entries in one row or column."""
        if max(self.shape) <= 8 * len(self.rows):
            counts = [np.bincount(index) for index in (self.rows, self.columns)]
        else:
            counts = [np.unique(x, return_counts=True)[1] for x in (self.rows, self.columns)]
        return max(int(count.max(initial=0)) for count in counts)

    @cached_property
    def bandwidths(self) -> Bandwidths:
        offsets = self.columns - self.rows
        return Bandwidths(-int(offsets.min(initial=0)), int(offsets.max(initial=0)))

    @property
    def nbytes(self) -> int:
        return self._own_bytes + (int(self.factors.nbytes) if self.factors else 0)

    @cached_property
    def _own_bytes(self) -> int:
        size = self.rows.nbytes + self.columns.nbytes + self.values.nbytes
        if self.values.dtype == object:
            bits = sum(x.numerator.bit_length() + x.denominator.bit_length() for x in self.values)
            size += OBJECT_BYTES * len(self.values) + bits // 8
        return size

    @cached_property
    def spec(self) -> Spec:
        """That of its residues, which is the same for every prime."""
        return self._arranged(FIRST_FIELD, np.ones(len(self.values), FIRST_FIELD.storage)).spec

    @cached_property
    def common_denominator(self) -> Big:
        if numbers.are_whole(self.values):
            return self.denominator
        return numbers.product(list(set(numbers.denominators(self.values))), lcm)

    def entries(self) -> Array:
        """Return the values over the denominator, as Python's integers and fractions."""
        return numbers.for_python(self.values, self.denominator)

    def expand(self) -> Array:
        """Return all entries, as Python's integers and fractions."""
        return self.spread(self.entries())

    def spread(self, values: Array) -> Array:
        """Return an array that has these in place of our values."""
        array = np.zeros(self.shape, values.dtype)
        array[self.rows, self.columns] = values
        return array

    def residues(self, field: Field) -> Banded | Dense | Permutation | Sparse:
        """Return the matrix modulo a prime. Entries that vanish keep their places."""
        p = field.characteristic
        if self.common_denominator % p == 0:
            raise FieldError(f"the matrix has no value modulo {p}, which divides a denominator.")
        if numbers.are_whole(self.values):
            found = self._reduced(self.values, field)
        else:
            tops, bottoms = (self._reduced(part, field) for part in self._terms)
            inverses = entrywise.invert(field, bottoms)
            found = entrywise.dot_rows(field, tops[:, None], inverses[:, None])
        if self.denominator != 1:
            found = entrywise.scale(field, int(pow(self.denominator, -1, p)), found)
        return self._arranged(field, found)

    def transposed(self) -> "Exact":
        moved = self.moved(self.shape[::-1], self.columns, self.rows)
        return moved.with_factors(self.factors.transposed()) if self.factors else moved

    def with_factors(self, factors: Any) -> "Exact":
        """Return the matrix together with a `factors.Modular`."""
        copied = copy(self)
        object.__setattr__(copied, "factors", factors)
        return copied

    def flipped(self) -> "Exact":
        m, n = self.shape
        return self.moved(self.shape, m - 1 - self.rows, n - 1 - self.columns)

    def moved(self, shape: tuple[int, int], rows: Array, columns: Array) -> "Exact":
        """Return the matrix with its entries at other, distinct positions."""
        order = np.argsort(rows.astype(np.int64) * shape[1] + columns, kind="stable")
        rows, columns = (index[order].astype(np.int32) for index in (rows, columns))
        return Exact(shape, rows, columns, self.values[order], self.denominator)

    def masked(self, keep: Callable[[Array, Array], Array]) -> "Exact":
        """Return the entries at whose rows and columns `keep` is true."""
        kept = keep(self.rows.astype(np.int64), self.columns.astype(np.int64))
        triples = (array[kept] for array in (self.rows, self.columns, self.values))
        return Exact.of(self.shape, *triples, self.denominator)  # type: ignore[call-arg]

    def window(self, rows: range, columns: range) -> "Exact":
        def is_within(i: Array, j: Array) -> Array:
            return (i >= rows.start) & (i < rows.stop) & (j >= columns.start) & (j < columns.stop)

        x, shape = self.masked(is_within), (len(rows), len(columns))
        return replace(x, shape=shape, rows=x.rows - rows.start, columns=x.columns - columns.start)

    def scaled(self, factor: Any) -> "Exact":
        if factor == 1:
            return self
        values = numbers.times(self.values, mpz(factor.numerator))
        denominator = self.denominator * factor.denominator
        return Exact.of(self.shape, self.rows, self.columns, values, denominator)

    def plus(self, other: "Exact") -> "Exact":
        both, denominator = (self, other), lcm(self.denominator, other.denominator)
        parts = [
            (x.rows, x.columns, numbers.times(x.values, denominator // x.denominator)) for x in both
        ]
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return Exact.of(self.shape, rows, columns, values, denominator)

    def times(self, other: "Exact") -> "Exact":
        denominator = self.denominator * other.denominator
        if other.is_dense and 0 < other.shape[1] <= len(self.values):
            return Exact.from_array(self.apply(other.spread(other.values)), denominator)
        first, stop = (
            np.searchsorted(other.rows, self.columns, side) for side in ("left", "right")
        )
        which, partner = runs(first, stop)
        x, y = numbers.with_room(self.largest * other.largest, self.values, other.values)
        shape, terms = (self.shape[0], other.shape[1]), x[which] * y[partner]
        return Exact.of(shape, self.rows[which], other.columns[partner], terms, denominator)

    def apply(self, block: Array) -> Array:
        """Return the product of the values, without the denominator, and a dense block."""
        bound = self.largest * self.longest * numbers.largest(block)
        if object not in (self.values.dtype, block.dtype) and bound < numbers.WORD_LIMIT:
            if self.is_dense and bound < 2**53:  # exact in doubles, which BLAS multiplies
                return np.asarray(self._doubles @ block, np.int64)
            return np.asarray(self._compressed @ block)
        result = np.zeros((self.shape[0], block.shape[1]), object)
        (firsts,) = np.nonzero(np.diff(self.rows, prepend=-1))
        for k, column in enumerate(numbers.big(block).T if len(firsts) else ()):
            terms = self._objects * column[self.columns]
            result[self.rows[firsts], k] = np.add.reduceat(terms, firsts)
        return result

    def with_whole_rows(self) -> tuple["Exact", Array]:
        """Return the matrix with each row times its least denominator, and those denominators."""
        factors = np.ones(self.shape[0], object)
        if self.common_denominator == 1:
            return self, factors
        (firsts,) = np.nonzero(np.diff(self.rows, prepend=-1))
        values, filled = numbers.big(self.values), self.rows[firsts]
        if numbers.are_whole(values):
            common = np.frompyfunc(gcd, 2, 1)
            shares = common(common.reduceat(values, firsts), self.denominator)
            factors[filled] = self.denominator // shares
            values = values // np.repeat(shares, np.diff(firsts, append=len(values)))
        else:
            factors[filled] = np.frompyfunc(lcm, 2, 1).reduceat(
                numbers.denominators(values), firsts
            )
            values = values * factors[self.rows]
        return Exact.of(self.shape, self.rows, self.columns, values), factors

    @cached_property
    def _doubles(self) -> Array:
        return self.spread(self.values.astype(float))

    @cached_property
    def _narrow(self) -> Array:
        return self.values.astype(np.int32)

    @cached_property
    def _objects(self) -> Array:
        return numbers.big(self.values)

    @cached_property
    def _compressed(self) -> Any:
        from scipy.sparse import csr_array

        starts = np.append(0, np.cumsum(np.bincount(self.rows, minlength=self.shape[0])))
        return csr_array((self.values, self.columns, starts), self.shape)

    @cached_property
    def _terms(self) -> tuple[Array, Array]:
        tops, bottoms = numbers.numerators(self.values), numbers.denominators(self.values)
        return numbers.exact(tops), numbers.exact(bottoms)

    def _reduced(self, integers: Array, field: Field) -> Array:
        p = field.characteristic
        if integers is self.values and self.largest < p < 2**31:  # far quicker than dividing
            found = self._narrow >> 31
            found &= p
            found += self._narrow
            return np.asarray(found.view(np.uint32), field.storage)
        return np.asarray(numbers.with_room(p, integers)[0] % p, field.storage)

    def _arranged(self, field: Field, entries: Array) -> Banded | Dense | Permutation | Sparse:
        if self.is_dense:
            is_full = len(entries) == self.shape[0] * self.shape[1]
            return Dense(field, entries.reshape(self.shape) if is_full else self.spread(entries))
        if self._is_permutation:
            return Permutation(field, self.columns)
        n = self.shape[0]
        if n == self.shape[1] and fills_a_band(n, len(entries), self.bandwidths):
            band = Banded.blank(field, n, self.bandwidths)
            band.diagonals[self.columns - self.rows + band.below, self.rows] = entries
            return band
        return Sparse(field, self.shape, Triples(self.rows, self.columns, entries))

    @cached_property
    def _is_permutation(self) -> bool:
        is_sized = self.shape == (len(self.values),) * 2
        return is_sized and self.longest == 1 == self.denominator and bool((self.values == 1).all())


def _sums(values: Array, firsts: Array) -> Array:
    if values.dtype != object:
        most = int(np.diff(firsts, append=len(values)).max())
        (values,) = numbers.with_room(numbers.largest(values) * most, values)
    return np.add.reduceat(values, firsts)


def _in_lowest_terms(values: Array, denominator: Big) -> tuple[Array, Big]:
    if not numbers.are_whole(values):
        values = values if denominator == 1 else numbers.exact(values / mpq(denominator))
        if numbers.are_whole(values):
            return values, mpz(1)
        bottoms, common = numbers.denominators(values), mpz(1)
        most_bits = 2 * np.mean([bottom.bit_length() for bottom in bottoms]) + _SPARE_BITS
        for bottom in set(bottoms):
            if (common := lcm(common, bottom)).bit_length() > most_bits:
                return values, mpz(1)
        return numbers.exact(values * common), common
    share = denominator
    for value in values if values.dtype == object or share == 1 else [int(np.gcd.reduce(values))]:
        if share == 1:
            break
        share = gcd(share, value)
    if share == 1:
        return values, denominator
    return numbers.exact(numbers.big(values) // share), denominator // share


def kept_with_the_matrix(function: Callable[[M], T]) -> Callable[[M], T]:
    """Remember what a function says of a stored matrix, for as long as that lives."""
    known: WeakKeyDictionary[M, T] = WeakKeyDictionary()

    @wraps(function)
    def remembering(x: M) -> T:
        if x not in known:
            known[x] = function(x)
        return known[x]

    return remembering


def leaf_of(value: Any, name: str | None = None) -> Stored:
    """Return the leaf for an `Exact` or an `ExactLocal`."""
    return Stored(value, value.spec, QQ, name)


def value_of(leaf: Node) -> Any:
    """Return the `Exact` or the `ExactLocal` that a leaf holds, or that its parameters define."""
    if isinstance(leaf, Stored):
        return leaf.value
    assert isinstance(leaf, Leaf)
    ones: Any = constant(leaf, LeafSpecs((), 4).of(leaf), FIRST_FIELD)
    x = ones.to_sparse() if isinstance(ones, Permutation) else ones
    return Exact.ones(x.shape, *x.triples[:2])
