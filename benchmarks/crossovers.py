"""The sizes from which qsgraph is quicker than its peers, and the README's plot."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import flint
import galois
import numpy as np
from matplotlib.figure import Figure
from sympy import ZZ
from sympy.polys.matrices import DomainMatrix

import qsgraph as qs
from benchmarks.rationals import RNG, band, bareiss, flint_det, our_det, our_solve, thomas
from benchmarks.systems import lights_out, m4ri, m4ri_rank
from benchmarks.timing import DOCS, P, best_times, ms, table, timed

SIZES = [round(2 ** (k / 2)) for k in range(2, 31)]
PATIENCE = 1.5  # seconds, after which no larger size is tried
IN_A_ROW = 3


def seconds(job: Callable[[Any], object], a: Any) -> float:
    once, _ = timed(job, a)
    return once if once > 1 else best_times(partial(job, a), rounds=7 if once < 0.05 else 2)[0]


def sympy_det(a: np.ndarray) -> int:
    return DomainMatrix.from_list(a.tolist(), ZZ).to_sparse().det()


def crossover(
    make: Callable[[int], Any], ours: Callable[[Any], object], theirs: Callable[[Any], float]
) -> tuple[str, str]:
    wins: list[tuple[int, float]] = []
    for size in SIZES:
        a = make(size)
        ours(a)
        here, there = seconds(ours, a), theirs(a)
        wins = [*wins, (a.shape[0], here)] if here < there else []
        if len(wins) == IN_A_ROW or max(here, there) > PATIENCE:
            break
    return (
        (f"n = {wins[0][0]:,}", ms(wins[0][1])) if wins else (f"not up to n = {a.shape[0]:,}", "")
    )


def rows() -> Iterator[tuple[str, ...]]:
    def banded(n: int) -> np.ndarray:
        return band(n, min(4, n - 1)).toarray()

    def dense(n: int) -> np.ndarray:
        return RNG.integers(-99, 100, (n, n))

    def modular(a: np.ndarray) -> int:
        return qs.matrix(a, field=P).det()

    def by_nmod(a: np.ndarray) -> Any:
        return flint.nmod_mat(a.tolist(), P).det()

    def by_fmpz(a: np.ndarray) -> Any:
        return flint.fmpz_mat(a.tolist()).det()

    def by_galois(a: np.ndarray) -> Any:
        return np.linalg.det(field(a % P))

    field = galois.GF(P)
    by_galois(dense(8))
    for job, make, ours, peer, theirs in (
        ("determinant modulo p, band with s = 4", banded, modular, "python-flint", by_nmod),
        ("the same", banded, modular, "galois", by_galois),
        ("determinant modulo p, dense", dense, modular, "python-flint", by_nmod),
        ("integer determinant, band with s = 4", banded, our_det, "python-flint", by_fmpz),
        ("the same", banded, our_det, "SymPy", sympy_det),
        ("integer determinant, dense", dense, our_det, "python-flint", by_fmpz),
    ):
        yield job, peer, *crossover(make, ours, partial(seconds, theirs))
    found = crossover(
        partial(band, s=1),
        lambda a: our_solve(a, a.diagonal()),
        partial(seconds, lambda a: thomas(a, a.diagonal())),
    )
    yield "rational solve, tridiagonal", "a loop on gmpy2's fractions", *found
    if m4ri():
        found = crossover(
            lights_out,
            lambda a: qs.matrix(a, field=2).rank(),
            lambda a: min(m4ri_rank(a)[0] for _ in range(3)),
        )
        yield "rank over GF(2), Lights Out", "M4RI", *found


def plot() -> None:
    figure = Figure((7, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, job in (
        ("SymPy", lambda a: sympy_det(a.toarray())),
        ("FLINT", flint_det),
        ("Bareiss on the band, with gmpy2", partial(bareiss, s=4)),
        ("qsgraph", our_det),
    ):
        times = []
        for n in SIZES[6::2]:
            times.append(seconds(job, band(n, 4)))
            if times[-1] > PATIENCE:
                break
        axes.loglog(SIZES[6::2][: len(times)], times, "o-", label=name, lw=1 + 2 * (job is our_det))
    axes.set(
        xlabel="n",
        ylabel="seconds",
        title="The exact determinant of an integer band with 9 diagonals",
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(DOCS / "determinants.png", dpi=100)


def main() -> None:
    table("Crossovers", ("job", "peer", "qsgraph is quicker from", "and then takes"), rows())
    plot()
