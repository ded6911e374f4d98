"""How true a plan's estimates are, how good its choices, and how quick the planning."""

import pickle
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest.mock import patch

import galois
import numpy as np

import qsgraph as qs
from benchmarks.timing import P, best_times, ms, peak_bytes, table
from qsgraph.api.calibration import fitted_machine
from qsgraph.base.fields import as_field
from qsgraph.exec.machines import fitted, machines
from qsgraph.exec.planning import Planning
from qsgraph.exec.probes import probe
from qsgraph.passes import cache
from qsgraph.passes.cost.machine import Machine
from qsgraph.passes.search import chain
from qsgraph.passes.search.router import UNIVERSAL_FORMATS

FIELDS = {"131071": P, "2": 2, "2³¹-1": 2**31 - 1, "2⁶¹-1": 2**61 - 1, "2⁸": galois.GF(2**8)}
HOPELESS = 5  # a rival that is estimated at this many times the chosen plan is not run

# Each is a Python expression in A to F (orders s), W (orders 8s), the banded T, the vector x,
# the block X of 200 vectors, and the low-rank U.
CASES = [
    ("A @ B", 100, 4, "131071", "auto"),
    ("A @ B @ C", 300, 40, "131071", "auto"),
    ("A @ B", 1000, 400, "131071", "auto"),
    ("A @ B", 3000, 16, "131071", "auto"),
    ("A @ B", 3000, 64, "131071", "auto"),
    ("A @ B", 3000, 200, "131071", "bruhat"),
    ("A @ B", 2000, 400, "131071", "bruhat"),
    ("A @ B", 10**6, 1, "131071", "auto"),
    ("A @ B", 10**5, 4, "2³¹-1", "auto"),
    ("A @ B", 20_000, 16, "2⁶¹-1", "auto"),
    ("A @ B", 20_000, 16, "2⁸", "auto"),
    ("A @ B", 50_000, 8, "2", "auto"),
    ("A @ B", 2000, 8, "131071", "dense"),
    ("A @ B", 1000, 30, "2³¹-1", "dense"),
    ("A @ B", 20_000, 8, "131071", "sss"),
    ("A @ B", 20_000, 8, "131071", "compact"),
    ("A", 20_000, 8, "131071", "tree"),
    ("A", 4000, 30, "131071", "dense"),
    ("A @ B @ C @ D @ E @ F", 50_000, 2, "131071", "auto"),
    ("A @ B @ C @ D @ E @ F", 4000, 24, "131071", "auto"),
    ("A @ B @ C @ D @ E @ F", 600, 50, "131071", "auto"),
    ("W @ A @ B @ C", 10_000, 8, "131071", "auto"),
    ("A @ B @ W @ C", 5000, 6, "2³¹-1", "auto"),
    ("A @ B @ C @ x", 10**6, 4, "131071", "auto"),
    ("A @ B @ C @ x", 10**5, 16, "2⁶¹-1", "auto"),
    ("x @ (A @ B + C)", 10**5, 32, "2⁸", "auto"),
    ("A @ B @ X", 30_000, 16, "131071", "auto"),
    ("A @ B @ C @ D @ X", 20_000, 1, "131071", "auto"),
    ("A @ X", 5000, 200, "2³¹-1", "auto"),
    ("A + B - C.T", 10**5, 4, "131071", "auto"),
    ("A @ U @ B + C", 30_000, 4, "131071", "auto"),
    ("T @ T @ T", 10**5, 3, "131071", "auto"),
    ("T.inv()", 10**6, 1, "131071", "auto"),
    ("A.inv()", 3000, 200, "131071", "auto"),
    ("A.inv()", 20_000, 16, "2⁶¹-1", "auto"),
    ("A.inv()", 800, 300, "131071", "auto"),
    ("A @ T.inv() @ A.T + 3 * T", 50_000, 4, "131071", "auto"),
    ("A.solve(x)", 10**5, 8, "2³¹-1", "auto"),
    ("A.solve(X)", 10_000, 32, "131071", "auto"),
    ("A @ B", 10**5, 8, "131071", "det"),
    ("A + B", 5000, 64, "2⁸", "rank"),
    ("A", 1500, 400, "131071", "det"),
    ("A ** 8", 10_000, 3, "131071", "auto"),
    ("qs.tril(A, 2) @ B", 50_000, 4, "2", "auto"),
]


class Operands(dict[str, Any]):
    def __init__(self, n: int, s: int, field: Any) -> None:
        super().__init__(qs=qs)
        self.n, self.s, self.field = n, s, field

    def __missing__(self, name: str) -> qs.Matrix:
        n, s, field, rng = self.n, self.s, self.field, np.random.default_rng(ord(name))

        def entries(*shape: int) -> Any:
            return rng.integers(1, getattr(field, "order", field), shape)

        if name == "T":
            matrix = qs.banded({k: entries(n - abs(k)) for k in range(-s, s + 1)}, field=field)
        elif name == "U":
            matrix = qs.low_rank(entries(n, s), entries(n, s), field=field)
        elif name in "xX":
            matrix = qs.matrix(entries(n) if name == "x" else entries(n, 200), field=field)
        else:
            matrix = qs.random(n, 8 * s if name == "W" else s, rng, field=field)
        return self.setdefault(name, matrix)


