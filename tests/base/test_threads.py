import contextlib
import gc
import multiprocessing
import subprocess
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  (its BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

import qsgraph as qs
from qsgraph.base import threads
from qsgraph.exec.implementations import IMPLEMENTATIONS
from qsgraph.exec.supervise import supervised
from qsgraph.passes.cost import products
from tests import oracle

LARGE = 10**9


@pytest.fixture(autouse=True)
def default_afterwards():
    yield
    qs.set_threads(None)


def blas_threads():
    return {
        pool["num_threads"] for pool in threadpool_info() if "libscipy_openblas" in pool["filepath"]
    }


@pytest.mark.parametrize("p", [2, 131071, 2**61 - 1])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_any_number_of_threads_gives_the_right_result(p, count, monkeypatch):
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 1)
    qs.set_threads(count)
    n, rng = 170, np.random.default_rng(0)
    lower, upper = (qs.tril(qs.random(n, s, rng, field=p), -1) for s in (5, 9))
    one = qs.identity(n, field=p)
    A = ((lower + one) @ (upper + one).T).evaluate("bruhat", ["sss"])
    a, x = A.to_numpy(), rng.integers(0, p, (n, 200))
    assert np.array_equal(
        a, oracle.multiply((lower + one).to_numpy(), (upper + one).T.to_numpy(), p)
    )
    assert np.array_equal((A @ x).evaluate(formats=["bruhat"]).to_numpy(), oracle.multiply(a, x, p))
    assert np.array_equal(qs.matrix(a - p, field=p).evaluate("bruhat").to_numpy(), a)
    inverse = A.inv().evaluate("bruhat", ["sss"]).to_numpy()
    assert np.array_equal(oracle.multiply(a, inverse, p), np.eye(n))
    solution = A.solve(x[:, :3]).evaluate(formats=["sss"]).to_numpy()
    assert np.array_equal(oracle.multiply(a, solution, p), x[:, :3])
    assert A.evaluate("det", ["sss"]) == 1


def test_jobs_run_at_the_same_time():
    qs.set_threads(3)
    barrier = threading.Barrier(3, timeout=30)
    assert sorted(threads.side_by_side(LARGE, *[barrier.wait] * 3)) == [0, 1, 2]


def test_one_thread_means_the_callers():
    qs.set_threads(1)
    assert qs.get_threads() == 1
    assert set(threads.side_by_side(LARGE, *[threading.get_ident] * 4)) == {threading.get_ident()}


def test_an_error_in_any_job_reaches_the_caller():
    qs.set_threads(2)
    with pytest.raises(ZeroDivisionError):
        threads.side_by_side(LARGE, lambda: 1, lambda: 1 // 0)


def test_jobs_within_jobs_do_not_wait_for_each_other():
    qs.set_threads(2)

    def outer():
        return sum(threads.side_by_side(LARGE, lambda: 1, lambda: 2))

    assert threads.side_by_side(LARGE, outer, outer, outer) == [3, 3, 3]


def test_blas_has_one_thread_beside_ours_and_gets_its_own_back():
    qs.set_threads(2)
    with threadpool_limits(2):
        assert threads.side_by_side(LARGE, blas_threads, blas_threads) == [{1}, {1}]
        assert blas_threads() == {2}


@pytest.mark.parametrize(("ours", "theirs", "expected"), [(1, 2, 1), (2, 2, 2), (2, 1, 1)])
@pytest.mark.parametrize("progress", [False, True], ids=["here", "on another thread"])
def test_a_dense_product_keeps_to_both_settings(ours, theirs, expected, progress, monkeypatch):
    seen = []
    monkeypatch.setitem(
        IMPLEMENTATIONS, products.multiply_dense, lambda x, y: seen.append(blas_threads()) or x
    )
    A = qs.matrix(np.random.default_rng(0).integers(0, 7, (500, 500)), field=7)
    qs.set_threads(ours)
    with threadpool_limits(theirs):
        (A @ A).evaluate("dense", ["dense"], progress=progress)
        assert blas_threads() == {theirs}
    assert seen == [{expected}]


def determinant_of_a_square(seed):
    return (qs.random(3000, 4, seed, field=131071) ** 2).evaluate().det()


def test_users_threads_share_the_helpers():
    expected = [qs.random(3000, 4, seed, field=131071).det() ** 2 % 131071 for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(determinant_of_a_square, range(8))) == expected


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_gets_helpers_of_its_own():
    qs.set_threads(2)
    expected = determinant_of_a_square(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(determinant_of_a_square, [0]).get(60) == expected


@pytest.mark.parametrize("count", [0, -1, 1.5, "2"])
def test_a_bad_count_is_refused(count):
    with pytest.raises(qs.ArgumentError, match="positive integer"):
        qs.set_threads(count)


def test_an_error_waits_for_the_job_beside_it():
    qs.set_threads(2)
    has_begun, has_ended = threading.Event(), threading.Event()

    def slow():
        has_begun.set()
        time.sleep(0.2)
        has_ended.set()

    with pytest.raises(ZeroDivisionError):
        threads.side_by_side(LARGE, lambda: has_begun.wait(30) // 0, slow)
    assert has_ended.is_set()


def test_work_goes_on_while_python_exits():
    script = (
        "import atexit, qsgraph as qs; qs.set_threads(2); A = qs.random(3000, 4, 0, field=7)\n"
        "A.T.evaluate(); import qsgraph.exec.replan, tqdm.auto\n"
        "atexit.register(lambda: print((A @ A).evaluate(progress=True).orders()))"
    )
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.stdout == "(8, 8)\n"


def test_a_helpers_error_leaves_no_cycle_that_holds_the_data():
    qs.set_threads(2)
    has_begun, data = threading.Event(), np.zeros(1)
    alive = weakref.ref(data)

    def failing(data):
        has_begun.set()
        raise ZeroDivisionError

    gc.disable()
    try:
        with contextlib.suppress(ZeroDivisionError):
            threads.side_by_side(LARGE, partial(has_begun.wait, 30), partial(failing, data))
        del data
        threads._helpers(1).submit(int).result()  # so that the helper has let go
        assert alive() is None
    finally:
        gc.enable()


class PerThreadBlas(threading.local):
    """MKL's setting, as threadpoolctl reaches it."""

    internal_api, num_threads = "mkl", 8

    def set_num_threads(self, count):
        self.num_threads = count


def test_a_blas_with_a_setting_for_each_thread(monkeypatch):
    blas, both = PerThreadBlas(), threading.Barrier(2, timeout=20)
    monkeypatch.setattr("qsgraph.base.blas_threads._libraries", lambda is_own: [blas] * is_own)

    def setting():
        both.wait()
        return blas.num_threads

    qs.set_threads(4)
    assert threads.side_by_side(LARGE, setting, setting) == [1, 1]
    for theirs, expected in ((8, 4), (3, 3)):
        blas.set_num_threads(theirs)
        assert supervised(lambda: blas.num_threads, float, False) == expected
        assert blas.num_threads == theirs
