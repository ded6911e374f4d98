"""When kernels are compiled. The clock is a counter, so nothing here depends on speed."""

import itertools
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

import qsgraph as qs
from qsgraph.base.compiling import Expecting, expected_seconds, forcing
from qsgraph.base.fields import as_field
from qsgraph.kernels import entrywise
from qsgraph.kernels.jit import compiler, tiers
from tests.processes import python

SMALL_JOBS = """
import sys
import numpy as np
import qsgraph as qs
from qsgraph.cli import main
from qsgraph.kernels.jit import compiler, tiers

compiler.Kernel._compile = lambda kernel, _: sys.exit(f"{kernel._symbol} was compiled")
tiers.charge = lambda *_: None  # as if each job had a process to itself
for field in (2, 131071, qs.QQ):
    T = qs.banded({-1: -1, 0: 2, 1: -1}, n=50, field=field)
    D = qs.matrix(np.random.default_rng(0).integers(0, 9, (50, 50)), field=field)
    for A in (T, D if field is qs.QQ else qs.random(50, 3, seed=0, field=field)):
        str((A @ T.inv()).plan()), (A @ T.inv() + A).evaluate(), A[:40].null_space()
        A.det(), A.rank(), A.orders(), A.charpoly(), A.solve_any(A @ np.arange(50)).to_numpy()
        A.rref(), qs.leu(A), A.factorized().T.rank()
main(["eval", "det(A)", "A=examples/cycle.mtx", "--field", "131071"])
"""


@pytest.fixture
def ways(monkeypatch):
    """Start as if scaling had never been compiled, and list how each call goes. One takes 0.5 s."""
    kernel, interpret, ways = entrywise._add_multiple, compiler.interpret, []
    clock = SimpleNamespace(thread_time=itertools.count(0, 0.5).__next__)
    monkeypatch.setattr(kernel, "_code", {})
    monkeypatch.setattr(kernel, "_in_cache", {})
    monkeypatch.setattr(kernel, "_dispatchers", {})
    monkeypatch.setattr(compiler, "is_cached", lambda _: False)
    monkeypatch.setattr(compiler, "time", clock)
    monkeypatch.setattr(tiers, "_spent", defaultdict(float))
    monkeypatch.setattr(compiler, "interpret", lambda *x: ways.append(x[0]) or interpret(*x))
    with forcing(None):
        yield ways


def scale(count):
    assert set(entrywise.scale(as_field(7), 3, np.full(count, 4, np.uint8))) == {5}


def test_a_loop_is_compiled_once_it_has_paid_for_that(ways):
    for _ in range(20):
        scale(3)
    assert len(ways) == tiers.PATIENCE_SECONDS / 0.5


def test_a_large_call_is_compiled_at_once_and_serves_small_ones(ways):
    scale(10**6), scale(3)
    assert not ways


def test_a_small_call_is_compiled_within_a_long_job(ways):
    with Expecting(lambda: 60.0), Expecting(lambda: 0.0):
        scale(3)
    assert not ways


def test_what_is_in_the_cache_is_loaded(ways, monkeypatch):
    monkeypatch.setattr(compiler, "has_any", lambda _: True)
    monkeypatch.setattr(compiler, "is_cached", lambda _: True)
    scale(3)
    assert not ways


@pytest.mark.parametrize(("n", "is_long"), [(50, False), (100_000, True)])
def test_a_run_tells_the_kernels_how_long_it_would_take(n, is_long, monkeypatch):
    A, told, call = qs.random(n, 4, seed=0, field=131071), [], compiler.Kernel.__call__
    plan = (A @ A.T).plan()
    monkeypatch.setattr(
        compiler.Kernel, "__call__", lambda *x: told.append(expected_seconds()) or call(*x)
    )
    plan.run()
    assert {seconds > tiers.PATIENCE_SECONDS for seconds in told} == {is_long}


def test_small_jobs_compile_nothing(tmp_path, monkeypatch, request):
    monkeypatch.chdir(request.config.rootpath)
    assert python(SMALL_JOBS, QSGRAPH_CACHE_DIR=str(tmp_path)) == "320\n"
