"""Invert the tridiagonal (-1, 2, -1) matrix, and compare with the closed form.

Counting from 1, entry (i, j) of the inverse is min(i, j)·(n + 1 - max(i, j))/(n + 1).

Usage: python examples/laplacian_inverse.py [n]
"""

import sys

import numpy as np

import qsgraph as qs

P = 2**31 - 1


def main(n: int = 100_000) -> None:
    T = qs.banded({-1: -1, 0: 2, 1: -1}, n, field=P, name="T")
    print(T.inv().plan(), end="\n\n")
    inverse = T.inv().evaluate()

    rising = np.arange(1, n + 1)
    below = qs.low_rank(rising[::-1], rising, field=P)
    closed_form = pow(n + 1, -1, P) * (qs.tril(below) + qs.triu(below.T, 1))
    corner = pow(n + 1, -1, P)
    if not (inverse.equals(closed_form) and inverse[0, n - 1] == corner and T.det() == n + 1):
        sys.exit("the inverse differs from the closed form")
    print(f"checked: all {n * n:,} entries, held in {inverse.nbytes:,} bytes")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
