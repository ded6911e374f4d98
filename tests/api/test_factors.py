"""Factorizations as users get them. tests/factor has each kind."""

import pickle

import galois
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import qsgraph as qs
from qsgraph.exec import questions
from qsgraph.testing import reference
from tests import cases, oracle
from tests.api.test_any_system import check_solution
from tests.factor.checks import check_basis, check_leu, check_pluq, right_sides, systems

P = 131071
primes = st.just(2) | cases.primes
small = st.integers(0, 9) | st.integers(10, 36)


@st.composite
def matrices(draw, p, sizes=cases.sizes):
    """An expression, or a matrix with a hard rank profile in some format."""
    if draw(st.booleans()):
        m = draw(sizes)
        return draw(cases.expressions(p, m, draw(st.just(m) | sizes), depth=1))
    a = draw(systems(p, sizes))
    sparse = qs.matrix(scipy.sparse.coo_array(a.astype(np.uint64)), field=p)
    output = draw(st.sampled_from(["auto", "dense", "bruhat"][: 2 + (len(a) == a.shape[1])]))
    return cases.Case(sparse.evaluate(output), a)


def operations(plan):
    return [step.operation for step in plan.steps]


def eliminations(plan):
    steps = plan._planning.program.instructions
    asked = (x for x in steps if x.operation.label.endswith(("factor", "solve", "det", "rank")))
    return sum(not x.operation.name.startswith("factors_") for x in asked)


def grid(k, p=P):
    path = scipy.sparse.diags_array([1, 1], offsets=[-1, 1], shape=(k, k), dtype=int)
    return qs.matrix(scipy.sparse.kronsum(path, path + 5 * np.eye(k, dtype=int)), field=p)


def thinned(n, p):
    """A generator with zero lines, whose pivots leave the diagonal in any field."""
    keep = [qs.diagonal(x, field=p) for x in np.random.default_rng(0).random((2, n)) < 0.9]
    return (keep[0] @ qs.random(n, (2, 3), 0, field=p) @ keep[1]).evaluate("bruhat")


@given(st.data(), primes)
def test_a_factorized_matrix_answers_without_eliminating(data, p):
    X, a = data.draw(matrices(p))
    F = pickle.loads(pickle.dumps(X.factorized()))
    assert np.array_equal(F, a)
    for Y, y in ((F, a), (F.T, a.T)):
        b = data.draw(right_sides(p, y))
        plans = [Y.plan("rank"), Y.plan("null_space"), Y.solve_any(b).plan()]
        assert plans[0].run() == oracle.rank(y, p)
        check_basis(plans[1].run().to_numpy(), y, p)
        x = check_solution(lambda plan=plans[2]: plan.run().to_numpy(), y, b, p)
        if x and max(a.shape) < 30:  # so nothing is reordered
            assert {j for j, row in enumerate(x) if any(row)} <= set(oracle.rref(y, p)[1])
        if len(a) == a.shape[1]:
            plans += [Y.plan("det"), (Y.inv() @ b).plan()]
            determinant = int(oracle.to_flint(y, p).det())
            assert plans[3].run() == determinant
            if determinant:
                assert np.array_equal(oracle.multiply(y, plans[4].run().to_numpy(), p), b)
            else:
                with pytest.raises(qs.SingularMatrixError):
                    plans[4].run()
        if b.shape[1] != len(b):  # or else the solution may be a generator
            names = {x.operation.name for y in plans for x in y._planning.program.instructions}
            assert not names & {x.name for x, kind in questions.declared.OF_KINDS.items() if kind}
            assert not any(map(eliminations, plans))


@pytest.mark.parametrize("X", [grid(12), thinned(90, P), qs.matrix(np.eye(70, 90), field=P)])
def test_the_factors_are_counted_and_not_saved(X, tmp_path):
    F = X.factorized()
    assert (F.format, F.factorized().nbytes) == (X.format, F.nbytes)
    assert F.nbytes > X.nbytes
    assert F.evaluate().nbytes == F.nbytes or F.evaluate().format != F.format
    for name, Y in ("f.qsg", F), ("x.qsg", X):
        qs.save(tmp_path / name, Y)
    assert (tmp_path / "f.qsg").read_bytes() == (tmp_path / "x.qsg").read_bytes()


def test_a_factorized_matrix_keeps_its_structure_for_other_uses():
    A, v = qs.random(50_000, 2, 0, field=P), np.arange(50_000)
    F = A.factorized()
    assert operations((F @ F + F.inv()).plan()) == operations((A @ A + A.inv()).plan())
    assert F.solve(A @ v) == F.T.solve(A.T @ v) == v
    assert (3 * F).det() == (3 * A).det()


