"""Factorizations and echelon forms, of matrices whose pivots our primes divide."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import qsgraph as qs
from qsgraph.rational import factors
from tests.factor.checks import places
from tests.rational import peers
from tests.rational.peers import OUR_PRIMES, band, rational, unlucky

SPOILERS = [1, 1, 1, 0, *OUR_PRIMES[:2], unlucky(5), Fraction(1, OUR_PRIMES[0]), Fraction(2, 3)]


@st.composite
def arrays(draw):
    rng, size = np.random.default_rng(draw(st.integers(0, 999))), st.integers(0, 9)
    m = draw(size)
    n, reach = draw(st.just(m) | size), draw(st.sampled_from([1, 9]))
    a = band(9, reach, reach, rng.integers(99), draw(st.sampled_from([2, 50])))[:m, :n]
    if draw(st.booleans()):
        a = a * rng.choice(np.array(SPOILERS, object), a.shape)
    if m > 2 and draw(st.booleans()):  # a row that is dependent, or is so modulo our first prime
        a[rng.integers(m)] = a[0] - 2 * a[1] + draw(st.sampled_from([0, OUR_PRIMES[0]])) * a[2]
    return a


def rref(a):
    form, rank = peers.to_flint(a).rref()
    entries = peers.from_flint(form)
    return entries, tuple(int(np.flatnonzero(row)[0]) for row in entries[:rank])


def profile(a):
    m, n = a.shape
    ranks = np.array([[peers.rank(a[:i, :j]) for j in range(n + 1)] for i in range(m + 1)])
    return places(np.diff(np.diff(ranks, axis=0)))


@given(arrays(), st.booleans())
def test_the_echelon_form_is_flints(a, is_computed):
    R, pivots = (rational(a) + rational(a) if is_computed else rational(a)).rref()
    assert (R.to_numpy().tolist(), pivots) == (rref(a)[0].tolist(), rref(a)[1])


@given(arrays(), st.booleans())
def test_the_factors_reveal_the_rank_profile(a, is_computed):
    X = rational(2 * a) - rational(a) if is_computed else rational(a)
    assert qs.rank_profile(X) == (expected := profile(a))
    L, E, U = (x.to_numpy() for x in qs.leu(X))
    assert np.array_equal(L.dot(E).dot(U), a)
    assert places(E) == expected
    assert np.array_equal(np.triu(L), np.eye(len(a)))
    assert U.diagonal().all()
    assert not np.tril(U, -1).any()
    P, L, U, Q = (x.to_numpy() for x in qs.pluq(X))
    assert np.array_equal(P.dot(L).dot(U).dot(Q), a)
    assert places(P[:, : len(U)].dot(Q[: len(U)])) == expected
    assert np.array_equal(np.triu(L), np.eye(*L.shape))
    assert not np.tril(U, -1).any()


@given(arrays(), st.booleans())
def test_a_solution_is_zero_at_the_dependent_columns_whatever_the_primes(a, is_factorized):
    X = rational(a).factorized() if is_factorized else rational(a)
    for Y, y in ((X, a), (X.T, a.T)):
        b = y.dot(np.arange(1, y.shape[1] + 1))
        x = Y.solve_any(b).to_numpy()
        assert np.array_equal(y.dot(x), b)
        assert set(np.flatnonzero(x)) <= set(rref(y)[1])
        assert Y.rank() == peers.rank(y)
        assert Y @ Y.null_space() == 0
        if len(a) == a.shape[1]:
            assert Y.det() == peers.det(y)
            assert not peers.det(y) or np.array_equal(Y.solve(b), x)


def test_our_first_prime_does_not_move_a_pivot():
    p = OUR_PRIMES[0]
    assert rational([[p, 1]]).solve_any([1]).to_numpy().tolist() == [Fraction(1, p), 0]
    assert rational([[p, 1]]).rref()[0].to_numpy().tolist() == [[1, Fraction(1, p)]]
    assert qs.rank_profile(rational([[unlucky(100), 1]])) == [(0, 0)]


@pytest.mark.parametrize("reach", [2, 80])
def test_a_factorized_matrix_is_not_eliminated_again(reach, monkeypatch):
    a = band(80, reach, reach) * np.array([Fraction(1, k) for k in range(1, 81)])[:, None]
    F, b = rational(a).factorized(), np.arange(80)
    assert F.nbytes > rational(a).nbytes
    peers.force(monkeypatch, "lift")
    monkeypatch.setattr(factors, "_modulo_each_prime", lambda *_: iter(()))
    assert F.rank() == 80
    for Y, y in ((F, a), (F.T, a.T)):
        for x in (Y.solve(b), Y.inv() @ b, Y.solve_any(b)):
            assert np.array_equal(y.dot(x.to_numpy()), b)


@pytest.mark.compiled
def test_a_long_band():
    n = 20_000
    T = qs.banded({-1: -1, 0: 2, 1: -1}, n, field=qs.QQ)
    L, E, U = qs.leu(T)
    assert (L[n - 1, n - 2], U[n - 1, n - 1]) == (Fraction(1 - n, n), Fraction(n + 1, n))
    assert E.equals(qs.identity(n, field=qs.QQ))
    assert qs.rank_profile(T) == [(i, i) for i in range(n)]
    steps = rational(scipy.sparse.diags_array([1, -1], offsets=[0, 1], shape=(n, n + 1), dtype=int))
    R, pivots = steps.rref()
    assert (pivots, R[:, n].to_numpy().tolist()) == (tuple(range(n)), [-1] * n)


@pytest.mark.parametrize("method", ["lift", "substitute", "shoot", "by_primes"])
def test_each_solve_takes_a_factorized_band_of_fractions(method, monkeypatch):
    T = qs.banded({-1: Fraction(1, 2), 0: 3, 1: Fraction(2, 3)}, 70, field=qs.QQ)
    F, a, b = T.factorized(), T.to_numpy(), np.arange(70)
    peers.force(monkeypatch, method)
    for Y, y in ((F, a), (F.T, a.T)):
        assert np.array_equal(y.dot(Y.solve(b).to_numpy()), b)


def test_a_small_matrix_keeps_its_factors_too():
    X = rational(band(9, 2, 2))
    assert X.factorized().nbytes > X.nbytes
