"""Integer determinants and rational solves, beside FLINT, SymPy and short loops."""

import multiprocessing
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import flint
import numpy as np
import scipy.sparse
from distributed import Client
from gmpy2 import divexact, mpq, mpz
from sympy import ZZ
from sympy.polys.matrices import DomainMatrix

import qsgraph as qs
from benchmarks.timing import P, best_times, figure, ms, table, timed

RNG = np.random.default_rng(0)
SYMPY_PATIENCE = 10  # seconds
QUICK = 7  # seconds, within which a peer runs more than once
LARGEST_FOR_FLINT = 2000


def band(n: int, s: int) -> scipy.sparse.csr_array:
    diagonals = [
        RNG.integers(10, 100, n - abs(k)) * RNG.choice([-1, 1], n - abs(k))
        for k in range(-s, s + 1)
    ]
    return scipy.sparse.diags_array(diagonals, offsets=range(-s, s + 1), dtype=int).tocsr()


def grid(k: int) -> scipy.sparse.csr_array:
    """Return the Laplacian of the k x k grid without its first row and column."""
    edges = scipy.sparse.diags_array([1, -1], offsets=[0, 1], shape=(k - 1, k), dtype=int)
    return scipy.sparse.kronsum(edges.T @ edges, edges.T @ edges, "csr")[1:, 1:]


def bareiss(a: scipy.sparse.csr_array, s: int) -> int:
    """Fraction-free elimination within the band. It fails if a leading minor is zero."""
    n, divisor, listed = a.shape[0], mpz(1), a.tolil()
    rows = [
        dict(zip(j, map(mpz, x), strict=True))
        for j, x in zip(listed.rows, listed.data, strict=True)
    ]
    for k, top in enumerate(rows):
        if k + s < n:  # a row that enters has missed all earlier scalings
            rows[k + s] = {j: x * divisor for j, x in rows[k + s].items()}
        for i in range(k + 1, min(n, k + s + 1)):
            row, lead = rows[i], rows[i].pop(k, 0)
            for j in range(k + 1, min(n, i + s + 1)):
                row[j] = divexact(top[k] * row.get(j, 0) - lead * top.get(j, 0), divisor)
        divisor = top[k]
        top.clear()
    return int(divisor)


def three_terms(a: scipy.sparse.csr_array) -> int:
    before, last = mpz(0), mpz(1)
    couplings = [0, *(a.diagonal(-1) * a.diagonal(1)).tolist()]
    for entry, coupling in zip(a.diagonal().tolist(), couplings, strict=True):
        before, last = last, entry * last - coupling * before
    return int(last)


def thomas(a: scipy.sparse.csr_array, b: np.ndarray) -> list[Any]:
    """Elimination on gmpy2's fractions. It fails if a leading minor is zero."""
    below, above = a.diagonal(-1).tolist(), a.diagonal(1).tolist()
    pivots, x = (list(map(mpq, values.tolist())) for values in (a.diagonal(), b))
    for k, (left, up) in enumerate(zip(below, above, strict=True)):
        factor = left / pivots[k]
        pivots[k + 1] -= factor * up
        x[k + 1] -= factor * x[k]
    x[-1] /= pivots[-1]
    for k in reversed(range(len(above))):
        x[k] = (x[k] - above[k] * x[k + 1]) / pivots[k]
    return x


def our_det(a: Any, client: Client | None = None) -> int:
    return qs.matrix(a, field=qs.QQ).evaluate("det", progress=False, client=client)


def our_solve(a: Any, b: np.ndarray) -> list[Fraction]:
    return qs.matrix(a, field=qs.QQ).solve(b).evaluate(progress=False).to_numpy().tolist()


def flint_det(a: scipy.sparse.csr_array) -> int:
    return int(flint.fmpz_mat(a.toarray().tolist()).det())


def flint_solve(a: scipy.sparse.csr_array, b: np.ndarray) -> list[Any]:
    return flint.fmpz_mat(a.toarray().tolist()).solve(flint.fmpz_mat(b[:, None].tolist())).entries()


def sympy_job(a: scipy.sparse.csr_array, b: np.ndarray | None, seconds: Any) -> None:
    start = time.perf_counter()
    x = DomainMatrix.from_dok({ij: ZZ(int(v)) for ij, v in a.todok().items()}, a.shape, ZZ)
    x.det() if b is None else x.solve_den(
        DomainMatrix.from_list(b[:, None].tolist(), ZZ).to_sparse()
    )
    seconds.value = time.perf_counter() - start


