"""Kept and shared factors, and the LEU decomposition, each beside the job that it replaces."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse

import qsgraph as qs
from benchmarks.timing import P, best_times, figure, ms, table

RNG = np.random.default_rng(0)


def grid(k: int) -> qs.Matrix:
    """Return the five-point pattern of a k x k grid, with random entries."""
    path = scipy.sparse.diags_array([1, 1, 1], offsets=[-1, 0, 1], shape=(k, k), dtype=int)
    pattern = scipy.sparse.kronsum(path, path, "coo")
    pattern.data = RNG.integers(1, P, pattern.nnz)
    return qs.matrix(pattern, field=P)


def band(n: int, s: int, p: int = P) -> qs.Matrix:
    return qs.banded({k: RNG.integers(0, p, n - abs(k)) for k in range(-s, s + 1)}, field=p)


def solved(X: qs.Matrix, b: np.ndarray, times: int = 1) -> np.ndarray:
    x = b
    for _ in range(times):
        x = X.solve(x)
    return x.to_numpy()


def kept_rows() -> Iterator[tuple[object, ...]]:
    for name, draw in {
        "band, n = 20,000, s = 64": partial(band, 20_000, 64),
        "generator, n = 20,000, s = 64": partial(qs.random, 20_000, 64, RNG, field=P),
        "grid, 150 × 150": partial(grid, 150),
        "dense, n = 1,500": lambda: qs.matrix(RNG.integers(0, P, (1500, 1500)), field=P),
        "band, n = 200,000, s = 4": partial(band, 200_000, 4),
        "generator, n = 200,000, s = 4": partial(qs.random, 200_000, 4, RNG, field=P),
    }.items():
        while not (X := draw()).det():
            pass
        F, b = X.factorized(), RNG.integers(0, P, X.shape[0])
        if not np.array_equal((X @ solved(F, b)).to_numpy(), b):
            raise AssertionError(f"a wrong solution: {name}")
        plain, *others = best_times(
            partial(solved, X, b),
            X.factorized,
            partial(solved, F, b),
            partial(solved, F.T, b),
            partial(solved, X, b, 3),
            rounds=5,
        )
        yield name, ms(plain), *(f"{x / plain:.2f}" for x in others), figure(F.nbytes / X.nbytes)


def leu_rows() -> Iterator[tuple[object, ...]]:
    n = 200_000
    kinds = {"generator": lambda s, p: qs.random(n, s, RNG, field=p), "band": partial(band, n)}
    for kind, draw in kinds.items():
        for p, s in ((P, 2), (P, 16), (2, 2), (2, 16)):
            X, v = draw(s, p), RNG.integers(0, p, n)
            L, E, U = qs.leu(X)
            if L @ E @ U @ v != X @ v:
                raise AssertionError(f"wrong factors for s = {s} modulo {p}")
            product, *others = best_times(
                (X @ X.T).evaluate,
                *(partial(ask, X) for ask in (qs.leu, qs.pluq, qs.rank_profile)),
                rounds=2,
            )
            ratios = (f"{x / product:.2f}" for x in others)
            yield kind, p, s, ms(product), *ratios, figure((L.nbytes + U.nbytes) / X.nbytes)


def main() -> None:
    header = "X", "a solve", "`factorized()`", "then a solve", "transposed", "three nested", "bytes"
    table("Kept factors", header, kept_rows())
    header = "X", "p", "s", "`X @ X.T`", "`leu`", "`pluq`", "`rank_profile`", "bytes of L and U"
    table("Decompositions", header, leu_rows())
