"""Bands, low orders and local factors: each algorithm by itself, against its definition."""

import galois
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import qsgraph as qs
from qsgraph.base.fields import as_field
from qsgraph.factor.band import elimination as bands
from qsgraph.factor.band import tridiagonal
from qsgraph.factor.slots import elimination
from qsgraph.formats.banded.value import Banded
from qsgraph.formats.bruhat import narrow
from qsgraph.formats.sparse.value import Sparse
from qsgraph.kernels import sweeps
from tests import cases, oracle
from tests.formats.test_generators import arrays_of, generator

pytestmark = pytest.mark.narrow

each_prime = pytest.mark.parametrize("p", cases.PRIMES)


def as_band(lazy):
    value = lazy._value()
    return Banded.of(value) if isinstance(value, Sparse) else value


@st.composite
def regular_band(draw, p, n):
    """L·P·U, where P swaps some neighbours, so that leading minors vanish."""
    lower, upper = (draw(cases.bands(p, n)).dense for _ in range(2))
    order, one = np.arange(n), np.eye(n, dtype=object)
    for k in np.flatnonzero(draw(cases.generators).random(max(n - 1, 0)) < 0.5):
        order[[k, k + 1]] = order[[k + 1, k]]
    dense = oracle.multiply((np.tril(lower, -1) + one)[:, order], np.triu(upper, 1) + one, p)
    return cases.Case(qs.banded({k: dense.diagonal(k) for k in range(-n, n)}, n, field=p), dense)


@st.composite
def in_slots(draw, p, n):
    """A band as it stands, a minimal generator, or that of an inverse."""
    lazy, dense = draw(cases.bands(p, n) | regular_band(p, n) | cases.random(p, n))
    if lazy.format == "bruhat":
        return lazy._value().in_slots(), dense
    if oracle.rank(dense, p) == n and draw(st.booleans()):
        dense = oracle.from_flint(oracle.to_flint(dense, p).inv())
        return generator(dense, p).in_slots(), dense
    return as_band(lazy).in_slots(), dense


def check_system(a, b, p, rank_and_determinant, solution):
    theirs = oracle.to_flint(a, p)
    assert rank_and_determinant == (theirs.rank(), int(theirs.det()))
    assert (solution is None) == (theirs.rank() < len(a))
    assert solution is None or np.array_equal(oracle.multiply(a, solution, p), b)


def check_generator_system(x, a, b, p):
    solution, inverse = elimination.solve(x, b.astype(x.field.storage)), elimination.invert(x)
    check_system(a, b, p, elimination.rank_and_determinant(x), solution)
    assert (inverse is None) == (solution is None)
    if inverse:
        expected = oracle.from_flint(oracle.to_flint(a, p).inv())
        assert arrays_of(inverse) == arrays_of(generator(expected, p))


@each_prime
@given(st.data(), cases.sizes, st.integers(0, 6))
@pytest.mark.kernels
def test_systems_with_a_band(p, data, n, v):
    lazy, a = data.draw(cases.bands(p, n) | regular_band(p, n))
    x, b = as_band(lazy), data.draw(cases.arrays(p, n, v))
    given = x.field, x.diagonals, x.below
    solution = bands.solve(*given, b.astype(x.field.storage))
    check_system(a, b, p, bands.rank_and_determinant(*given), solution)


@given(st.data(), cases.primes, cases.sizes)
@pytest.mark.kernels
def test_sums_and_products_of_bands(data, p, n):
    (x, a), (y, b) = (data.draw(cases.bands(p, n)) for _ in range(2))
    x, y = as_band(x), as_band(y)
    assert np.array_equal(x.plus(y).expand(), (a + b) % p)
    assert np.array_equal(x.times(y).expand(), oracle.multiply(a, b, p))
    assert np.array_equal(x.flipped().to_sparse().expand(), a[::-1, ::-1])


@each_prime
@given(st.data(), st.integers(0, 40))
@pytest.mark.kernels
def test_sums_and_products_are_the_one_minimal_generator(p, data, n):
    (x, a), (y, b) = (data.draw(in_slots(p, n)) for _ in range(2))
    assert arrays_of(narrow.add(x, y)) == arrays_of(generator((a + b) % p, p))
    assert arrays_of(narrow.multiply(x, y)) == arrays_of(generator(oracle.multiply(a, b, p), p))


@each_prime
@given(st.data(), st.integers(0, 40), st.integers(0, 6))
@pytest.mark.kernels
def test_systems_with_a_generator(p, data, n, v):
    (x, a), b = data.draw(in_slots(p, n)), data.draw(cases.arrays(p, n, v))
    check_generator_system(x, a, b, p)


@each_prime
@given(st.data(), cases.sizes, st.integers(5, 20))
@pytest.mark.kernels
def test_runs_of_local_factors(p, data, n, block):
    (x, a), (y, b) = (data.draw(cases.local(p, n)) for _ in range(2))
    run, product = x._value().product([x._value(), y._value()]), oracle.multiply(a, b, p)
    assert np.array_equal(run.to_sss(block).expand(), product)
    assert run.determinant() == int(oracle.to_flint(product, p).det())
    inverse = run.inverse()
    assert (inverse is None) == (run.determinant() == 0)
    assert not inverse or np.array_equal(oracle.multiply(inverse.expand(), product, p), np.eye(n))


