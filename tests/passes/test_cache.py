import itertools
import weakref

import galois
import numpy as np
import pytest

import qsgraph as qs
from qsgraph.exec.machines import machines
from qsgraph.passes import cache, pipeline
from tests import oracle

P = 7


@pytest.fixture
def plannings(monkeypatch):
    cache._plan_outline.cache_clear()
    roots, plan = [], pipeline.plan
    monkeypatch.setattr(pipeline, "plan", lambda *args: roots.append(args[0]) or plan(*args))
    return roots


def operands(seed, *names):
    return [qs.random(60, 3, [seed, k], field=P, name=name) for k, name in enumerate(names)]


def test_new_operands_of_the_same_shape_are_not_planned_again(plannings):
    for seed in range(3):
        A, B = operands(seed, f"A{seed}", None)
        a, b = A.to_numpy(), B.to_numpy()
        assert np.array_equal((A @ B.T + A).to_numpy(), (oracle.multiply(a, b.T, P) + a) % P)
    assert len(plannings) == 2


def test_a_dense_operand_is_measured_anew_but_not_planned_again(plannings):
    arrays = [qs.random(400, s, seed, field=P).to_numpy() for seed, s in enumerate((2, 2, 5))]
    counts = []
    for a, s in zip(arrays, (2, 2, 5), strict=True):
        result = qs.matrix(a, field=P).evaluate("bruhat")
        counts.append(len(plannings))
        assert result._value().orders == (s, s)
        assert np.array_equal(result._value().expand(), a)
    assert counts[0] == counts[1] < counts[2]


@pytest.mark.parametrize("field", [P, galois.GF(3**4)], ids=str)
def test_other_scalars_are_not_planned_again(field, plannings):
    A, x = qs.random(60, 3, 0, field=field, name="A"), qs.matrix(np.arange(60) % 7, field=field)
    GF = galois.GF(P) if field == P else field
    a, v = A.to_galois(), x.to_galois()
    plannings.clear()
    for c, d in GF([[3, 4], [5, 3], [4, 5]]):
        assert np.array_equal((c * A @ x - d * x).to_numpy(), (c * a * v).sum(1) - d * v)
    assert len(plannings) == 1


@pytest.mark.parametrize(
    "expression",
    [
        lambda A, B, c, d: c * A @ B - d * B.T,
        lambda A, B, c, d: c * A + d * A,
        lambda A, B, c, d: c * A - d * A + B,
        lambda A, B, c, d: (c * A) @ (d * B),
        lambda A, B, c, d: d * (c * A).inv(),
        lambda A, B, c, d: c * (A + A) - (-(d * B)),
    ],
)
def test_a_kept_plan_is_the_one_for_these_scalars(expression, monkeypatch):
    A, B = operands(0, "A", "B")
    cases = [expression(A, B, c, d) for c, d in itertools.product(range(P), repeat=2)]

    def described():
        return [(str(plan), plan.stages, plan.to_json()) for plan in map(qs.Matrix.plan, cases)]

    kept = described()
    monkeypatch.setattr(cache, "_MOST_NODES", 0)
    assert kept == described()


def test_a_repeated_operand_is_another_shape():
    A, B = operands(0, None, None)
    assert not (A - A).to_numpy().any()
    assert np.array_equal((A - B).to_numpy(), (A.to_numpy() - B.to_numpy()) % P)


def test_a_kept_plan_speaks_of_the_present_operands():
    for name in "ST":
        X = qs.banded({1: 1}, 50, field=P, name=name).inv()
        assert str(X.plan()).startswith(f"inv({name})")
        assert X.plan().steps[0].operands == (name,)
        with pytest.raises(qs.SingularMatrixError, match=f"^{name} is singular"):
            X.evaluate()


def test_a_kept_plan_holds_no_data():
    A, B = operands(0, None, None)
    data = weakref.ref(A._value())
    (A @ B).evaluate()
    del A
    assert data() is None


def test_a_calibration_outdates_the_kept_plans():
    A = qs.random(300, 3, 0, field=P)  # small jobs go by the built-in rates
    before, machine = (A @ A).plan().seconds, machines()["small prime"]
    machines()["small prime"] = type(machine)(*(2 * rate for rate in machine))
    assert (A @ A).plan().seconds == pytest.approx(2 * before)
