"""Bands and local factors, as users bring them."""

import subprocess
import sys
import tracemalloc
from collections import Counter

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import qsgraph as qs
from tests import cases, oracle

pytestmark = pytest.mark.narrow

P = 131071
RNG = np.random.default_rng(0)


def operations(lazy, *arguments):
    return [(step.operation, step.format) for step in lazy.plan(*arguments).steps]


def diagonals(n, offsets):
    return {k: RNG.integers(1, P, n - abs(k)) for k in offsets}


def as_scipy(bands):
    return scipy.sparse.diags_array(list(bands.values()), offsets=list(bands), dtype=int).tocsr()


def test_every_way_in_reaches_the_band_and_still_says_sparse(tmp_path):
    n, bands = 3000, diagonals(3000, (-2, 0, 1))
    matrices = [qs.banded(bands, field=P), qs.matrix(as_scipy(bands), field=P)]
    for name in ("a.mtx", "a.sms", "a.qsg"):
        qs.save(tmp_path / name, matrices[0])
        matrices.append(qs.load(tmp_path / name, field=P))
    for x in matrices:
        assert (x.format, x.nbytes) == ("sparse", 4 * 4 * n)
        assert operations(x.solve(np.ones(n))) == [("solve", "dense")]
        assert np.array_equal(x, as_scipy(bands).toarray())


def test_bands_stay_bands_and_other_results_keep_their_formats():
    n = 3000
    t, d = qs.banded(diagonals(n, (-1, 0, 1)), field=P), qs.diagonal(np.arange(n), field=P)
    assert {format for _, format in operations(t @ t.T - 3 * t @ d + d)} == {"banded"}
    assert operations(t.inv()) == [("invert", "bruhat")]
    assert [x.evaluate().format for x in (t, d, d @ d, qs.identity(n, field=7))] == [
        "sparse", "bruhat", "bruhat", "permutation"
    ]  # fmt: skip


def test_periodic_and_arrow_matrices_need_no_blocks():
    n = 3000
    arrow = scipy.sparse.lil_array(as_scipy(diagonals(n, (0,))))
    arrow[0], arrow[:, 0] = RNG.integers(1, P, (2, n))
    for a in (as_scipy(diagonals(n, (1 - n, -1, 0, 1, n - 1))), arrow.tocsr()):
        b = RNG.integers(0, P, n)
        x = qs.matrix(a, field=P).solve(b)
        assert operations(x) == [("to_bruhat", "bruhat"), ("solve", "dense")]
        assert np.array_equal(a @ x.to_numpy() % P, b)


def test_a_band_solve_needs_little_beyond_its_data():
    n, b = 50_000, np.ones(50_000, int)
    bands = diagonals(n, range(-4, 5))
    qs.banded(bands, field=P).solve(b).to_numpy()
    tracemalloc.start()
    qs.banded(bands, field=P).solve(b).to_numpy()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3 * 4 * n * (9 + 2)


