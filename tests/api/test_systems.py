"""Inverse, solve, determinant and rank against python-flint."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qsgraph as qs
from qsgraph.factor.sss import systems
from tests import cases, oracle
from tests.formats.test_generators import to_sss

P = 131071
each_prime = pytest.mark.parametrize("p", cases.PRIMES)


def with_singular_minors(rng, p, n):
    """A regular matrix of low orders: neighbours swapped, between two triangular matrices."""
    lower, upper = (qs.random(n, min(2, n // 2), rng, field=p) for _ in range(2))
    one = qs.identity(n, field=p)
    swaps = np.argsort(np.arange(n) + 4 * rng.random(n))
    return (qs.tril(lower, -1) + one) @ qs.permutation(swaps, field=p) @ (qs.triu(upper, 1) + one)


@each_prime
@given(st.data(), st.integers(0, 40), st.integers(1, 9), st.integers(0, 3))
@pytest.mark.kernels
def test_the_sweep_agrees_with_flint_for_any_block_size(p, data, n, block, v):
    rng = data.draw(cases.generators)
    kinds = cases.classical(p, n) | cases.random(p, n) | cases.banded(p, n)
    x = with_singular_minors(rng, p, n) if data.draw(st.booleans()) else data.draw(kinds).lazy
    a, y = x.to_numpy(), cases.entries(rng, p, (n, v))
    form, theirs = to_sss(x.evaluate("bruhat")._value(), block), oracle.to_flint(a, p)
    assert systems.rank_and_determinant(form) == (theirs.rank(), int(theirs.det()))
    inverse, solution = systems.invert(form), systems.solve(form, y.astype(form.field.storage))
    if theirs.det():
        assert np.array_equal(inverse.expand(), oracle.from_flint(theirs.inv()))
        assert np.array_equal(oracle.multiply(a, solution, p), y)
    else:
        assert inverse is solution is None


@each_prime
@pytest.mark.parametrize("formats", [None, ["sss"], ["dense"]])
def test_regular_matrices_with_many_singular_leading_blocks(p, formats):
    n, rng = 150, np.random.default_rng(p)
    x = with_singular_minors(rng, p, n).evaluate("bruhat")
    a, b = x.to_numpy(), cases.entries(rng, p, (n, 40))
    assert sum(oracle.rank(a[:k, :k], p) < k for k in range(n)) > n // 4
    theirs = oracle.to_flint(a, p)
    inverse = x.inv().evaluate("bruhat", formats)
    assert np.array_equal(inverse, oracle.from_flint(theirs.inv()))
    assert inverse.orders() == x.orders()
    assert np.array_equal(oracle.multiply(a, x.solve(b).evaluate(formats=formats).to_numpy(), p), b)
    assert x.evaluate("det", formats) == x.det() == int(theirs.det())
    assert x.evaluate("rank", formats) == x.rank() == n


@pytest.mark.parametrize("p", [2, P, 2**31 - 1, 2**61 - 1])
def test_high_orders(p):
    x = qs.random(400, (90, 60), 1, field=p) + qs.identity(400, field=p)
    theirs = oracle.to_flint(x.to_numpy(), p)
    assert (x.evaluate("rank", ["sss"]), x.evaluate("det", ["sss"])) == (
        theirs.rank(),
        theirs.det(),
    )
    if theirs.det():
        assert np.array_equal(x.inv().evaluate(formats=["sss"]), oracle.from_flint(theirs.inv()))


@given(st.data(), cases.primes, cases.sizes, cases.sizes)
def test_rank_of_any_shape(data, p, m, n):
    lazy, dense = data.draw(cases.rectangular(p, m, n))
    assert lazy.rank() == oracle.rank(dense, p)


@given(st.data(), cases.primes, st.integers(0, 40), st.integers(-9, 9) | st.integers())
def test_powers(data, p, n, k):
    x = with_singular_minors(data.draw(cases.generators), p, n)
    theirs = oracle.to_flint(x.to_numpy(), p)
    expected = (theirs if k >= 0 else theirs.inv()) ** (abs(k) % 2**62)
    assert np.array_equal(x ** (int(np.sign(k)) * (abs(k) % 2**62)), oracle.from_flint(expected))


def test_huge_powers_of_a_diagonal_and_a_permutation_stay_small():
    n, k = 10**5, 10**30 + 7
    d = qs.diagonal(np.arange(1, n + 1), field=P) ** -k
    assert d[5, 5] == pow(6, -k, P)
    cycle = qs.permutation(np.roll(np.arange(n), -1), field=P) ** k
    assert np.array_equal(cycle.evaluate() @ np.arange(n), np.roll(np.arange(n), -7))


SINGULAR = qs.banded({-1: 1, 1: 1}, 501, field=P, name="S")
A = qs.random(501, 2, 0, field=P, name="A")


@pytest.mark.parametrize(
    "compute",
    [
        lambda: SINGULAR.inv().evaluate(),
        lambda: SINGULAR.inv().evaluate(formats=["dense"]),
        lambda: SINGULAR.solve(np.zeros(501)).evaluate(),
        lambda: SINGULAR.solve(np.zeros((501, 0))).evaluate(),
        lambda: (SINGULAR @ SINGULAR.inv()).evaluate(),
        lambda: (SINGULAR.inv() - SINGULAR.inv()).evaluate(),
        lambda: (0 * SINGULAR.inv()).evaluate(),
        lambda: ((A - A) @ SINGULAR.inv()).evaluate(),
        lambda: (SINGULAR.inv() ** 0).evaluate(),
        lambda: SINGULAR.inv().inv().evaluate(),
        lambda: (A @ SINGULAR).inv().evaluate(),
        lambda: SINGULAR.inv()[:0, :0].evaluate(),
        lambda: SINGULAR.inv().det(),
        lambda: SINGULAR.inv().rank(),
        lambda: SINGULAR.inv().equals(SINGULAR.inv()),
    ],
)
def test_no_rewrite_hides_a_singular_operand(compute):
    with pytest.raises(qs.SingularMatrixError, match=r"^(A @ )?S is singular") as raised:
        compute()
    assert isinstance(raised.value, np.linalg.LinAlgError)


def test_the_error_names_an_expression_too():
    with pytest.raises(qs.SingularMatrixError, match=r"^A - A.T is singular"):
        (A - A.T).inv().evaluate()  # skew-symmetric, of odd size
    with pytest.raises(qs.SingularMatrixError, match=r"^D is singular"):
        qs.diagonal([1, 0], field=P, name="D").inv().evaluate()


def test_no_rewrite_invents_an_error():
    wide = qs.matrix([[1, 0, 0], [0, 2, 0]], field=P)
    assert ((wide @ wide.T).inv() @ [1, 4]).to_numpy().tolist() == [1, 1]
    assert (wide @ wide.T).det() == 4
    assert np.array_equal(SINGULAR**0, np.eye(501))
    assert (0 * qs.identity(0, field=P)).inv().det() == 1


def test_plans_solve_where_they_can():
    big, v = qs.random(10**4, 2, field=P), np.ones(10**4)
    other = qs.random(10**4, 60, field=P)
    for lazy in (big.inv() @ v, v @ big.inv(), (big @ other).solve(v), (big.inv() + big) @ v):
        operations = [step.operation for step in lazy.plan().steps]
        assert "solve" in operations
        assert not {"invert", "minimise"} & set(operations)
    product = 3 * big @ qs.exchange(10**4, field=P) @ big.T
    assert [s.operation for s in product.plan("det").steps].count("det") == 1


@pytest.mark.parametrize("method", ["inv", "det", "__pow__", "solve"])
def test_only_square_matrices(method):
    arguments = {"__pow__": [2], "solve": [[1, 2]]}.get(method, [])
    for x in (qs.matrix(np.ones((2, 3)), field=P), qs.matrix([1], field=P)):
        with pytest.raises(qs.ShapeError, match="only a square matrix"):
            getattr(x, method)(*arguments)
