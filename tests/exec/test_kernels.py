"""Compiling ahead of time takes minutes, so these only look at what would be compiled."""

from contextlib import suppress

import galois
import numpy as np
import pytest
from click.testing import CliRunner

import qsgraph as qs
from qsgraph.base.fields import as_field
from qsgraph.cli import main
from qsgraph.exec import kernels
from qsgraph.factor.band import elimination
from qsgraph.kernels import entrywise
from qsgraph.kernels.arithmetic import scalars
from qsgraph.kernels.jit import cache, compiler


@pytest.mark.parametrize("field", [2, 131071, galois.GF(3**4)], ids=lambda x: str(as_field(x)))
def test_all_that_jobs_call_is_listed(field, monkeypatch):
    listed, called = set(kernels.all_variants(as_field(field))), set()
    call = compiler.Kernel.__call__

    def noting(kernel, first, *rest):
        called.update([(kernel, kernel.binding(first)), *getattr(first, "needs", ())])
        return call(kernel, first, *rest)

    monkeypatch.setattr(compiler.Kernel, "__call__", noting)
    A = qs.random(300, 2, seed=0, field=field)
    T = qs.banded({-1: 1, 0: 1, 1: 1}, n=300, field=field)
    (A @ T + A).evaluate(), (A @ np.ones((300, 40), int)).to_numpy(), T[:200].null_space()
    A.det(), T.charpoly(), qs.det_polynomial([T, T @ T])
    with suppress(qs.SingularMatrixError):
        A.inv().evaluate(formats=["sss"])
    assert called <= listed


def test_long_narrow_matrices_have_their_widths():
    variants = kernels.all_variants(as_field(131071))
    widths = {x.constant for kernel, x in variants if kernel is elimination._eliminate}
    assert widths == set(range(6))


@pytest.mark.parametrize(
    ("options", "order"), [([], 131071), (["--field", "QQ"], 2**24 - 3), (["--field", "2^8"], 256)]
)
def test_the_command_compiles_the_list(options, order, monkeypatch):
    fields = []

    def few(field):
        fields.append(field.order)
        return [(x, x.binding(scalars(field))) for x in compiler.kernels_in(entrywise)]

    monkeypatch.setattr(kernels, "all_variants", few)
    result = CliRunner().invoke(main, ["compile", *options])
    assert (result.exit_code, fields) == (0, [order])
    assert "are compiled" in result.output


def test_the_command_refuses_if_nothing_could_be_kept(monkeypatch):
    monkeypatch.setattr(cache, "_folder", lambda: None)
    result = CliRunner().invoke(main, ["compile"])
    assert result.exit_code == 1
    assert "QSGRAPH_CACHE_DIR" in result.output
