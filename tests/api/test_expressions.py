"""Random expressions against the oracle."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qsgraph as qs
from tests import cases, oracle

each_prime = pytest.mark.parametrize("p", cases.PRIMES)


@each_prime
@given(st.data(), cases.sizes)
def test_every_route_gives_the_dense_result(p, data, n):
    lazy, dense = data.draw(cases.expressions(p, n, n))
    assert np.array_equal(lazy.to_numpy(), dense)
    for formats in ("sss", "bruhat", "dense"):
        output = data.draw(st.sampled_from(["auto", "bruhat", "sss", "dense"]))
        result = lazy.evaluate(output, formats=[formats])
        assert np.array_equal(result.to_numpy(), dense)
        assert output in ("auto", result.format)


@each_prime
@given(st.data(), cases.sizes, cases.sizes)
def test_rectangular_expressions(p, data, rows, columns):
    lazy, dense = data.draw(cases.expressions(p, rows, columns))
    assert lazy.shape == dense.shape
    assert np.array_equal(lazy.to_numpy(), dense)


@each_prime
@given(st.data(), cases.sizes, st.sampled_from([0, 1, 3, 7]))
def test_vectors_from_either_side(p, data, n, v):
    lazy, dense = data.draw(cases.expressions(p, n, n))
    x = data.draw(cases.arrays(p, n, v))
    for matrix in (lazy, lazy.evaluate("bruhat")):
        assert np.array_equal((matrix @ x).to_numpy(), oracle.multiply(dense, x, p))
        assert np.array_equal((x.T @ matrix).to_numpy(), oracle.multiply(x.T, dense, p))


@each_prime
@given(st.data(), cases.sizes)
def test_orders_are_exact(p, data, n):
    lazy, dense = data.draw(cases.expressions(p, n, n, depth=2))
    profile = oracle.order_profile(dense, p)
    assert lazy.order_profile().tolist() == profile
    assert lazy.evaluate("bruhat", formats=["sss"]).order_profile().tolist() == profile
    orders = tuple(max(ranks, default=0) for ranks in profile)
    assert lazy.orders() == orders


@settings(max_examples=15)
@given(st.data(), cases.primes, st.integers(13, 40))
@pytest.mark.compiled
def test_long_chains_keep_their_factors_in_order(data, p, length):
    n = 40
    factors = [data.draw(cases.classical(p, n) | cases.simple(p, n)) for _ in range(length)]
    expected = np.eye(n, dtype=object)
    for factor in factors:
        expected = oracle.multiply(expected, factor.dense, p)
    chain = qs.prod(factor.lazy for factor in factors)
    assert np.array_equal(chain.to_numpy(), expected)
    assert np.array_equal(chain.evaluate(formats=["sss"]).to_numpy(), expected)
    assert np.array_equal((chain @ np.ones(n, int)).to_numpy(), expected.sum(axis=1) % p)


@pytest.mark.parametrize("p", [2, 131071, 2**26 - 5])
@pytest.mark.parametrize("order", [1, 40, 110])
def test_products_at_sizes_that_reach_blas(p, order):
    a, b = (qs.random(520, (order, order // 2), seed, field=p) for seed in (1, 2))
    expected = oracle.multiply(a.to_numpy(), b.to_numpy(), p)
    product = (a @ b).evaluate("bruhat", formats=["sss"])
    assert np.array_equal(product.to_numpy(), expected)
    compressed = qs.matrix(expected, field=p).evaluate("bruhat")
    assert np.array_equal(compressed.order_profile(), product.order_profile())
    assert np.array_equal(compressed.to_numpy(), expected)
