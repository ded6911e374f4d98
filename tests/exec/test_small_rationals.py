"""The route for small matrices, against python-flint and against the route by primes."""

from fractions import Fraction

import flint
import numpy as np
import pytest

import qsgraph as qs
from tests.processes import python
from tests.rational.peers import force, rational


def drawn(seed, n):
    """Sparse enough for zero pivots, and with long entries or denominators for some seeds."""
    rng = np.random.default_rng(seed)
    tops = (rng.integers(-3, 4, (n, n)) * (rng.random((n, n)) < 0.6)).astype(object)
    bottoms = rng.integers(1, 2 + 9 * (seed % 2), (n, n)).astype(object)
    return np.frompyfunc(Fraction, 2, 1)(tops * 10 ** (30 * (seed % 3 == 0)), bottoms)


def theirs(a):
    return flint.fmpq_mat(*a.shape, [flint.fmpq(x.numerator, x.denominator) for x in a.flat])


def texts(values):
    return [str(x) for x in values]


def answers(a, b):
    A, B = (qs.matrix(x, field=qs.QQ) for x in (a, b))
    found = [A.det(), texts(A.charpoly()), texts(qs.det_polynomial([A, B, A.T]))]
    for X in (A.inv(), A.solve(B[:, :2])):
        try:
            Y = X.evaluate()
            found.append((Y.format, texts(Y.to_numpy().flat)))
        except qs.SingularMatrixError as error:
            found.append(str(error))
    return found


@pytest.mark.parametrize("seed", range(16))
def test_both_routes_agree_with_flint(seed, monkeypatch):
    a, b = (drawn(x, seed // 2) for x in (seed, seed + 99))
    with monkeypatch.context() as patch:
        force(patch, "fraction_free")
        determinant, polynomial, _, inverse, _ = found = answers(a, b)
    assert str(determinant) == str(theirs(a).det())
    assert polynomial == texts(theirs(a).charpoly().coeffs()[::-1])
    if determinant:
        assert inverse[1] == texts(theirs(a).inv().entries())
    force(monkeypatch, "by_primes")
    assert answers(a, b) == found


def operations(plan):
    return [step.operation for step in plan.steps]


def test_the_plan_shows_the_route_and_only_small_jobs_take_it():
    small, large = (rational(drawn(2, n)).inv() for n in (8, 100))
    assert operations(small.plan()) == ["invert_fraction_free"]
    assert operations(large.plan()) != ["invert_fraction_free"]


STEPS = """
import numpy as np, qsgraph as qs
qs.base.compiling.forced_tier = {tier!r}
for field in (qs.QQ, 131071):
    X = qs.matrix(np.random.default_rng(0).integers(-99, 99, (30, 30)), field=field)
    for plan in (X.plan("det"), X.plan("charpoly"), X.solve(X[0]).plan(), X.inv().plan()):
        print([(step.operation, step.format) for step in plan.steps], plan.run() is None)
"""


@pytest.mark.compiled
def test_the_steps_are_the_same_with_an_empty_cache(tmp_path):
    warm = python(STEPS.format(tier="compiled"))
    cold = python(STEPS.format(tier=None), QSGRAPH_CACHE_DIR=str(tmp_path))
    assert cold == warm
    assert cold.count("\n") == 8
    assert not list(tmp_path.rglob("*.nbc"))  # nothing was worth compiling