def test_a_first_tridiagonal_solve_loads_no_block_algorithm():
    script = (
        "import qsgraph as qs; from qsgraph.kernels import arithmetic;"
        "T = qs.banded({-1: -1, 0: 2, 1: -1}, n=500, field=131071);"
        "print(T.solve(T @ ([1] * 500)).to_numpy().sum(), T.det(), arithmetic.KINDS_IN_USE)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "500 501 set()\n"


def test_one_factor_takes_the_memory_of_its_block():
    x = qs.embed([[1, 2], [3, 4]], 1, 10**9, field=7)
    assert (x.shape, x.format, x.nbytes, x.det()) == ((10**9, 10**9), "local", 12, 5)
    small = qs.embed([[1, 2], [3, 4]], 1, 4, field=7).to_numpy()
    assert small.tolist() == [[1, 0, 0, 0], [0, 1, 2, 0], [0, 3, 4, 0], [0, 0, 0, 1]]


@pytest.mark.parametrize(
    ("block", "at", "error", "cause"),
    [
        (np.ones((2, 3)), 0, qs.ShapeError, "must be square"),
        ([1, 2], 0, qs.ShapeError, "must be square"),
        (np.ones((2, 2)), 4, qs.ShapeError, "block at 4 does not fit in a 5 x 5"),
        (np.ones((2, 2)), -1, qs.ShapeError, "block at -1 does not fit"),
        (np.ones((2, 2, 2)), [0, 2**40], qs.ShapeError, "does not fit"),
        (np.ones((3, 2, 2)), [0, 1], qs.ShapeError, "3 blocks need as many positions"),
        (np.ones((3, 2, 2)), 0, qs.ShapeError, "3 blocks need as many positions"),
        (np.ones((2, 2, 2)), [0.0, 1.5], qs.ArgumentError, "must be integers"),
        (np.ones((2, 2)), [0, 1], qs.ArgumentError, "position of one block must be an integer"),
        ([[0.5]], 0, qs.FieldError, "not an integer"),
    ],
)
def test_bad_factors(block, at, error, cause):
    with pytest.raises(error, match=cause):
        qs.embed(block, at, 5, field=7)


@given(st.data(), cases.primes, st.integers(1, 50), st.integers(2, 12))
def test_factors_are_joined_however_they_are_given(data, p, n, count):
    rng, factors, expected = data.draw(cases.generators), [], np.eye(n, dtype=object)
    for _ in range(count):
        dense, k = np.eye(n, dtype=object), int(rng.integers(1, min(n, 3) + 1))
        at = int(rng.integers(0, n - k + 1))
        block = dense[at : at + k, at : at + k] = cases.entries(rng, p, (k, k), 0.8)
        factor = data.draw(
            st.sampled_from(
                [
                    qs.embed(block, at, n, field=p),
                    qs.embed(block.T, at, n, field=p).T,
                    qs.banded({j: dense.diagonal(j) for j in range(-2, 3)}, n, field=p),
                    qs.matrix(scipy.sparse.coo_array(dense.astype(np.uint64)), field=p),
                ]
            )
        )
        factors.append(factor)
        expected = oracle.multiply(expected, dense, p)
    x = qs.prod(factors)
    assert np.array_equal(x.evaluate("bruhat"), expected)
    assert np.array_equal(x.T @ np.ones(n, int), expected.sum(axis=0) % p)
    assert x.det() == int(oracle.to_flint(expected, p).det())


def test_a_program_of_banded_factors_is_one_run():
    n, factors = 400, []
    for k in RNG.permutation(n - 1):
        diagonal, beside = np.ones(n, int), np.zeros(n - 1, int)
        diagonal[k : k + 2], beside[k] = (k, 0), 1
        factors.append(qs.banded({-1: beside, 0: diagonal, 1: beside}, field=P, name=f"F{k}"))
    x = qs.prod(factors)
    assert operations(x) == [("to_sss", "sss"), ("minimise", "bruhat")]
    assert "is a run of 399 local factors" in str(x.plan())
    assert operations(x.solve(np.ones(n))) == [("invert", "local"), ("apply", "dense")]
    assert x == x.evaluate(formats=["sss"])


def test_a_deep_run_is_minimised_in_parts():
    n, blocks = 20_000, RNG.integers(0, P, (2000, 2, 2))
    at = RNG.integers(1000, 1010, len(blocks))
    x, b = qs.embed(blocks, at, n, field=P), RNG.integers(0, P, n)
    profile = x.plan().profile()
    assert Counter(step.format for step in profile.steps)["dense"] == 0
    assert profile.result.orders() == (5, 5)
    assert profile.result @ b == x @ b


def test_a_singular_factor_is_named():
    regular, singular = (qs.embed([[1, 1], [k, 1]], k, 50, field=P, name=f"F{k}") for k in (2, 1))
    with pytest.raises(qs.SingularMatrixError, match=r"^F2\.\.F1 is singular"):
        (regular @ singular).inv().evaluate()


def test_a_power_of_one_factor_stays_a_power():
    x = qs.embed([[1, 1], [0, 1]], 7, 1000, field=P)
    assert (x**10**18)[7, 8] == 10**18 % P
    assert (qs.embed([[3]], 7, 1000, field=P) ** 10**18)[7, 7] == pow(3, 10**18, P)
