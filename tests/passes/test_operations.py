import pytest
import sympy

from qsgraph.exec.operations import IMPLEMENTATIONS
from qsgraph.ir.spec import Spec
from qsgraph.passes.operations import CATALOGUE

NAMES = {
    name: sympy.Symbol(name)
    for name in ["n", "s", "t", "v", "old_t", "rows", "inner", "columns", "entries"]
}
n, s, t, v, old_t, rows, inner, columns, entries = NAMES.values()
BRUHAT, SQUARE = Spec("bruhat", n, n, 4, s, s), Spec("dense", n, n, 4, s, s)
SSS, SPARSE = Spec("sss", n, n, 4, s, s, t), Spec("sparse", n, n, 4, s, s, entries=entries)
PERMUTATION, DENSE = Spec("permutation", n, n, 4, s, s), Spec("dense", rows, columns, 4)
STRUCTURED = BRUHAT, SSS, SPARSE, PERMUTATION

ARGUMENTS = {
    "transpose": [(x,) for x in STRUCTURED],
    "scale": [(x, 2) for x in (BRUHAT, SSS, SPARSE, DENSE)],
    "add_dense": [(DENSE, DENSE)],
    "add_sss": [(SSS, SSS)],
    "multiply_dense": [(Spec("dense", rows, inner, 4), Spec("dense", inner, columns, 4))],
    "multiply_sss": [(SSS, SSS)],
    "apply": [(x, Spec("dense", n, v, 4)) for x in STRUCTURED],
    "apply_right": [(Spec("dense", v, n, 4), x) for x in STRUCTURED],
    "bruhat_to_sss": [(BRUHAT, t)],
    "sparse_to_sss": [(SPARSE, t)],
    "outer_to_sss": [(Spec("dense", n, s, 4), Spec("dense", s, n, 4), t)],
    "regroup": [(SSS._replace(block=old_t), t)],
    "minimise": [(SSS,)],
    "compress": [(SQUARE, (s, s))],
    "expand_bruhat": [(BRUHAT,)],
    "expand_sparse": [(SPARSE,)],
    "permutation_to_sparse": [(PERMUTATION,)],
    "widen": [(DENSE,)],
}


def test_every_operation_can_run():
    assert CATALOGUE.keys() == IMPLEMENTATIONS.keys()


@pytest.mark.parametrize("name", CATALOGUE)
def test_the_printed_formula_is_the_cost(name):
    for arguments in ARGUMENTS[name]:
        estimate = CATALOGUE[name].estimate(*arguments)
        text = estimate.formula.replace("·", "*").replace("²", "**2").replace("³", "**3")
        assert sympy.expand(sympy.sympify(text, NAMES) - estimate.work.operations) == 0
