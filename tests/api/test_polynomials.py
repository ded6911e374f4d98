"""Characteristic polynomials and polynomial determinants by each route, beside FLINT and galois."""

import itertools
from fractions import Fraction
from functools import reduce

import flint
import galois
import numpy as np
import pytest
import scipy.sparse
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import qsgraph as qs
from qsgraph import graph, testing
from qsgraph.exec.implementations import IMPLEMENTATIONS
from qsgraph.exec.planning import computed
from qsgraph.formats import DENSE
from qsgraph.formats.banded.value import Banded
from qsgraph.formats.sparse.value import Sparse
from qsgraph.passes.cost import polynomials as ops
from tests import oracle
from tests.rational import peers

GF4, GF9 = galois.GF(4), galois.GF(9)
P = 131071


def by_flint(a, p):
    return [int(c) for c in oracle.to_flint(a, p).charpoly().coeffs()][::-1]


def determinant_by_flint(terms, p):
    """Bareiss's method on FLINT's polynomials."""
    n, previous, sign = len(terms[0]), flint.nmod_poly([1], p), 1
    m = [[flint.nmod_poly([int(a[i, j]) for a in terms], p) for j in range(n)] for i in range(n)]
    for k in range(n):
        if (r := next((i for i in range(k, n) if m[i][k]), None)) is None:
            return []
        m[k], m[r], sign = m[r], m[k], sign if r == k else -sign
        for i in range(k + 1, n):
            m[i] = [
                (m[k][k] * x - m[i][k] * y) // previous for x, y in zip(m[i], m[k], strict=True)
            ]
        previous = m[k][k]
    return [int(c) for c in (sign * previous).coeffs()][::-1]


def times(f, g):
    """galois would take seconds to compile its own product of polynomials."""
    product = type(f).Zeros(len(f) + len(g) - 1)
    for k, c in enumerate(f):
        product[k : k + len(g)] += c * g
    return product


def stored_as(format, a, field):
    dense = computed(graph.as_node(qs.matrix(a, field=field)), DENSE)
    sparse = Sparse.from_array(dense.field, dense.entries)
    makers = {"dense": lambda: dense, "sparse": lambda: sparse, "banded": lambda: Banded.of(sparse)}
    return makers.get(format.name, dense.to_generator)()


def by_each_route(kind, terms, field):
    """Yield what every operation gives, on every format that it takes."""
    for operation in vars(ops).values():
        if getattr(operation, "serves", None) and f"{kind}Polynomial" == operation.serves.__name__:
            if operation.in_lanes and not (
                isinstance(field, int) and len(terms[0]) * len(terms) < field < 2**26
            ):
                continue
            for (format,) in operation.formats:
                values = [stored_as(format, a, field) for a in terms]
                if operation.when and not operation.when(*(x.spec for x in values)):
                    continue
                result = IMPLEMENTATIONS[operation](*values)
                yield np.trim_zeros(result.entries[:, 0], "f").tolist()


@st.composite
def awkward(draw, q, n):
    """Bands that may be scalar, nilpotent, repeated or shuffled."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    a = np.triu(
        np.tril(rng.integers(0, q, (n, n), np.uint64), draw(st.integers(0, 3))),
        -draw(st.integers(0, 3)),
    )
    match draw(
        st.sampled_from(["band", "band", "thin", "scalar", "nilpotent", "repeated", "shuffled"])
    ):
        case "thin":
            return a * (rng.random(a.shape) < 0.4)
        case "scalar":
            return np.eye(n, dtype=a.dtype) * rng.integers(q, dtype=a.dtype)
        case "nilpotent":
            return np.triu(a, 1)
        case "repeated":
            return np.kron(np.eye(n, dtype=a.dtype), a[:3, :3])[:n, :n]
        case "shuffled":
            return np.triu(a)[rng.permutation(n)] * (rng.random(a.shape) < 0.7)
    return a


@pytest.mark.kernels
@pytest.mark.parametrize("p", [2, 3, P, 2**64 - 59])
@given(data=st.data())
def test_every_route_gives_the_characteristic_polynomial(p, data):
    a = data.draw(awkward(p, data.draw(st.integers(0, 20))))
    found = list(by_each_route("Characteristic", [a], p))
    assert found == [by_flint(a, p)] * max(len(found), 4)


@pytest.mark.kernels
@pytest.mark.parametrize("p", [2, 3, P])
@given(data=st.data())
def test_every_route_gives_the_polynomial_determinant(p, data):
    n, degree = data.draw(st.integers(0, 9)), data.draw(st.integers(0, 3))
    terms = [data.draw(awkward(p, n)) for _ in range(degree + 1)]
    expected = determinant_by_flint(terms, p)
    found = list(by_each_route("Determinant", terms, p))
    assert found == [expected] * max(len(found), 3)
    assert qs.det_polynomial(terms, field=p).tolist() == expected


@pytest.mark.parametrize("field", [GF4, GF9], ids=["4", "9"])
@settings(max_examples=settings().max_examples // 3)
@given(data=st.data())
def test_extension_fields_with_fewer_elements_than_rows(field, data):
    """The block is repeated, so the polynomial is a power of one that Leibniz's formula gives."""
    block = field(data.draw(awkward(field.order, 3)).astype(int))
    a = np.kron(np.eye(4, dtype=int), np.asarray(block))
    pencil = np.stack([field.Identity(3), -block], axis=2)
    total = field.Zeros(4)
    for i, j, k in itertools.permutations(range(3)):
        term = reduce(times, (pencil[0, i], pencil[1, j], pencil[2, k]))
        total += term if (j - i) % 3 == 1 else -term
    expected = reduce(times, [total] * 4).tolist()
    assert list(by_each_route("Characteristic", [a], field)) == [expected] * 5
    pencil = [np.asarray(-field(a)), np.eye(12, dtype=int)]
    assert list(by_each_route("Determinant", pencil, field)) == [expected] * 4