@pytest.mark.parametrize("p", [2, P])
def test_one_expression_eliminates_a_matrix_once(p):
    G, b = grid(60, p), np.arange(3600)
    x = G.solve(G.T.solve(G.solve(b)))
    assert eliminations(x.plan()) == 1
    assert G @ (G.T @ (G @ x.evaluate()).evaluate()).evaluate() == b


def test_shared_factors_name_their_matrix():
    S = qs.matrix(scipy.sparse.block_diag([grid(40).to_scipy(), [[0]]]), field=P, name="S")
    x = S.solve(S.solve(np.ones(1601)))
    assert "factor" in operations(x.plan())
    for y in (x, S.factorized().solve(np.ones(1601))):
        with pytest.raises(qs.SingularMatrixError, match=r"^S is singular"):
            y.evaluate()


@given(st.data(), primes)
def test_leu_pluq_and_the_profile_of_any_matrix(data, p):
    X, a = data.draw(matrices(p, small))
    X = X.factorized() if data.draw(st.booleans()) else X
    profile = oracle.rank_profile(a, p)
    assert qs.rank_profile(X) == profile
    check_leu([x.to_numpy() for x in qs.leu(X)], a, p, profile)
    check_pluq([x.to_numpy() for x in qs.pluq(X)], a, p, profile)


@given(st.data(), primes)
def test_the_echelon_form_is_flints(data, p):
    X, a = data.draw(matrices(p))
    expected, columns = oracle.rref(a, p)
    for Y in (X, X.factorized()):
        R, pivots = Y.rref()
        assert np.array_equal(R, expected)
        assert pivots == columns
        assert all(type(j) is int for j in pivots)


@pytest.mark.parametrize("order", [2**4, 3**2])
@pytest.mark.parametrize("output", ["dense", "bruhat"])
def test_extension_fields(order, output):
    field, rng = galois.GF(order), np.random.default_rng(0)
    a = field(np.triu(np.tril(rng.integers(0, order, (40, 40)) * (rng.random(40) < 0.7), 3), -2))
    X = qs.matrix(a).evaluate(output)
    L, E, U = (x.to_galois() for x in qs.leu(X))
    assert np.array_equal((L[:, :, None] * (E[:, :, None] * U).sum(axis=1)).sum(axis=1), a)
    assert np.array_equal(X.rref()[0].to_galois(), a.row_reduce())
    assert X @ X.factorized().solve_any(a[:, 5]) == a[:, 5]
    assert qs.from_generators(*X.to_generators(), field=field) == X


@pytest.mark.compiled
@pytest.mark.parametrize("p", [2, P])
def test_long_matrices_take_linear_memory(p):
    n, rng = 200_000, np.random.default_rng(0)  # a dense matrix would take 40 GB or more
    band = qs.banded({k: rng.integers(0, p, n - abs(k)) for k in (-1, 0, 1)}, field=p)
    v = rng.integers(0, p, n)
    for X in (band, qs.random(n, 2, 0, field=p), thinned(n, p)):
        L, E, U = qs.leu(X)
        assert L @ E @ U == X
        assert max(*L.orders(), *U.orders()) <= sum(X.orders())
        assert X is band or L.nbytes + U.nbytes <= 4 * X.nbytes
        assert qs.prod(factors := qs.pluq(X)) @ v == X @ v
        assert sum(x.nbytes for x in factors) < 200 * n
        assert len(qs.rank_profile(X)) == X.rank()
    R, pivots = band.rref()
    assert R.nbytes < 100 * n
    assert len(pivots) == band.rank()
    assert R @ band.null_space() == 0


def test_they_are_planned():
    A = qs.symbol("A", "n", "s")
    for question in ("leu", "pluq", "rank_profile", "rref"):
        plan = A.plan(question)
        assert operations(plan)[-1] == question
        (n,) = (x for x in plan.cost.free_symbols if x.name == "n")
        assert plan.cost.as_poly(n).degree() == 1
    X = thinned(40, 7)
    assert qs.prod(A.plan("leu").run({"A": X})) == X
    assert A.plan("rref").run({"A": X})[1] == X.rref()[1]
    assert np.array_equal(reference(X.factorized()), X)


