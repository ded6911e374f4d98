"""Count the spanning trees of a k x m grid modulo a prime.

By Kirchhoff's theorem the count is the determinant of the grid's Laplacian without its first
row and column. That matrix has k diagonals on each side, so the time is linear in m.

Usage: python examples/spanning_trees.py [number of vertices]
"""

import sys

import numpy as np
import scipy.sparse
import sympy

import qsgraph as qs

P = 2**61 - 1
K = 4


def path_laplacian(n: int) -> scipy.sparse.sparray:
    edges = scipy.sparse.diags_array([1, -1], offsets=[0, 1], shape=(n - 1, n), dtype=int)
    return edges.T @ edges


def spanning_trees(k: int, m: int) -> int:
    laplacian = scipy.sparse.kronsum(path_laplacian(k), path_laplacian(m))
    return qs.matrix(laplacian, field=P)[1:, 1:].det()


def by_recurrence(k: int, m: int) -> int:
    """The same count from the eigenvalues, in plain integers.

    It is the product of u_m(λ) over the non-zero eigenvalues λ of the short path, where
    u_0 = 0, u_1 = 1 and u_(i+1) = (λ + 2)·u_i - u_(i-1). Those are the eigenvalues of `edges`.
    """
    edges = (2 * np.eye(k - 1, dtype=int) - np.eye(k - 1, k=1) - np.eye(k - 1, k=-1)).astype(int)
    step = edges.astype(object) + 2 * np.eye(k - 1, dtype=object)
    previous, current = 0 * step, np.eye(k - 1, dtype=object)
    for _ in range(m - 1):
        previous, current = current, (step @ current - previous) % P
    return int(sympy.Matrix(current).det()) % P


def main(n: int = 100_000) -> None:
    m = n // K
    count = spanning_trees(K, m)
    print(f"the {K} x {m:,} grid has {count} spanning trees modulo 2^61 - 1")
    if count != by_recurrence(K, m) or spanning_trees(4, 4) != 100_352:
        sys.exit("the count differs from the recurrence")
    print("checked: a recurrence over the eigenvalues gives the same count")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
