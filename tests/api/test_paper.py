"""The algorithms, lemmas and bounds of Pernet (2016). docs/paper.md is the index."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qsgraph as qs
from qsgraph.base.fields import Field
from qsgraph.exec.implementations import IMPLEMENTATIONS
from qsgraph.formats.banded.value import Banded
from qsgraph.formats.dense.value import Dense
from qsgraph.formats.sparse.value import Sparse
from qsgraph.ir.nodes import RankProfile
from qsgraph.passes.cost import CATALOGUE
from tests import cases, oracle

P = 131071
few_primes = st.sampled_from([2, 3, P, 2**64 - 59])
small = st.integers(0, 26)


def left(a):
    i, j = np.indices(a.shape)
    return np.where(i + j < a.shape[1] - 1, a, 0)


@st.composite
def squares(draw, sizes=small):
    """Matrices of any left order, with entries below the anti-diagonal too."""
    p, n = draw(few_primes), draw(sizes)
    low = (cases.random(p, n) | cases.classical(p, n)).map(lambda case: case.dense[::-1])
    return p, draw(low | cases.arrays(p, n, n))


@given(st.data(), few_primes, small, small)
def test_pluq_and_the_rank_profile_of_any_shape(data, p, m, n):
    a = data.draw(cases.arrays(p, m, n))
    x, pivots = qs.matrix(a, field=p), oracle.rank_profile(a, p)
    P, L, U, Q = qs.pluq(x)
    r = len(pivots)
    assert (L.shape, U.shape) == ((m, r), (r, n))
    assert np.array_equal(P @ L @ U @ Q, a)
    assert qs.rank_profile(x) == pivots
    assert [tuple(ij) for ij in np.argwhere((P[:, :r] @ Q[:r]).to_numpy()).tolist()] == pivots
    assert qs.rank_profile(x, left=True) == [(i, j) for i, j in pivots if i + j < n - 1]
    # Theorem 1
    assert not np.triu((P @ L @ P[:, :r].T).to_numpy(), 1).any()
    assert not np.tril((Q[:r].T @ U @ Q).to_numpy(), -1).any()


@pytest.mark.kernels
@pytest.mark.parametrize("p", [2, 3])
@given(st.integers(0, 999), st.sampled_from([0, 1, 9, 150]), st.sampled_from([1, 9, 150]))
def test_each_route_gives_the_rank_profile(p, seed, m, n):
    rng = np.random.default_rng(seed)
    i, j = np.indices((m, n))
    is_near = abs(j - i * n // max(m, 1)) <= [2, 40, 150][seed % 3]
    a = rng.integers(0, p, (m, n)) * is_near * (rng.random((m, n)) < [0.1, 1][seed % 2])
    a[rng.integers(0, m or 1, m // 3)] = a[rng.integers(0, m or 1, m // 3)]
    dense = Dense(field := Field(p), a.astype(field.storage))
    sparse = Sparse.from_array(field, dense.entries)
    forms = [dense, sparse, *([Banded.of(sparse), dense.to_generator()] if m == n else [])]
    routes = [
        (operation, x)
        for operation in CATALOGUE
        for x in forms
        if operation.serves is RankProfile and (x.spec.format,) in operation.formats
        if p == 2 or not operation.is_binary
    ]
    found = {tuple(IMPLEMENTATIONS[operation](x).entries[:, 0].tolist()) for operation, x in routes}
    assert len(found) == 1
    if m * n < 2000:
        assert [(i, j) for i, j in enumerate(*found) if j >= 0] == oracle.rank_profile(a, p)


@pytest.mark.parametrize("p", [2, 7])
def test_the_rank_profile_of_a_long_code_is_not_dense_work(p):
    H = qs.banded({0: 1, 1: 1, 3: 1}, n=400_000, field=p)[::2]
    assert qs.rank_profile(H) == [(i, 2 * i) for i in range(200_000)]


@pytest.mark.parametrize("cycle", [[1, 2, 0], [2, 0, 1]])
@pytest.mark.parametrize("shape", [(3, 3), (5, 3), (3, 5)])
def test_the_direction_of_p_and_q_on_a_three_cycle(cycle, shape):
    pivots = np.zeros(shape, int)
    pivots[range(3), cycle] = 1
    a = np.tril(np.ones((shape[0],) * 2, int)) @ pivots @ np.triu(np.full((shape[1],) * 2, 3))
    P, L, U, Q = (factor.to_numpy() for factor in qs.pluq(qs.matrix(a, field=7)))
    assert np.array_equal(P @ L @ U @ Q % 7, a % 7)
    assert np.array_equal(P[:, :3] @ Q[:3], pivots)
    assert not np.array_equal(P, P.T)


@given(squares())
def test_left_order(case):
    p, a = case
    n = len(a)
    expected = max((oracle.rank(a[:k, : n - k], p) for k in range(1, n)), default=0)
    assert qs.left_order(qs.matrix(a, field=p)) == expected


def test_the_examples_of_section_3():
    x = qs.matrix([[1, 1, 0], [1, 0, 0], [0, 0, 0]], field=P)
    assert (qs.rank_profile(x), qs.rank_profile(x, left=True)) == ([(0, 0), (1, 1)], [(0, 0)])
    above_the_antidiagonal = qs.matrix(np.eye(301, k=-1)[::-1], field=P)
    assert (above_the_antidiagonal.rank(), qs.left_order(above_the_antidiagonal)) == (300, 1)


@given(squares(cases.sizes))
def test_bruhat_factors_and_their_size(case):
    p, a = case
    x, n = qs.matrix(a, field=p), len(a)
    factors, s = qs.bruhat_factors(x), qs.left_order(x)
    L, E, U = (factor.to_numpy() for factor in factors)
    assert np.array_equal(left(oracle.multiply(oracle.multiply(L, E.T, p), U, p)), left(a))
    assert [tuple(ij) for ij in np.argwhere(E).tolist()] == qs.rank_profile(x, left=True)
    assert not (L * (E.cumsum(axis=0) == 0)).any()
    assert not (U * (E.cumsum(axis=1) == 0)).any()
    assert max(np.count_nonzero(L), np.count_nonzero(U)) <= s * (n - s)
    joined = qs.left(factors[0] @ factors[1].T @ factors[2])
    assert "join_bruhat_factors" in joined.plan("dense", ["tree"]).rewrites
    assert joined.equals(qs.left(x))


def test_the_bound_on_the_coefficients_is_reached():
    n, s = 41, 6
    u, v = np.random.default_rng(0).integers(1, 2**61, (2, n, s))
    factors = qs.bruhat_factors(qs.low_rank(u, v, field=2**61 - 1))
    assert sum(np.count_nonzero(factors[i].to_numpy()) for i in (0, 2)) == 2 * s * (n - s)


@given(squares(cases.sizes))
def test_compact_factors(case):
    p, a = case
    x, n = qs.matrix(a, field=p), len(a)
    (L, R, U), s = qs.compact_factors(x), qs.left_order(x)
    whole_l, pivots, whole_u = qs.bruhat_factors(x)
    r = R.shape[0]
    column_echelon, row_echelon = L.D + L.S @ L.T, U.D + U.T @ U.S
    assert (column_echelon @ L.permutation.T[:r]).equals(whole_l)
    assert (U.permutation.T[:, :r] @ row_echelon).equals(whole_u)
    assert (L.permutation.T @ pivots.T @ U.permutation.T)[:r, :r].equals(R)
    assert np.array_equal(qs.left(column_echelon @ R @ row_echelon), left(a))
    for factor, d, below in ((L, L.D, L.S), (U, U.D.T, U.S.T)):
        assert sum(factor.block_sizes) == n
        assert all(size >= s for size in factor.block_sizes[:-1])
        block = np.repeat(range(len(factor.block_sizes)), factor.block_sizes)
        for offset, part in enumerate((d, below)):
            rows, columns = np.nonzero(part.to_numpy())
            assert np.array_equal(block[rows] - offset, columns // max(s, 1))
        assert set(factor.T.to_numpy().flat) <= {0, 1}


@pytest.mark.parametrize("first", ["bruhat", "compact", "tree"])
@given(st.data(), few_primes, cases.sizes, st.sampled_from(["bruhat", "compact", "tree", "sss"]))
def test_each_generator_applies_expands_and_converts(first, data, p, n, second):
    lazy, dense = data.draw(cases.random(p, n) | cases.classical(p, n))
    x, v = lazy.evaluate(first), data.draw(cases.arrays(p, n, data.draw(st.integers(0, 6))))
    value = x._value()
    assert x.format == first
    assert np.array_equal(value.expand(), dense)
    assert np.array_equal(value.apply(v.astype(value.field.storage)), oracle.multiply(dense, v, p))
    assert np.array_equal((v.T @ x).evaluate(formats=[first]), oracle.multiply(v.T, dense, p))
    assert np.array_equal(x.evaluate(second), dense)
    assert x.orders() == lazy.orders()


@pytest.mark.parametrize(("n", "s"), [(1000, 1), (1001, 7), (777, 60), (300, 150)])
def test_the_sizes_of_trees_and_compact_generators(n, s):
    u, v = np.random.default_rng(0).integers(0, P, (2, n, s))
    x = qs.low_rank(u, v, field=P)  # every block of the tree has the highest rank
    tree, compact = (x.evaluate(output)._value().lower for output in ("tree", "compact"))
    assert tree.nodes.factors.size <= s * n * (math.log2(n / s) + 1.1)
    assert compact.columns.values.size + compact.rows.values.size == 4 * n * s


@pytest.mark.parametrize("format", ["tree", "compact"])
@given(st.data(), few_primes, cases.sizes)
def test_products_of_left_triangular_matrices(format, data, p, n):
    j = qs.exchange(n, field=p)

    def operand():
        lazy, dense = data.draw(cases.random(p, n) | cases.rectangular(p, n, n))
        return data.draw(st.sampled_from([(lazy, dense), (j @ lazy, dense[::-1])]))

    (x, a), (y, b) = operand(), operand()
    for lazy, right in ((qs.left(y), left(b)), (j @ qs.left(y), left(b)[::-1])):
        product = (qs.left(x) @ lazy).evaluate("dense", [format])
        assert np.array_equal(product, oracle.multiply(left(a), right, p))


@pytest.mark.parametrize("format", ["tree", "compact"])
@pytest.mark.parametrize(("n", "p"), [(37, 2), (601, P)])
def test_table_1(format, n, p):
    a, b = qs.random(n, (3, 5), 0, field=p), qs.random(n, (17, 2), 1, field=p)
    plan = (a @ b).plan(output="dense", formats=[format])
    operations = [step.operation for step in plan.steps]
    assert operations.count("multiply_left") == 4
    assert "multiply" not in operations
    for name in ("split_triangles", "lower_to_left", "upper_to_left", "cancel_exchanges"):
        assert name in str(plan)
    assert np.array_equal(plan.run(), oracle.multiply(a.to_numpy(), b.to_numpy(), p))
    assert "Table 1" in str((a @ b).plan(output="dense"))


def test_left_triangular_matrices_are_stored_as_generators():
    n = 2000
    a = qs.random(n, 3, 0, field=P).to_numpy()[::-1]
    for output in ("bruhat", "compact", "tree"):
        stored = qs.left(qs.matrix(a, field=P)).evaluate(output)
        assert (stored.format, stored.nbytes < 300 * n) == (output, True)
        assert np.array_equal(stored, left(a))


def test_exchanges_and_permutations_are_index_operations():
    n = 200_000
    a, j = qs.random(n, (1, 2), 0, field=P), qs.exchange(n, field=P)
    shuffle, v = np.random.default_rng(0).permutation(n), np.arange(n) % P
    perm = qs.permutation(shuffle, field=P)
    assert (j @ a @ j).orders() == (2, 1)
    assert np.array_equal((a @ j @ a + j).evaluate() @ v, a @ (a @ v).to_numpy()[::-1] + v[::-1])
    assert np.array_equal(perm @ j @ perm.T @ v, v[np.argsort(shuffle)][::-1][shuffle])
    steps = (perm @ j @ perm @ qs.banded({1: 1}, n, field=P) @ perm).plan().steps
    assert all(step.cost == 0 for step in steps)
    assert qs.left_order(j @ a) == 1
    assert len(qs.rank_profile(a @ j, left=True)) > n // 3


@given(st.data(), few_primes, cases.sizes, st.integers(-8, 8) | st.integers())
def test_tril_and_triu(data, p, n, k):
    lazy, dense = data.draw(cases.random(p, n) | cases.rectangular(p, n, 9))
    limited = max(min(k, 99), -99)
    for ours, theirs in ((qs.tril, np.tril), (qs.triu, np.triu)):
        assert np.array_equal(ours(lazy, k), theirs(dense, limited))


@pytest.mark.parametrize("k", [-3, -1, 0, 2])
def test_tril_and_triu_stay_structured(k):
    x = qs.random(100_000, 2, 0, field=P)
    lower, upper = qs.tril(x, k).evaluate(), qs.triu(x, k + 1).evaluate()
    assert (lower + upper).equals(x)
    assert np.array_equal(lower[500:540, 500:540], np.tril(x[500:540, 500:540], k))
