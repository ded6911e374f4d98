"""Many primes or points: on threads, with progress, and stopped by Ctrl-C."""

import _thread
import threading

import numpy as np
import pytest

import qsgraph as qs
from qsgraph import graph
from qsgraph.base import threads
from qsgraph.exec import loop
from qsgraph.exec.batches import Batches, Workers
from qsgraph.exec.timeline import Timeline
from qsgraph.ir.nodes import DeterminantPolynomial


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setattr(threads, "_chosen", 2)


def test_threads_share_the_items_and_keep_their_order():
    both, seen = threading.Barrier(2, timeout=60), set()

    def job(items):
        if threading.current_thread() not in seen:
            seen.add(threading.current_thread())
            both.wait()
        return [(item, qs.get_threads()) for item in items]

    assert Batches(job, 0.01, Workers()).results(range(999)) == [(k, 1) for k in range(999)]


def test_an_error_stops_the_other_threads():
    calls, failed = [], threading.Event()

    def job(items):
        calls.append(items)
        if items[0] == 0:
            failed.set()
            raise ZeroDivisionError
        failed.wait(60)
        threading.Event().wait(0.05)
        return items

    with pytest.raises(ZeroDivisionError):
        Batches(job, 1, Workers()).results(range(64))
    assert sum(map(len, calls)) < 32


def band(n, s, field):
    rng = np.random.default_rng(0)
    return qs.banded({k: rng.integers(1, 99, n - abs(k)) for k in range(-s, s + 1)}, field=field)


def det_polynomial_plan(x):
    return graph.as_matrix(DeterminantPolynomial(graph.as_node(x), graph.as_node(x.T))).plan(
        "dense"
    )


@pytest.mark.parametrize(
    "plan",
    [
        lambda: band(30_000, 6, qs.QQ).plan("det"),
        lambda: band(5000, 80, qs.QQ).plan("det"),
        lambda: band(30_000, 2, qs.QQ).solve(np.ones(30_000, int))[:1].plan(),
        lambda: det_polynomial_plan(band(30_000, 6, 131071)),
        lambda: qs.random(60_000, 4, 0, field=131071).plan("charpoly"),
    ],
    ids=["lanes", "primes", "lifting", "points", "recurrence"],
)
def test_a_long_run_reports_its_progress_and_stops_on_ctrl_c(plan, monkeypatch):
    reports, before = [], set(threading.enumerate())

    def report(_, fraction):
        reports.append(fraction)
        if len(reports) == 1:
            _thread.interrupt_main()

    monkeypatch.setattr(loop, "LONG_SECONDS", 0)
    monkeypatch.setattr(Timeline, "report", report)
    with pytest.raises(KeyboardInterrupt):
        plan().run()
    for worker in (x for x in set(threading.enumerate()) - before if x.name == "qsgraph"):
        worker.join(60)
        assert not worker.is_alive()
    assert 0 < reports[0] <= max(reports) < 1
