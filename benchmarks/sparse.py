"""Ranks of sparse matrices, narrow and wide, beside LinBox's sparse elimination."""

import ctypes
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse

import qsgraph as qs
from benchmarks.peer import built
from benchmarks.timing import P, best_times, figure, ms, table, timed

RNG = np.random.default_rng(0)
SIZES = (100, 1000, 4000, 16_000)
PATIENCE = 1  # seconds, after which no larger size is tried


def strip(n: int, width: int) -> Any:
    """A grid's Laplacian, with its vertices in a random order."""
    grid = nx.grid_2d_graph(n // width, width)
    order = RNG.permutation(len(grid))
    return nx.laplacian_matrix(grid)[order][:, order]


def scattered(n: int, count: int) -> Any:
    places = np.repeat(np.arange(n), count), RNG.integers(0, n, n * count)
    return scipy.sparse.csr_array((RNG.integers(1, 100, n * count), places), (n, n))


PATTERNS: dict[str, Callable[[int], Any]] = {
    "a strip, 10 wide": partial(strip, width=10),
    "a square grid": lambda n: strip(n, round(n**0.5)),
    "random, 3 in a row": partial(scattered, count=3),
    "random, 10 in a row": partial(scattered, count=10),
}


def our_rank(a: Any) -> int:
    return qs.matrix(a, field=P).rank()


def their_rank(driver: ctypes.CDLL, a: Any) -> int:
    arrays = [x.astype(np.int64) for x in (a.indptr, a.indices, a.data % P)]
    size = ctypes.c_size_t(a.shape[0])
    return driver.rank(ctypes.c_double(P), size, *(x.ctypes for x in arrays))


def cells(driver: ctypes.CDLL, pattern: Callable[[int], Any]) -> Iterator[str]:
    slowest = 0.0
    for n in SIZES:
        if slowest > PATIENCE:
            yield ""
            continue
        a = pattern(n).sorted_indices()
        jobs = partial(our_rank, a), partial(their_rank, driver, a)
        (ours, rank), (theirs, expected) = map(timed, jobs)
        if rank != expected:
            raise AssertionError(f"the ranks are {rank} and {expected}")
        if theirs < PATIENCE:
            ours, theirs = best_times(*jobs, rounds=7 if theirs < 0.1 else 2)
        slowest = max(ours, theirs)
        yield f"{ms(ours)} ({figure(ours / theirs)})"


def main() -> None:
    source = Path(__file__).with_suffix(".cpp")
    if driver := built(source, "LinBox", "liblinbox-dev and libntl-dev", "-lntl"):
        table(
            "Beside sparse elimination",
            ("pattern", *(f"n = {n:,}" for n in SIZES)),
            ((name, *cells(driver, pattern)) for name, pattern in PATTERNS.items()),
        )
