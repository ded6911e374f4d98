"""Products: growth in n, speed beside python-flint, and size."""

from collections.abc import Callable, Iterator

import flint
import numpy as np
import scipy.sparse

import qsgraph as qs
from benchmarks.timing import P, best_times, ms, table


def chain(n: int) -> Callable[[], object]:
    factors = [qs.random(n, (2, 2), seed, field=P) for seed in range(8)]
    return lambda: qs.prod(factors).evaluate()


def pair(n: int) -> Callable[[], object]:
    A, B = (qs.random(n, (4, 4), seed, field=P) for seed in range(2))
    return lambda: (A @ B).evaluate()


def sparse(count: int) -> Callable[[int], Callable[[], object]]:
    """A tridiagonal matrix, with up to `count` more entries in its last row and column."""

    def job(n: int) -> Callable[[], object]:
        columns = np.arange(min(count, n))
        extra = scipy.sparse.coo_array(
            (columns + 1, (np.full_like(columns, n - 1), columns)), (n, n)
        )
        band = scipy.sparse.diags_array([1, 2, 3], offsets=[-1, 0, 1], shape=(n, n), dtype=int)
        data = (band + extra + extra.T).tocsr()
        return lambda: qs.matrix(data, field=P).evaluate("bruhat")

    return job


def growth() -> Iterator[tuple[str, ...]]:
    jobs = {
        "product of 8, orders (2, 2)": chain,
        "product of 2, orders (4, 4)": pair,
        "SciPy banded to generator": sparse(0),
        "SciPy periodic to generator": sparse(1),
        "SciPy arrow to generator": sparse(10**6),
    }
    for name, job in jobs.items():
        small, large = best_times(job(10**5), job(10**6), rounds=3)
        yield name, ms(small), ms(large), f"{large / small:.1f}"


def beside_flint(n: int = 3000) -> Iterator[tuple[str, ...]]:
    for s in (4, 16, 64):
        A, B = (qs.random(n, (s, s), seed, field=P) for seed in range(2))
        a, b = (flint.nmod_mat(X.to_numpy().tolist(), P) for X in (A, B))
        product = (A @ B).evaluate("bruhat")
        if flint.nmod_mat(product.to_numpy().tolist(), P) != a * b:
            raise AssertionError("the products differ")
        ours, theirs = best_times(
            lambda A=A, B=B: (A @ B).evaluate("bruhat"), lambda a=a, b=b: a * b, rounds=2
        )
        order = max(product.orders())
        sizes = f"{product.nbytes:,}", f"{16 * n * order + 32 * n:,}"
        yield str(s), ms(ours), ms(theirs), f"{theirs / ours:.0f}", *sizes


def main() -> None:
    table("Growth in n", ("job", "n = 10⁵", "n = 10⁶", "ratio"), growth())
    header = "s", "qsgraph", "python-flint, dense", "ratio", "bytes of the product", "16ns + 32n"
    table("One product, n = 3000", header, beside_flint())
