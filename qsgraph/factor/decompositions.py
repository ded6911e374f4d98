"""The factors as matrices for users: L, E and U, or the paper's P, L, U and Q."""

import numpy as np

from qsgraph.factor.protocol import Factorization, Require, Triangular
from qsgraph.formats.banded.value import Banded
from qsgraph.formats.dense.value import Dense
from qsgraph.formats.oblong.value import Oblong
from qsgraph.formats.permutation.value import Permutation
from qsgraph.formats.sparse.value import Sparse, Triples
from qsgraph.formats.value import Several, Value
from qsgraph.kernels.arrays import Array
from qsgraph.kernels.dense import pivots_first


def leu(x: Factorization, require: Require) -> Several:
    lower, upper = map(_tidied, x.triangles(require))
    return Several((lower, Sparse.ones(x.field, x.shape, *x.pivots()), upper))


def pluq(x: Factorization, require: Require) -> Several:
    (lower, upper), pivots = x.triangles(require), x.pivots()
    rows, columns = map(pivots_first, pivots, x.shape)
    return Several(
        (
            Permutation(x.field, rows).transposed(),
            _picked(lower, rows, pivots.rows),
            _picked(upper.transposed(), columns, pivots.columns).transposed(),
            Permutation(x.field, columns),
        )
    )


def _picked(x: Triangular, rows: Array, columns: Array) -> Value:
    """Return x[rows][:, columns], where the columns are the first of the rows."""
    if len(columns) == len(rows) and (rows[1:] > rows[:-1]).all():
        return _tidied(x)
    if isinstance(x, Dense):
        return Dense(x.field, x.entries[np.ix_(rows, columns)])
    if isinstance(x, Sparse):
        places, (i, j, values) = np.argsort(rows).astype(np.int32), x.triples
        kept = Triples(places[i], places[j], values).where(places[j] < len(columns))
        return _tidied(Sparse(x.field, (len(rows), len(columns)), kept))
    return Oblong(x, rows, columns)


def _tidied(x: Triangular) -> Triangular | Banded:
    if not isinstance(x, Sparse) or x.shape[0] != x.shape[1]:
        return x
    as_a_band = x.shape[0] * (sum(x.bandwidths) + 1) * x.field.storage.itemsize
    return Banded.of(x) if as_a_band <= x.nbytes else x
