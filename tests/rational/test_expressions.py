"""Random expressions beside python-flint, by each route."""

import math
from fractions import Fraction
from functools import reduce

import flint
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qsgraph as qs
from qsgraph import graph, testing
from qsgraph.ir.nodes import CharacteristicPolynomial
from qsgraph.ir.traversal import postorder
from qsgraph.rational.sketch import sketch
from tests.passes.test_soundness import outcome
from tests.rational import peers

EXPRESSIONS = testing.expressions([qs.QQ], max_size=7)
many = settings(max_examples=3 * settings().max_examples)


def by_flint(root):
    """Arithmetic by FLINT. Only what merely moves entries is left to the reference."""
    values = {}
    for node in postorder(root):
        operands = [values[x] for x in node.operands]
        match node:
            case graph.Sum():
                values[node] = reduce(flint.fmpq_mat.__add__, operands)
            case graph.Product():
                values[node] = reduce(flint.fmpq_mat.__mul__, operands)
            case graph.Scale(c, _):
                values[node] = operands[0] * flint.fmpq(c.numerator, c.denominator)
            case graph.Inverse() | graph.Solve() if operands[0].det() == 0:
                raise qs.SingularMatrixError
            case graph.Inverse() | graph.Solve():
                values[node] = reduce(flint.fmpq_mat.__mul__, operands[1:], operands[0].inv())
            case _:
                leaves = [graph.as_node(qs.matrix(x)) for x in operands]
                values[node] = peers.to_flint(testing.reference(node.with_operands(leaves)))
    return peers.from_flint(values[root])


def has_a_choice(x):
    return any(type(node).__name__ == "SolveAny" for node in postorder(graph.as_node(x)))


@many
@given(EXPRESSIONS)
def test_entries_agree_with_flint(x):
    assert outcome(x.to_numpy) == outcome(lambda: by_flint(graph.as_node(x)))


@pytest.mark.parametrize("method", ["all_by_primes", "by_primes"])
@given(x=EXPRESSIONS)
def test_primes_give_the_same_entries(method, x):
    with pytest.MonkeyPatch.context() as monkeypatch:
        peers.force(monkeypatch, method)
        assert outcome(x.to_numpy) == outcome(lambda: testing.reference(x))


@many
@given(EXPRESSIONS)
def test_every_question_agrees_with_flint(x):
    if (a := outcome(lambda: testing.reference(x))) == "singular":
        for question in (x.det, x.rank, x.orders, x.null_space, x.trace):
            assert outcome(question) == "singular"
        return
    a = np.array(a, object).reshape(x.shape)
    cuts = range(1, len(a))
    profile = [[peers.rank(a[k:, :k]) for k in cuts], [peers.rank(a[:k, k:]) for k in cuts]]
    assert (x.det(), x.rank(), x.trace()) == (peers.det(a), peers.rank(a), a.trace())
    assert x.order_profile().tolist() == profile
    assert x.diagonal().tolist() == a.diagonal().tolist()
    assert x.equals(a)
    assert x.equals(2 * a) == (not a.any())
    basis = x.null_space().to_numpy()
    assert basis.shape[1] == len(a) - peers.rank(a) == peers.rank(basis)
    assert not a.dot(basis).any()
    assert all(math.gcd(*column) == 1 for column in basis.T)
    if len(a):
        assert (x[-1, 0], x[0].to_numpy().tolist()) == (a[-1, 0], a[0].tolist())


@many
@given(EXPRESSIONS)
def test_the_bounds_are_true(x):
    for node in postorder(graph.as_node(x)):
        if (a := outcome(lambda node=node: testing.reference(node))) == "singular":
            continue
        a, known = np.array(a, object).reshape(node.shape), sketch(node)
        size = min(a.shape)
        minors = [peers.det(a[:k, -k:]) for k in range(1, size + 1)]
        for length, values in ((known.bound.entries, list(a.flat)), (known.bound.minors, minors)):
            common = math.lcm(*(value.denominator for value in values))
            assert common.bit_length() <= length.bits[1]
            assert all(int(value * common).bit_length() <= length.bits[0] for value in values)
        i, j = np.nonzero(a)
        assert len(i) <= known.entries
        assert (i - j).max(initial=0) <= known.below
        assert (j - i).max(initial=0) <= known.above


@given(st.integers(1, 7), st.sampled_from([1, 9, 10**30]), st.sampled_from([1, 9]), st.randoms())
def test_the_bound_on_a_characteristic_polynomial_is_true(n, top, bottom, random):
    entries = [Fraction(random.randint(-top, top), random.randint(1, bottom)) for _ in range(n * n)]
    a = np.array(entries, object).reshape(n, n)
    length = sketch(
        CharacteristicPolynomial(graph.as_node(qs.matrix(a, field=qs.QQ)))
    ).bound.entries
    values = [Fraction(int(c.p), int(c.q)) for c in peers.to_flint(a).charpoly().coeffs()]
    common = math.lcm(*(value.denominator for value in values))
    assert common.bit_length() <= length.bits[1]
    assert all(int(value * common).bit_length() <= length.bits[0] for value in values)


@given(EXPRESSIONS)
def test_reducing_commutes_with_computing(x):
    p = 2**61 - 1
    if not has_a_choice(x) and (a := outcome(x.to_numpy)) != "singular":
        expected = [[c.numerator * pow(c.denominator, -1, p) % p for c in row] for row in a]
        assert x.mod(p).to_numpy().tolist() == expected


@given(EXPRESSIONS)
def test_inferred_facts_are_true(x):
    testing.check_facts(x)