def sympy_time(a: scipy.sparse.csr_array, b: np.ndarray | None = None) -> str:
    """It runs in a process of its own, which can be stopped."""
    if a.shape[0] > 2 * LARGEST_FOR_FLINT:
        return ""
    context = multiprocessing.get_context("fork")
    seconds = context.Value("d", 0.0)
    process = context.Process(target=sympy_job, args=(a, b, seconds))
    process.start()
    process.join(SYMPY_PATIENCE)
    process.kill()
    return ms(seconds.value) if seconds.value else f"over {SYMPY_PATIENCE} s"


def checked_time(peer: Callable[[], Any], result: Any) -> float:
    seconds, theirs = timed(peer)
    if isinstance(theirs, list):
        theirs, result = (
            [(int(x.numerator), int(x.denominator)) for x in theirs],
            [x.as_integer_ratio() for x in result],
        )
    if theirs != result:
        raise AssertionError("the results differ")
    return seconds


def beside(job: Callable[[], Any], *peers: Callable[[], Any] | None) -> list[str]:
    """Return our time, and each peer's. The quick ones take turns with us."""
    result = job()
    times = {peer: checked_time(peer, result) for peer in peers if peer}
    quick = [peer for peer, seconds in times.items() if seconds < QUICK]
    ours, *theirs = best_times(job, *quick, rounds=5)
    times |= zip(quick, theirs, strict=True)
    return [ms(ours), *(f"{ms(times[x])} ({ours / times[x]:.2g})" if x else "" for x in peers)]


def rows() -> Iterator[tuple[str, ...]]:
    dense = scipy.sparse.csr_array(RNG.integers(-99, 100, (300, 300)))
    for name, a, loop in (
        ("det, tridiagonal, n = 100,000", band(100_000, 1), three_terms),
        ("det, n = 4,000, s = 2", band(4000, 2), partial(bareiss, s=2)),
        ("det, n = 2,000, s = 8", band(2000, 8), partial(bareiss, s=8)),
        ("det, the 40 × 40 grid", grid(40), partial(bareiss, s=40)),
        ("det, dense, n = 300", dense, None),
    ):
        peers = (
            loop and partial(loop, a),
            partial(flint_det, a) if a.shape[0] <= LARGEST_FOR_FLINT else None,
        )
        yield name, *beside(partial(our_det, a), *peers), sympy_time(a)
    for name, a, loop in (
        ("solve, tridiagonal, n = 2,000", band(2000, 1), thomas),
        ("solve, n = 2,000, s = 4", band(2000, 4), None),
        ("solve, dense, n = 300", dense, None),
    ):
        b = RNG.integers(-99, 100, a.shape[0])
        peers = loop and partial(loop, a, b), partial(flint_solve, a, b)
        yield name, *beside(partial(our_solve, a, b), *peers), sympy_time(a, b)


def early_and_shared() -> Iterator[tuple[str, ...]]:
    n = 20_000
    walk = scipy.sparse.diags_array(
        [-1, 2, -1], offsets=[-1, 0, 1], shape=(n, n), dtype=int
    ).tocsr()
    b = np.full(n, 2)
    exact, modular = best_times(
        partial(our_solve, walk, b), lambda: qs.matrix(walk, field=P).solve(b).to_numpy().tolist()
    )
    yield (
        "a fair walk on 20,000 states",
        ms(exact),
        f"one prime, {ms(modular)}",
        figure(exact / modular),
    )
    a = grid(90)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, **options) as client:
        our_det(grid(60), client)  # the workers load their kernels
        (here, expected), (there, found) = timed(our_det, a), timed(our_det, a, client)
    if found != expected:
        raise AssertionError("a cluster changes the result")
    yield (
        "the 90 × 90 grid on two Dask workers",
        ms(there),
        f"one thread, {ms(here)}",
        figure(there / here),
    )


def main() -> None:
    table("Integers and rationals", ("job", "qsgraph", "the loop", "FLINT", "SymPy"), rows())
    table(
        "Short answers, and primes on a cluster",
        ("job", "time", "beside", "ratio"),
        early_and_shared(),
    )
