import pickle

import networkx
import numpy as np
import pytest
import sympy

import qsgraph as qs

P = 131071
N = 20_000
A, B, C = (qs.random(N, (2, 3), i, field=P, name=name) for i, name in enumerate("ABC"))
X = qs.matrix(np.arange(N), field=P, name="x")


def operations(lazy, **options):
    return [step.operation for step in lazy.plan(**options).steps]


def test_a_plan_reads_without_a_manual():
    lines = str((A @ B @ X).plan()).splitlines()
    assert lines[0].split() == ["A", "@", "B", "@", "x", "GF(131071),", "20,000", "x", "1"]
    assert lines[1].startswith("planned  8.8e+05 operations, about ")
    assert lines[2].startswith("as written  ")
    assert lines[4:] == [
        "  step  operation     format  orders  operations  formula",
        "  t1    apply(B, x)   dense           4.4e+05     n·v·(8·s + 2)",
        "  t2    apply(A, t1)  dense           4.4e+05     n·v·(8·s + 2)",
        "",
        "rewrites: flatten_products",
    ]


def test_the_expression_is_printed_with_its_parentheses():
    text = str((A @ (B - C).T + 3 * (A @ (B @ C))).plan())
    assert text.startswith("A @ (B - C).T + 3 * (A @ (B @ C))  ")


def test_vectors_go_through_sums_and_products_one_factor_at_a_time():
    shared = A @ B
    operator = shared @ C + 3 * shared.T
    for lazy in (operator @ X, X @ operator, X @ (operator @ operator) @ X):
        assert {step.format for step in lazy.plan().steps} <= {"dense", "bruhat"}
        assert "multiply" not in operations(lazy)[:-1] or lazy.ndim == 0
        assert "distribute" in lazy.plan().rewrites
    stored = operator.evaluate()
    assert np.array_equal(operator @ X, stored @ X)
    assert np.array_equal(X @ operator, X @ stored)


def test_low_rank_factors_stay_thin_and_join_sums_as_generators():
    u = np.arange(2 * N).reshape(N, 2)
    update = qs.low_rank(u, u, field=P)
    assert operations(A @ update @ B).count("outer") == 1
    assert "multiply" not in operations(A @ update @ B)
    assert (A + update).evaluate().orders() == (4, 5)


def test_a_chain_turns_dense_only_when_that_is_cheaper():
    small = [qs.random(200, 20, i, field=P) for i in range(40)]
    assert qs.prod(small).plan().steps[-1].format == "dense"
    assert "dense" not in {step.format for step in qs.prod([A, B, C] * 10).plan().steps}


def test_equal_sub_products_are_computed_once():
    assert operations(A @ B @ C + (A @ B @ C).T).count("multiply") == 2
    assert operations(qs.prod([A] * 64)).count("multiply") < 16


def test_formats_are_forced():
    small = qs.random(20, 2, field=P)
    assert "sss" not in {step.format for step in (small @ small).plan().steps}
    assert operations(small @ small, formats=["sss"])[:2] == ["to_sss", "multiply"]
    assert operations(A @ B, formats=["dense"], memory_limit="1TB").count("expand") == 2
    assert operations(A @ B @ C, formats=["bruhat"]).count("minimise") == 2


def test_dense_inputs_are_measured_only_where_structure_could_win():
    dense = qs.random(1500, 2, field=P).to_numpy()
    a = qs.matrix(dense, field=P, name="a")
    assert "measured" not in str((a @ np.ones(1500)).plan())
    assert "measured while planning: the orders of a are (2, 2)" in str((a @ a).plan())
    assert (a @ a).evaluate().format == "bruhat"
    full = qs.matrix(np.random.default_rng(0).integers(0, P, (300, 300)), field=P)
    assert "too high" in str((full @ full).plan())
    assert operations(full @ full) == ["multiply"]


def test_a_plan_that_cannot_fit_is_refused():
    big = qs.banded({0: 1, 1: 1}, 10**6, field=P)
    with pytest.raises(qs.MemoryLimitError, match=r"1,000,000 x 1,000,000 result needs 8 TB"):
        big.to_numpy()
    for limit in (0, 1000, "2 kB"):
        with pytest.raises(MemoryError, match="at its peak"):
            (A @ B).plan(memory_limit=limit)
    assert (A @ B).plan(memory_limit="1GiB").peak_bytes < 2**30


@pytest.mark.parametrize(
    "options",
    [{"output": "csr"}, {"formats": ["hss"]}, {"formats": []}, {"memory_limit": "lots"},
     {"memory_limit": -1}, {"memory_limit": float("nan")}, {"assume": {"n": 3}}],
)  # fmt: skip
def test_bad_options(options):
    with pytest.raises(qs.ArgumentError):
        A.plan(**options)


def test_only_square_matrices_have_generators():
    with pytest.raises(qs.ShapeError, match="only a square matrix"):
        X.orders()


def test_a_plan_runs_many_times_and_pickles():
    plan = (A @ B @ X).plan()
    expected = A @ (B @ X).to_numpy()
    for copy in (plan, plan, pickle.loads(pickle.dumps(plan))):
        assert np.array_equal(copy.run(), expected)


def test_to_networkx():
    graph = (A @ B + A).plan().to_networkx()
    assert networkx.is_directed_acyclic_graph(graph)
    assert {data["name"] for node, data in graph.nodes.items() if not graph.pred[node]} == {
        "A",
        "B",
    }


class TestSymbols:
    S, T = (qs.symbol(name, "n", ("s", "s")) for name in "ST")

    def test_costs_are_formulas(self):
        n, s = sympy.symbols("n s")
        plan = (self.S @ self.T).plan()
        assert sympy.degree(plan.cost, n) == 1
        assert plan.steps[-1].orders == (2 * s, 2 * s)
        assert "assuming n = 1,000,000, s = 16" in str(plan)

    @pytest.mark.parametrize(("n", "p"), [(7, 2), (300, P)])
    def test_one_plan_takes_many_inputs(self, n, p):
        plan = (self.S @ self.T - 2 * self.S.T + self.T - self.T).plan()
        s, t = (qs.random(n, (2, 1), seed, field=p) for seed in (0, 1))
        assert np.array_equal(plan.run({"S": s, "T": t.to_numpy()}), s @ t - 2 * s.T)

    def test_inputs_are_checked(self):
        fixed = qs.symbol("F", N, (2, 2), field=P).plan()
        for inputs, error in (
            ({}, qs.ArgumentError),
            ({"F": A, "G": A}, qs.ArgumentError),
            ({"F": A}, qs.OrderError),
            ({"F": np.eye(3)}, qs.ShapeError),
            ({"F": qs.identity(N, field=2)}, qs.FieldError),
        ):
            with pytest.raises(error):
                fixed.run(inputs)
        with pytest.raises(qs.ShapeError, match="must be"):
            (self.S @ self.T).plan().run({"S": A, "T": qs.identity(3, field=P)})

    def test_one_name_means_one_symbol(self):
        with pytest.raises(qs.ArgumentError, match="two different symbols"):
            (self.S @ qs.symbol("S", "n", 1)).plan()