def test_a_prime_too_large_for_tables_and_too_small_for_the_degree():
    p, rng = 1031, np.random.default_rng(0)
    block = np.triu(np.tril(rng.integers(0, p, (3, 3)), 1), -1)
    x = qs.matrix(scipy.sparse.block_diag([block] * 400, dtype=int), field=p).evaluate("bruhat")
    expected = flint.nmod_poly(by_flint(block, p)[::-1], p) ** 400
    assert x.charpoly().tolist() == [int(c) for c in expected.coeffs()][::-1]


@given(testing.expressions([2, P], min_size=1, max_size=8))
def test_any_expression_has_one(x):
    try:
        a = testing.reference(x)
    except qs.SingularMatrixError:
        with pytest.raises(qs.SingularMatrixError):
            x.charpoly()
    else:
        assert x.charpoly().tolist() == np.poly(x).tolist() == by_flint(a, x.field)
        assert x.charpoly().dtype == x.diagonal().dtype


@given(testing.expressions([qs.QQ], max_size=5, depth=2), st.integers(0, 99))
def test_over_the_rationals(x, seed):
    try:
        a = testing.reference(x)
    except qs.SingularMatrixError:
        return
    expected = list(map(peers.as_fraction, peers.to_flint(a).charpoly().coeffs()))[::-1]
    assert x.charpoly().tolist() == expected
    b = peers.band(len(a), 1, 0, seed) * Fraction(peers.unlucky(3), 7)
    found = qs.det_polynomial([x, 0 * b, b]).tolist()
    assert found[:1] != [0]
    for point in range(2 * len(a) + 1):
        assert sum(c * point**k for k, c in enumerate(found[::-1])) == peers.det(a + point**2 * b)


@pytest.mark.parametrize(
    ("build", "operation"),
    [
        (lambda: qs.banded({-1: 1, 0: np.arange(600), 1: 2}, field=P), "charpoly_by_transfer"),
        (
            lambda: qs.banded({-5: 1, 0: np.arange(600), 4: 1, 1: 1}, field=2),
            "charpoly_by_recurrence",
        ),
        (lambda: qs.banded({-4: 1, 0: np.arange(300), 3: 1}, field=P), "charpoly_in_lanes"),
        (lambda: qs.random(900, 3, 0, field=P), "charpoly_by_recurrence"),
        (lambda: qs.random(60, 30, 0, field=P), "charpoly"),
    ],
)
def test_the_planner_follows_the_structure_and_the_field(build, operation):
    x = build()
    plan = x.plan("charpoly")
    assert [step.operation for step in plan.steps if "charpoly" in step.operation] == [operation]
    assert plan.run().tolist() == by_flint(x.to_numpy(), x.field)


def test_a_plan_on_symbols_is_quadratic_in_n():
    plan = qs.symbol("A", "n", "s").plan("charpoly")
    assert sympy.degree(plan.cost, sympy.Symbol("n")) == 2
    a = qs.random(40, 2, 0, field=7)
    assert plan.run({"A": a}).tolist() == by_flint(a.to_numpy(), 7)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda x: x[:1].charpoly(), qs.ShapeError, "only a square matrix has a characteristic"),
        (lambda x: qs.det_polynomial(x), qs.ArgumentError, "takes a list"),
        (lambda x: qs.det_polynomial([]), qs.ArgumentError, "at least one term"),
        (lambda x: qs.det_polynomial([x, 1]), qs.ArgumentError, "a term must be a matrix"),
        (lambda x: qs.det_polynomial([x, [[1]]]), qs.ShapeError, "one shape"),
        (lambda x: qs.det_polynomial([[[1]]]), qs.FieldError, "which field"),
        (lambda x: qs.det_polynomial([x], field=5), qs.FieldError, "cannot mix"),
    ],
)
def test_bad_input_names_the_cause(call, error, message):
    with pytest.raises(error, match=message):
        call(qs.identity(2, field=7))