@st.composite
def full_band(draw, p, n, below, above):
    """Its outermost diagonals have no zero, so that its orders are exactly these."""
    rng, density = draw(cases.generators), draw(st.sampled_from([1.0, 0.6, 0.2]))
    diagonals = {k: cases.entries(rng, p, n - abs(k), density) for k in range(-below, above + 1)}
    diagonals |= {k: oracle.exact(rng.integers(1, p, n - abs(k))) for k in (-below, above)}
    return sum(np.diag(band, k) for k, band in diagonals.items())


@pytest.fixture(params=sweeps.fixed_widths(as_field(3)))
def width(request):
    """Each that has kernels of its own. They need equal orders, which chance rarely gives."""
    return request.param


each_small_prime = pytest.mark.parametrize("p", [3, 2**26 - 5])


@each_small_prime
@given(data=st.data(), n=st.integers(12, 40), v=st.integers(0, 6))
def test_bands_of_each_fixed_width(p, width, data, n, v):
    """Elimination is compiled for the orders, and substitution for the number of diagonals."""
    b = data.draw(cases.arrays(p, n, v))
    for below, above in ((width, width), (width // 2, (width - 1) // 2)):
        a = data.draw(full_band(p, n, below, above))
        x = as_band(qs.matrix(scipy.sparse.coo_array(a.astype(np.uint64)), field=p))
        assert (x.below, len(x.diagonals)) == (below, below + above + 1)
        given = x.field, x.diagonals, x.below
        solution = bands.solve(*given, b.astype(x.field.storage))
        check_system(a, b, p, bands.rank_and_determinant(*given), solution)


@st.composite
def of_equal_orders(draw, p, n, order):
    lazy = qs.random(n, (order, order), draw(cases.generators), field=p)
    a = draw(st.just(oracle.exact(lazy.to_numpy())) | full_band(p, n, order, order))
    x = generator(a, p).in_slots()
    assert x.widths == (order, order)
    return x, a


@each_small_prime
@given(data=st.data(), n=st.integers(12, 40), v=st.integers(0, 6))
def test_generators_of_each_fixed_width(p, width, data, n, v):
    (x, a), (y, b) = (data.draw(of_equal_orders(p, n, width)) for _ in range(2))
    assert arrays_of(narrow.minimised(x)) == arrays_of(generator(a, p))
    assert arrays_of(narrow.add(x, y)) == arrays_of(generator((a + b) % p, p))
    assert arrays_of(narrow.multiply(x, y)) == arrays_of(generator(oracle.multiply(a, b, p), p))
    check_generator_system(x, a, data.draw(cases.arrays(p, n, v)), p)


def test_the_option_decides_which_kernels_small_matrices_take(width, pytestconfig):
    taken = len(sweeps.sweep(as_field(3), 12, width, width).width) - 1
    assert taken == (width if pytestconfig.getoption("fixed_widths") else 0)


@pytest.mark.parametrize("field", [3, 2**26 - 5, galois.GF(2**8), galois.GF(3**4)], ids=str)
def test_long_matrices_agree_with_the_block_algorithms(field, monkeypatch):
    """They span several tiles and batches, and take the kernels for one width."""
    monkeypatch.setattr(sweeps, "_SHORTEST_FIXED", 1000)
    n, rng, order = 1300, np.random.default_rng(0), getattr(field, "order", field)
    pairs = qs.banded({-1: np.arange(n - 1) % 2 == 0, 1: np.arange(n - 1) % 2 == 0}, field=field)
    t = (pairs + qs.diagonal(rng.integers(0, order, n) * (np.arange(n) % 2), field=field)).evaluate(
        "bruhat"
    )
    band = qs.banded({k: rng.integers(0, order, n - abs(k)) for k in (-1, 0, 1)}, field=field)
    hollow = qs.banded({k: rng.integers(1, order, n - 1) for k in (-1, 1)}, field=field)
    b, run = (
        rng.integers(0, order, (n, 2)),
        qs.embed(rng.integers(0, order, (n, 2, 2)), rng.integers(0, n - 1, n), n, field=field),
    )
    inverse = hollow.inv().evaluate("bruhat")
    for x in (
        hollow.solve(b),
        inverse.solve(b),
        hollow.inv(),
        inverse @ t,
        inverse + t,
        band @ b,
        band @ hollow,
        run @ b,
        run,
    ):
        assert not any(step.format == "sss" for step in x.plan().steps) or x is run
        assert np.array_equal(x, x.evaluate(formats=["sss"]))
    for x in (band, hollow, inverse, band.evaluate("bruhat"), run):
        assert (x.rank(), x.det()) == (x.evaluate("rank", ["sss"]), x.evaluate("det", ["sss"]))


@each_prime
@given(st.data(), cases.sizes, st.integers(0, 3))
@pytest.mark.kernels
def test_a_tridiagonal_system_from_both_ends(p, data, n, v):
    rng, density = data.draw(cases.generators), data.draw(st.sampled_from([1.0, 0.9, 0.6]))
    a = np.triu(np.tril(cases.entries(rng, p, (n + 2, n + 2), density), 1), -1)
    b, field = cases.entries(rng, p, (n + 2, v)), as_field(p)
    x = Banded.of(Sparse.from_array(field, a.astype(field.storage)))
    found = oracle.rank(a, p), tridiagonal.determinant(x)
    check_system(a, b, p, found, tridiagonal.solve(x, b.astype(field.storage)))