@given(st.data(), primes, cases.sizes)
def test_classical_generators_are_minimal_and_mean_what_they_should(data, p, n):
    X, a = data.draw(cases.expressions(p, n, n, depth=1))
    d, lower, upper = X.to_generators()
    assert (lower[0].shape[1], upper[0].shape[1]) == oracle.orders(a, p)
    assert np.array_equal(oracle.from_generators(d, lower, upper, p), a)
    assert qs.from_generators(d, lower, upper, field=p) == X


@pytest.mark.compiled
@pytest.mark.parametrize("field", [P, qs.QQ], ids=str)
def test_an_input_keeps_its_format(field):
    n = 200_000
    T, v = qs.banded({-1: -1, 0: 2, 1: -1}, n, field=field), np.arange(n)
    A, x = qs.symbol("A", ("n", "n")), qs.symbol("x", ("n",))
    assert (A @ A @ x).plan().run({"A": T, "x": v}) == T @ (T @ v)
    assert (A + A.T).plan().run({"A": T}) == 2 * T


def test_a_factorized_input_is_not_eliminated_again(monkeypatch):
    F, b = grid(30).factorized(), np.arange(900)
    monkeypatch.setattr(questions, "ELIMINATIONS", {})
    plan = qs.symbol("A", ("n", "n")).solve(qs.symbol("b", ("n",))).plan()
    assert F @ plan.run({"A": F, "b": b}) == b


ASKED = [qs.leu, qs.pluq, qs.rank_profile, qs.Matrix.rref]
ASKED += [qs.Matrix.factorized, qs.Matrix.to_generators]


@pytest.mark.parametrize("ask", ASKED)
def test_a_vector_or_a_symbol_is_refused(ask):
    with pytest.raises(qs.ShapeError, match=r"\(3,\)"):
        ask(qs.matrix([1, 2, 3], field=7))
    with pytest.raises(qs.ArgumentError, match=r"no data for A.*run\(inputs"):
        ask(qs.symbol("A", 5, 1))


@pytest.mark.compiled
def test_a_result_that_cannot_fit_is_refused_with_a_way_out(monkeypatch):
    n = 20_000
    monkeypatch.setattr("qsgraph.exec.memory.available_bytes", lambda: 10**8)
    X = qs.banded({0: 1, 1: 1}, n, field=P) ** 2
    steps = scipy.sparse.diags_array([1, 1], offsets=[0, 1], shape=(n, n + 1), dtype=int)
    wide = qs.matrix(steps, field=P)
    assert wide.rref()[0].nbytes < 100 * n
    G = qs.random(n, 2, 0, field=P)[::2]  # its form has n²/8 entries
    with pytest.raises(qs.MemoryLimitError, match=r"echelon form.*null_space"):
        G.rref()
    assert G.null_space().shape == (n, n // 2)
    with pytest.raises(qs.MemoryLimitError, match=r'generator.*evaluate\("bruhat"\)'):
        (X**20).to_generators()
    assert (X**20).evaluate("bruhat").orders() == (0, 40)


@pytest.mark.parametrize("n", [3, 40, 150])
def test_operands_in_any_layout(n):
    """Transposes and slices are views, and a kernel may need its rows contiguous."""
    a, b = (cases.entries(np.random.default_rng(seed), P, (n, n)) for seed in (0, 1))
    A, B = (qs.matrix(x, field=P).evaluate("dense") for x in (a, b))
    copies = [qs.matrix(x.T.copy(), field=P) for x in (a, b)]
    found = qs.det_polynomial([A.T, B.T])
    assert np.array_equal(found, qs.det_polynomial(copies))
    assert sum(map(int, found)) % P == int(oracle.to_flint((a + b) % P, P).det())
    assert np.array_equal(A.T.charpoly(), A.charpoly())
    assert A.T[::-1, ::2].rref()[1] == oracle.rref(a.T[::-1, ::2], P)[1]


def test_the_users_limit_holds_for_an_echelon_form():
    wide = qs.random(1000, 2, 0, field=P)[:500]
    with pytest.raises(qs.MemoryLimitError, match=r"echelon form.*limit: 2 MB"):
        wide.evaluate("rref", memory_limit="2MB")


@pytest.mark.compiled
def test_a_product_that_cannot_be_stored_is_factorized_by_its_operands():
    n = 200_000
    X, v = qs.random(n, 1, 0, field=P) + qs.identity(n, field=P), np.arange(n)
    shuffle = qs.permutation(np.random.default_rng(0).permutation(n), field=P)
    with pytest.raises(qs.MemoryLimitError, match=r"P @ X.factorized"):
        (shuffle @ X).factorized()
    b = (shuffle @ X @ v).evaluate()
    assert shuffle @ X @ (shuffle @ X.factorized()).solve_any(b) == b
