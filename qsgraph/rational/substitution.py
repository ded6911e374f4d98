"""Long solutions of sparse systems: a few unknowns by lifting, and the rest from those.

An equation gives its last unknown from the earlier ones, so a band needs only its first few.
The determinant is a denominator of them all. That leaves exact divisions by the matrix's own
entries, where lifting would rebuild each fraction by products of long numbers.
"""

import numpy as np

from qsgraph.base.cancellation import CANCELLATION
from qsgraph.ir.nodes import Determinant, Inverse, Node, Solve
from qsgraph.kernels.arrays import Array
from qsgraph.rational import determinants, lifting, numbers
from qsgraph.rational.method import Context, Method, Price, product_seconds, serving
from qsgraph.rational.numbers import Big
from qsgraph.rational.sketch import sketch
from qsgraph.rational.value import Exact, leaf_of, value_of

_COPIES = 2  # of the size of the solution, beside it: the scaled right side, and the numerators


def _giving_rows(a: Exact) -> Array:
    """Return, for each unknown, an equation that ends with it, or -1."""
    is_last = np.diff(a.rows, append=-1) != 0
    rows = np.full(a.shape[1], -1)
    rows[a.columns[is_last]] = a.rows[is_last]
    rows[:1] = -1  # so that lifting has something to find
    return rows


def _solve(node: Node, context: Context) -> Exact:
    a, b = lifting.with_whole_rows(*map(value_of, node.operands))
    giving = _giving_rows(a)
    (free,) = np.nonzero(giving < 0)
    known = lifting.solution(a, b, context, lifting.Wanted(free, _COPIES * sketch(node).nbytes))
    if known.shape == b.shape:
        return known
    denominator = (
        abs(context.evaluate(Determinant(leaf_of(a))).values.item()) * b.common_denominator
    )
    x, right_side = np.zeros(b.shape, object), _numerators(b, denominator)
    x[free] = _numerators(known, denominator)
    for k in range(b.shape[1]):
        x[:, k] = _substituted(a, giving, x[:, k].tolist(), right_side[:, k].tolist())
    return Exact.from_array(x, denominator)


def _numerators(x: Exact, denominator: Big) -> Array:
    whole = x.scaled(x.common_denominator)
    return whole.spread(
        numbers.big(numbers.times(whole.values, denominator // x.common_denominator))
    )


def _substituted(a: Exact, giving: Array, x: list[Big], b: list[Big]) -> list[Big]:
    starts = np.searchsorted(a.rows, np.arange(a.shape[0] + 1)).tolist()
    columns, values = a.columns.tolist(), numbers.big(a.values).tolist()
    for j, i in enumerate(giving.tolist()):
        if i >= 0:
            CANCELLATION.get().check()
            rest, last = b[i], starts[i + 1] - 1
            for k in range(starts[i], last):
                rest -= values[k] * x[columns[k]]
            x[j] = rest // values[last]
    return x


def _price(node: Node) -> Price | None:
    """A matrix that is not yet computed is hoped to fill its band."""
    matrix = node.operands[0]
    a, x, value = sketch(matrix), sketch(node), value_of(matrix)
    (n, v), bits = x.shape, x.bits
    free = int((_giving_rows(value) < 0).sum() if isinstance(value, Exact) else max(a.above, 1))
    if 2 * free > n:
        return None
    lifted, scale = (
        lifting.price_of_rows(node, free),
        determinants.price_in_lanes(Determinant(matrix)),
    )
    count = v * (2 * a.entries + 4 * n)
    return lifted._replace(
        formula=f"{lifted.formula} + 2·entries·v",
        operations=lifted.operations + 2 * a.entries * v,
        seconds=lifted.seconds + scale.seconds + count * product_seconds(bits, a.bits),
        scratch_bytes=max(lifted.scratch_bytes, scale.scratch_bytes, _COPIES * x.nbytes),
    )


METHODS = (
    Method("substitute", "solve_by_substitution", serving(Solve, Inverse), _price, _solve, True),
)
