"""Interpreted kernels against compiled ones. `pytest --interpreted` does so for any other test."""

from contextlib import suppress
from itertools import cycle

import galois
import numpy as np
import pytest
import scipy.sparse

import qsgraph as qs
from qsgraph.base import compiling
from qsgraph.base.compiling import forcing
from qsgraph.base.fields import as_field
from qsgraph.exec.kernels import all_variants
from qsgraph.kernels import dense, entrywise, sweeps
from qsgraph.kernels.jit import compiler
from qsgraph.kernels.jit.interpreter import can_interpret

FIELDS = [2, 131071, 2**32 - 5, 2**64 - 59, galois.GF(2**8), galois.GF(3**4)]
each_field = pytest.mark.parametrize("field", FIELDS, ids=lambda x: str(as_field(x)))
N = 12


def drawn(field, seed, *shape):
    ours = as_field(field)
    return np.random.default_rng(seed).integers(0, ours.order, shape, ours.storage)


def operands(field):
    full, kept = drawn(field, 0, N, N), np.random.default_rng(1).random((N, N)) < 0.2
    yield qs.matrix(full, field=field)
    yield qs.matrix(scipy.sparse.coo_array(full * kept), field=field)
    yield qs.banded({k: full.diagonal(k) for k in (-2, 0, 1)}, n=N, field=field)
    yield qs.random(N, (2, 1), seed=2, field=field)
    yield qs.embed(drawn(field, 3, 5, 2, 2), [0, 3, 4, 9, 3], N, field=field)


def seen(job):
    """Return all that a user can see of an answer."""
    try:
        answer = job()
        answer = answer.evaluate() if isinstance(answer, qs.Matrix) else answer
    except qs.InconsistentSystemError as error:
        return np.asarray(error.certificate).tolist()
    except qs.SingularMatrixError as error:
        return str(error)
    if not isinstance(answer, qs.Matrix):
        return np.asarray(answer).tolist()
    return answer.format, answer.nbytes, answer.to_numpy().tolist()


def answers(field):
    b = qs.matrix(drawn(field, 4, N), field=field)
    jobs = (
        *(qs.Matrix.det, qs.Matrix.rank, qs.Matrix.orders, qs.Matrix.charpoly, qs.Matrix.inv),
        *(lambda A: A, lambda A: A @ A.T + 3 * A, lambda A: A @ b, lambda A: A.solve(b)),
        *(lambda A: A[:-3].null_space(), lambda A: A[:-3].solve_any(b[:-3])),
        lambda A: A[:, :-3].solve_any(b),
    )
    return [seen(lambda: job(A)) for A in operands(field) for job in jobs]  # noqa: B023


@each_field
def test_users_see_the_same_either_way(field):
    with forcing("interpreted"):
        interpreted = answers(field)
    with forcing("compiled"):
        assert answers(field) == interpreted


@each_field
@pytest.mark.parametrize("first", [0, 1])
def test_one_job_may_change_its_way_at_any_call(field, first, monkeypatch):
    """These pass blocks from one kernel to the next, in the words of the field's kind."""

    def results():
        A = qs.random(70, (2, 3), seed=5, field=field) + qs.identity(70, field=field)
        found = [A.evaluate("det", ["sss"]), qs.matrix(A.to_numpy(), field=field).orders()]
        with suppress(qs.SingularMatrixError):
            found.append(A.inv().evaluate("dense", ["sss"]).to_numpy().tolist())
        return found

    expected, call = results(), compiler.Kernel.__call__
    tiers = cycle(["compiled", "interpreted", "compiled"][first:][:2])

    def in_turns(kernel, *arguments):
        monkeypatch.setattr(compiling, "forced_tier", next(tiers))
        return call(kernel, *arguments)

    monkeypatch.setattr(compiler.Kernel, "__call__", in_turns)
    assert results() == expected


@pytest.mark.parametrize("p", [2, 2**26 - 5, 2**32 - 5, 2**64 - 59])
def test_long_sums_of_the_largest_elements_do_not_overflow(p):
    field, terms = as_field(p), 70_000
    for entry in (p // 2, p - 1):
        row = np.full((1, terms), entry, field.storage)
        with forcing("interpreted"):
            assert dense.multiply(field, row, row.T).item() == terms * entry * entry % p


def test_indices_have_more_than_32_bits():
    p = 65537
    with forcing("interpreted"):
        table = sweeps._inverses.__wrapped__(as_field(p))
    assert (table[1:].view(np.int32) * np.arange(1, len(table)) % p == 1).all()


def test_the_same_arguments_are_refused():
    with forcing("interpreted"), pytest.raises(TypeError, match="uint32"):
        entrywise.scale(as_field(7), 2, np.ones(3, np.uint32))


def test_no_kernel_has_to_be_compiled():
    kernels = {kernel for kernel, _ in all_variants(as_field(131071)) if kernel._for_python}
    lacking = {kernel._symbol for kernel in kernels if not can_interpret(kernel)}
    assert kernels
    assert not lacking
