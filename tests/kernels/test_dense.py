import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qsgraph.fields import as_field
from qsgraph.kernels import dense, entrywise
from tests import cases, oracle

VIEWS = [np.ascontiguousarray, np.asfortranarray, lambda a: a[::-1, ::-1].copy()[::-1, ::-1]]
views = st.sampled_from([*VIEWS, lambda a: np.repeat(a, 2, axis=1)[:, ::2]])


def stored(a, p):
    return a.astype(as_field(p).storage)


@given(st.data(), cases.primes, cases.sizes, cases.sizes, cases.sizes, views, views)
def test_product_of_any_shapes_and_strides(data, p, m, k, n, left_view, right_view):
    a, b = data.draw(cases.arrays(p, m, k)), data.draw(cases.arrays(p, k, n))
    product = dense.multiply(as_field(p), left_view(stored(a, p)), right_view(stored(b, p)))
    assert np.array_equal(product, oracle.multiply(a, b, p))


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("p", [2, 131071, 8388593, 2**26 - 5])
def test_large_products(p, view):
    rng = np.random.default_rng(0)
    a, b = cases.entries(rng, p, (130, 700)), cases.entries(rng, p, (700, 290))
    product = dense.multiply(as_field(p), view(stored(a, p)), view(stored(b, p)))
    assert np.array_equal(product, oracle.multiply(a, b, p))


@pytest.mark.parametrize("p", [2, 3, 251, 257, 65521, 65537, 8388593, 8388617, 2**26 - 5])
@pytest.mark.parametrize(("size", "inner"), [(5, 70_001), (100, 2_500)])
def test_the_largest_sums_do_not_overflow(p, size, inner):
    field = as_field(p)
    extremes = {p - 1, (p - 1) // 2, (p + 1) // 2, (p - 3) // 2 % p}
    for x in extremes:
        for y in extremes:
            a, b = (
                np.full((size, inner), x, field.storage),
                np.full((inner, size), y, field.storage),
            )
            assert np.all(dense.multiply(field, a, b) == inner * x * y % p)


@given(st.data(), cases.primes, cases.sizes, cases.sizes)
def test_triangular_solve(data, p, n, v):
    t, b = data.draw(cases.arrays(p, n, n)), data.draw(cases.arrays(p, n, v))
    x = dense.solve_triangular(as_field(p), stored(t, p), stored(b, p))
    assert np.array_equal(oracle.multiply(np.tril(t, -1) + np.eye(n, dtype=int), x, p), b)


@pytest.mark.parametrize("p", cases.PRIMES)
@given(st.data(), st.integers(0, 36), st.integers(0, 36))
def test_pluq_reveals_the_rank_profile(p, data, m, n):
    a = data.draw(cases.arrays(p, m, n))
    rows, lower, upper, columns = dense.pluq(as_field(p), stored(a, p))
    r = len(upper)
    assert np.array_equal(oracle.multiply(lower, upper, p), a[rows][:, columns])
    assert np.array_equal(np.triu(lower), np.eye(m, r))
    assert not np.tril(upper, -1).any()
    assert sorted(zip(rows[:r], columns[:r], strict=True)) == oracle.rank_profile(a, p)


@pytest.mark.parametrize("p", [2, 131071])
def test_pluq_of_a_large_deficient_matrix(p):
    rng = np.random.default_rng(1)
    a = oracle.multiply(
        cases.entries(rng, p, (450, 330), 0.02), cases.entries(rng, p, (330, 500)), p
    )
    rows, lower, upper, columns = dense.pluq(as_field(p), stored(a, p))
    assert len(upper) == oracle.rank(a, p)
    assert np.array_equal(oracle.multiply(lower, upper, p), a[rows][:, columns])


@pytest.mark.parametrize("p", [2, 3, 5, 251, 1009])
def test_every_element_has_its_inverse(p):
    field = as_field(p)
    a = np.diag(np.arange(1, p)).astype(field.storage)
    assert np.array_equal(dense.pluq(field, a).lower, np.eye(p - 1))


@given(st.data(), cases.primes, cases.sizes)
def test_entrywise_arithmetic(data, p, n):
    a, b = data.draw(cases.arrays(p, n, 3)), data.draw(cases.arrays(p, n, 3))
    c, field = data.draw(st.integers(0, p - 1)), as_field(p)
    x, y = stored(a, p), stored(b, p)
    assert np.array_equal(entrywise.add(field, x.T, y.T), (a + b).T % p)
    assert np.array_equal(entrywise.scale(field, c, x.T), c * a.T % p)