class Outcome(NamedTuple):
    seconds: float
    time_ratio: float  # estimated over measured
    memory_ratio: float
    slowdown: float  # beside the fastest rival
    fastest: str


def rivals(X: qs.Matrix, output: str, chosen: qs.Plan) -> dict[str, qs.Plan]:
    """The plans of the plain strategies, less those that are the chosen one or hopeless."""
    options = chosen._planning.options
    orderings = (chain.left_to_right, chain.right_to_left, chain.balanced)
    variants = {ordering.__name__: options._replace(ordering=ordering) for ordering in orderings}
    for format in UNIVERSAL_FORMATS:
        variants[format.name] = options._replace(formats=frozenset([format]))
    found, seen = {}, {chosen.steps}
    for name, variant in variants.items():
        try:
            plan = qs.Plan(Planning(X._node, variant), X.ndim, qs.Matrix)
        except qs.MemoryLimitError:
            continue
        if plan.seconds < HOPELESS * chosen.seconds and plan.steps not in seen:
            seen.add(plan.steps)
            found[name] = plan
    return found


def measure(text: str, n: int, s: int, field: str, output: str) -> Outcome:
    X = eval(text, {}, Operands(n, s, FIELDS[field]))
    plan = X.plan(output)
    plan.run()
    peak = peak_bytes(plan.run)
    plans = {"chosen": plan, **rivals(X, output, plan)}
    rounds = 2 if plan.seconds > 0.5 else 4
    times = dict(
        zip(plans, best_times(*(p.run for p in plans.values()), rounds=rounds), strict=True)
    )
    fastest, seconds = min(times, key=times.__getitem__), times["chosen"]
    return Outcome(
        seconds, plan.seconds / seconds, plan.peak_bytes / peak, seconds / times[fastest], fastest
    )


def estimates(outcomes: list[Outcome]) -> Iterator[tuple[object, ...]]:
    for case in CASES:
        outcomes.append(outcome := measure(*case))
        seconds, *ratios, fastest = outcome
        yield f"`{case[0]}`", *case[1:], ms(seconds), *(f"{r:.2f}" for r in ratios), fastest


def summary(outcomes: list[Outcome]) -> dict[str, str]:
    long = [outcome for outcome in outcomes if outcome.seconds > 0.01]
    checks: dict[str, tuple[list[Outcome], Callable[[Outcome], bool]]] = {
        "time within a factor of 2": (long, lambda x: 0.5 <= x.time_ratio <= 2),
        "peak memory within 25%": (long, lambda x: 0.75 <= x.memory_ratio <= 1.25),
        "at most 1.25 times the fastest rival": (outcomes, lambda x: x.slowdown <= 1.25),
    }
    return {name: f"{sum(map(holds, xs))} of {len(xs)}" for name, (xs, holds) in checks.items()}


def checked(title: str, model: dict[str, Machine]) -> dict[str, str]:
    """Run all cases with this model of time. The user's own calibration stays as it is."""
    outcomes: list[Outcome] = []
    header = "expression", "n", "s", "field", "output", "time", "estimate/time", "estimate/peak"
    with patch.dict(machines(), model), patch("qsgraph.exec.planning.fit_if_new"):
        table(title, (*header, "time/fastest", "fastest"), estimates(outcomes))
    return summary(outcomes)


def planning_time() -> Iterator[tuple[str, ...]]:
    factors = [qs.random(200, 1 + i % 3, i, field=P) for i in range(100_000)]

    def chain_of(length: int) -> None:
        X = factors[0]
        for factor in factors[1:length]:
            X = X @ factor
        X.plan()

    def grown(grow: Callable[[qs.Matrix], qs.Matrix], times: int) -> None:
        X = factors[0]
        for _ in range(times):
            X = grow(X)
        cache._plan_outline.cache_clear()
        str(X.plan()), pickle.dumps(X)

    a = np.ones((3000, 3000))
    jobs = {
        "a 3000 x 3000 float64 product": lambda: a @ a,
        "build and plan 10,000 factors": lambda: chain_of(10_000),
        "build and plan 100,000 factors": lambda: chain_of(100_000),
        "X @ X + X.T, 80 times, also printed and pickled": lambda: grown(lambda X: X @ X + X.T, 80),
        "-(X.T + A), 100,000 deep, likewise": lambda: grown(lambda X: -(X.T + factors[1]), 33_334),
    }
    times = best_times(*jobs.values(), rounds=2)
    return ((name, ms(t), f"{t / times[0]:.2f}") for name, t in zip(jobs, times, strict=True))


def main() -> None:
    kinds = {field.kind: field for field in map(as_field, FIELDS.values())}
    models = {
        "as fitted on first use": {k: fitted(k, probe(field)) for k, field in kinds.items()},
        "after `qs.calibrate`": {k: fitted_machine(field) for k, field in kinds.items()},
    }
    results = [checked(f"Plans {name}", model) for name, model in models.items()]
    table(
        "Estimates and choices",
        ("check", *models),
        ([x, *(r[x] for r in results)] for x in results[0]),
    )
    table("Long expressions", ("job", "time", "ratio"), planning_time())
