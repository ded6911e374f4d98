"""Null spaces and solutions for any shape and rank. tests/factor has each route."""

import pickle

import galois
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import qsgraph as qs
from qsgraph.base.fields import as_field
from qsgraph.exec.implementations import IMPLEMENTATIONS
from qsgraph.formats.dense.value import Dense
from qsgraph.formats.oblong.value import Oblong
from qsgraph.formats.sparse.value import Sparse
from qsgraph.passes.cost import BY_NAME
from qsgraph.testing import reference
from tests import cases, oracle
from tests.factor.checks import check_basis, right_sides

P = 131071
primes = st.just(2) | cases.primes


def check_solution(solve, a, b, p):
    """Return it, or None if there is provably none."""
    try:
        x = oracle.exact(solve())
    except qs.InconsistentSystemError as error:
        y = oracle.exact(pickle.loads(pickle.dumps(error)).certificate.to_numpy())[None]
    else:
        assert np.array_equal(oracle.multiply(a, x, p), b)
        return x.tolist()
    assert not oracle.multiply(y, a, p).any()
    assert oracle.multiply(y, b, p).any()
    return None


@pytest.mark.kernels
@given(st.data(), primes, st.integers(1, 60))
def test_oblong_generators(data, p, n):
    def window():
        lazy, dense = data.draw(cases.classical(p, n) | cases.random(p, n))
        rng = data.draw(cases.generators)
        rows, columns = (np.sort(rng.permutation(n)[:size]).astype(np.int32) for size in shape)
        return Oblong(lazy.evaluate("bruhat")._value(), rows, columns), dense[rows][:, columns]

    shape = data.draw(st.tuples(*[st.integers(0, n)] * 2))
    (x, a), (y, b) = window(), window()
    product, expected = x.times(y.transposed()), oracle.multiply(a, b.T, p)
    assert np.array_equal(x.minimised().expand(), a)
    assert np.array_equal(product.to_generator().expand(), expected)
    assert product.to_generator().orders == oracle.orders(expected, p)
    assert all(np.array(product.to_generator().orders) <= product.spec[4:6])


@given(st.data(), primes, cases.sizes, cases.sizes, st.booleans())
def test_any_expression(data, p, m, n, is_square):
    lazy, a = data.draw(cases.expressions(p, m, m if is_square else n, depth=2))
    b, basis = data.draw(right_sides(p, a)), lazy.null_space()
    check_basis(basis.to_numpy(), a, p)
    assert basis.format
    assert basis == lazy.null_space()
    check_solution(lazy.solve_any(b).to_numpy, a, b, p)


@pytest.mark.kernels
@pytest.mark.parametrize(("m", "n", "width"), [(300, 1300, 1300), (900, 700, 700), (900, 900, 330)])
def test_bits_by_tables(m, n, width):
    a = np.triu(np.tril(cases.entries(np.random.default_rng(m), 2, (m, n)), width), -width)
    a[::7], a[:, 100:170] = a[3], 0
    dense = Dense(as_field(2), a.astype(np.uint8))
    for x in (dense, Sparse.from_array(dense.field, dense.entries)):
        check_basis(IMPLEMENTATIONS[BY_NAME["packed_null_space"]](x).expand(), a, 2)


@pytest.mark.parametrize("order", [2**4, 3**2])
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array])
def test_extension_fields(order, kind):
    field, rng = galois.GF(order), np.random.default_rng(0)
    a = field(np.triu(np.tril(rng.integers(0, order, (300, 330)), 3)))
    X, b = qs.matrix(kind(a.view(np.ndarray)), field=field), a[:, 7] - a[:, 200]
    basis = X.null_space()
    assert basis.rank() == basis.shape[1] == 330 - np.linalg.matrix_rank(a)
    assert not (a[:, :, None] * basis.to_galois()).sum(axis=1).any()
    assert np.array_equal((a * X.solve_any(b).to_galois()).sum(axis=1), b)


def lights_out(m):
    path, eye = scipy.sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(m, m)), np.eye(m)
    return scipy.sparse.kronsum(path, path + eye, "csr")


@pytest.mark.parametrize(("m", "nullity"), [(5, 2), (159, 128), (639, 512)])
def test_lights_out_has_the_known_nullities(m, nullity):
    X = qs.matrix(lights_out(m), field=2)
    assert X.rank() == m * m - nullity
    if m < 200:
        assert X.null_space().rank() == nullity
        assert X @ X.null_space() == 0
        assert X @ X.solve_any(np.ones(m * m)) == np.ones(m * m)


@pytest.mark.parametrize("p", [2, P])
def test_a_high_nullity_takes_linear_memory(p):
    n, rng = 200_000, np.random.default_rng(0)
    bands = {
        k: rng.integers(1, p, n - abs(k)) * (rng.random(n - abs(k)) < 0.45) for k in (-1, 0, 1)
    }
    T = qs.banded(bands, field=p)
    basis = T.null_space()
    assert basis.rank() == basis.shape[1] == n - T.rank() > n / 10
    assert basis.nbytes < 200 * n
    assert T @ basis == 0


def test_nothing_here_forms_a_large_square():
    n, v = 100_000, np.arange(100_000)  # a dense matrix would take 40 GB
    G, shuffle = qs.random(n, 2, 0, field=P), np.random.default_rng(0).permutation(n)
    assert G.rank() == n
    wide, T = G[: n - 500], qs.banded({-1: 1, 0: 3, 1: 1}, n, field=P)
    assert wide.evaluate().nbytes < 100 * n
    for X in (wide, G[::2], T[::3] @ G, (wide @ G.T)[5:], G[shuffle[:-9]], (G[::-1] @ T)[:-1]):
        m, basis = X.shape[0], X.null_space()
        assert X.rank() == m == n - basis.shape[1]
        assert X @ (basis @ v[: n - m]) == 0
        assert X @ X.solve_any(v[:m]) == v[:m]
    assert wide @ wide.null_space() == 0
    gram = (G[::2] @ G[::2].T).evaluate()
    assert gram.format == "bruhat"
    assert gram @ v[::2] == G[::2] @ (G[::2].T @ v[::2]).evaluate()


def test_the_reference_gives_the_same_solution():
    x = qs.matrix([[1, 2, 3], [2, 4, 0]], field=7).solve_any([4, 2])
    assert reference(x).tolist() == x.to_numpy().tolist() == [1, 0, 1]


def test_symbols():
    A, b = qs.symbol("A", "n", "s"), qs.symbol("b", ("n",))
    inputs = {"A": qs.matrix([[1, 1], [1, 1]], field=2), "b": [1, 1]}
    assert A.solve_any(b).plan().run(inputs) == [1, 0]
    assert A.plan("null_space").run({"A": inputs["A"]}) == [[1], [1]]
    assert "null_space" in str(A.plan("null_space"))


def test_errors_name_the_matrix_and_the_way_out():
    A = qs.matrix([[1, 1], [1, 1], [0, 0]], field=2, name="A")
    with pytest.raises(np.linalg.LinAlgError, match="A has no solution"):
        (0 * A.solve_any([1, 0, 0])).evaluate()
    with pytest.raises(qs.ShapeError, match="solve_any takes any shape"):
        A.solve([1, 0, 0])
    with pytest.raises(qs.ShapeError, match="b must have 3 rows"):
        A.solve_any([1, 0])
    with pytest.raises(qs.ShapeError, match="only a matrix"):
        A[0].null_space()
