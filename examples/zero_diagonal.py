"""Invert a tridiagonal matrix with a zero diagonal over GF(2).

Every leading block of odd size is singular, so no LU recurrence applies. For even n, and
counting from 0, the inverse is symmetric with a one wherever an even i is less than an odd j.

Usage: python examples/zero_diagonal.py [n]
"""

import sys

import numpy as np

import qsgraph as qs


def main(n: int = 100_000) -> None:
    T = qs.banded({-1: 1, 1: 1}, n, field=2, name="T")
    inverse = T.inv().evaluate()

    odd = np.arange(n) % 2
    above = qs.triu(qs.low_rank(1 - odd, odd, field=2))
    if not (inverse.equals(above + above.T) and (T @ inverse).equals(qs.identity(n, field=2))):
        sys.exit("the inverse is wrong")
    print(f"checked: the inverse has orders {inverse.orders()}, and takes {inverse.nbytes:,} bytes")
    print(f"the leading block of size {n - 1:,} has rank {T[:-1, :-1].rank():,}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
