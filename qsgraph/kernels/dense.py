"""The dense algorithms on stored entries, for Python to call."""

from typing import NamedTuple

import numpy as np

from qsgraph.fields import Field
from qsgraph.kernels.arithmetic import Arithmetic, arithmetic
from qsgraph.kernels.arrays import Array, Entries, Indices
from qsgraph.kernels.blocks import load, load_rows, product, store
from qsgraph.kernels.compiler import kernel
from qsgraph.kernels.elimination import eliminate
from qsgraph.kernels.triangular import solve_unit_lower


class PLUQ(NamedTuple):
    """a[rows][:, columns] = lower·upper, with the r pivots first, sorted by column."""

    rows: Array  # (m,)
    lower: Array  # (m, r), unit lower triangular
    upper: Array  # (r, n), upper triangular
    columns: Array  # (n,)


def multiply(field: Field, a: Array, b: Array) -> Array:
    """Return a·b."""
    if b.shape[1] < min(a.shape[0], 16):
        # The product runs along the rows of its result, so make those the long side.
        return multiply(field, b.T, a.T).T
    result = np.empty((a.shape[0], b.shape[1]), field.storage)
    _multiply(arithmetic(field), result, a, b)
    return result


def solve_triangular(field: Field, t: Array, b: Array) -> Array:
    """Return t⁻¹·b for a unit lower triangular t."""
    result = np.empty(b.shape, field.storage)
    _solve_triangular(arithmetic(field), result, t, b)
    return result


def pluq(field: Field, a: Array) -> PLUQ:
    """Factor a (m, n) so that its pivots are those of its rank profile matrix."""
    m, n = a.shape
    lower = np.empty((min(m, n), m), field.storage)
    upper = np.empty((min(m, n), n), field.storage)
    # Eliminating the transpose puts the unit diagonal in the lower factor.
    pivot_columns, pivot_rows = _eliminate(arithmetic(field), a.T, lower, upper)
    rank = len(pivot_rows)
    rows, columns = _pivots_first(pivot_rows, m), _pivots_first(pivot_columns, n)
    return PLUQ(rows, lower[:rank, rows].T, upper[:rank, columns], columns)


def _pivots_first(pivots: Array, size: int) -> Array:
    return np.concatenate([pivots, np.delete(np.arange(size, dtype=np.int32), pivots)])


@kernel
def _multiply(field: Arithmetic, result: Entries, a: Entries, b: Entries) -> None:
    store(field, result, product(field, load(field, a), load(field, b)))


@kernel
def _solve_triangular(field: Arithmetic, result: Entries, t: Entries, b: Entries) -> None:
    x = load_rows(field, b)
    solve_unit_lower(field, load(field, t), x)
    store(field, result, x)


@kernel
def _eliminate(
    field: Arithmetic, a: Entries, basis: Entries, weights: Entries
) -> tuple[Indices, Indices]:
    factors = eliminate(field, load_rows(field, a), 0, a.shape[0] + a.shape[1])
    rank = len(factors.rows)
    store(field, basis[:rank], factors.basis)
    store(field, weights[:rank], factors.weights)
    return factors.rows, factors.columns
