"""Dense linear algebra by python-flint and by definition. It shares no code with qsgraph.

Arrays hold Python integers, so nothing can overflow.
"""

import flint
import numpy as np


def exact(a):
    return np.asarray(a).astype(object)


def to_flint(a, p):
    return flint.nmod_mat(*a.shape, [int(x) for x in a.ravel()], p)


def from_flint(a):
    return np.array([int(x) for x in a.entries()], object).reshape(a.nrows(), a.ncols())


def multiply(a, b, p):
    return from_flint(to_flint(a, p) * to_flint(b, p))


def rank(a, p):
    return to_flint(a, p).rank()


def rref(a, p):
    form, r = to_flint(a, p).rref()
    entries = from_flint(form)
    return entries, tuple(int(np.flatnonzero(row)[0]) for row in entries[:r])


def order_profile(a, p):
    cuts = range(1, len(a))
    return [[rank(a[k:, :k], p) for k in cuts], [rank(a[:k, k:], p) for k in cuts]]


def orders(a, p):
    return tuple(max(ranks, default=0) for ranks in order_profile(a, p))


def rank_profile(a, p):
    """Return the pivots, by inclusion and exclusion over the ranks of leading blocks."""
    m, n = a.shape
    ranks = np.array([[rank(a[:i, :j], p) for j in range(n + 1)] for i in range(m + 1)])
    return [tuple(pivot) for pivot in np.argwhere(np.diff(np.diff(ranks, axis=0))).tolist()]


def from_generators(d, lower, upper, p):
    (left, a, q), (g, b, h) = (map(exact, triple) for triple in (lower, upper))
    dense = np.diag(exact(d))
    for j in range(len(d)):
        below, above = q[j], g[j]
        for i in range(j + 1, len(d)):
            dense[i, j], dense[j, i] = left[i] @ below, above @ h[i]
            below, above = a[i] @ below % p, above @ b[i] % p
    return dense % p
