"""The catalogue of operations, each with its result, its work and its memory.

The estimates are plain arithmetic, so they take numbers and SymPy expressions alike. Each
comes with a formula for people, in which every order is s, a square matrix is n x n, a
block has t indices, and there are v vectors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from qsgraph.ir.spec import INDEX_BYTES, Number, Spec
from qsgraph.passes.machine import Work

WORD_BYTES = 8


class Estimate(NamedTuple):
    result: Spec
    formula: str  # for `work.operations`
    work: Work
    scratch_bytes: Number = 0
    is_view: bool = False


@dataclass(frozen=True, eq=False)
class Operation:
    """`estimate` takes the operands' specs, and then the parameter if there is one."""

    name: str
    label: str  # what a printed plan calls it
    estimate: Callable[..., Estimate]


def _operation(label: str) -> Callable[[Callable[..., Estimate]], Operation]:
    return lambda estimate: Operation(estimate.__name__, label, estimate)


def _size(x: Spec) -> Number:
    return x.nbytes / x.itemsize


def _product_spec(x: Spec, y: Spec) -> Spec:
    result = Spec("dense", x.rows, y.columns, x.itemsize)
    if x.is_square and y.is_square:
        return result.with_orders(x.lower + y.lower, x.upper + y.upper)
    return result.with_orders(x.columns, x.columns)  # the rank is at most the inner dimension


# Operations that keep the format.


@_operation("transpose")
def transpose(x: Spec) -> Estimate:
    result = x._replace(rows=x.columns, columns=x.rows, lower=x.upper, upper=x.lower)
    if x.format == "permutation":
        return Estimate(result, "0", Work(0, 4 * x.rows), WORD_BYTES * x.rows)
    return Estimate(result, "0", Work(), is_view=True)


@_operation("scale")
def scale(x: Spec, factor: int) -> Estimate:
    formula, count = {
        "dense": ("rows·columns", x.rows * x.columns),
        "sparse": ("entries", x.entries),
        "bruhat": ("n·(2·s + 1)", x.rows * (x.width + 1)),
        "sss": ("n·(2·s + t)", x.rows * (x.width + x.block)),
    }[x.format]
    return Estimate(x, formula, Work(count, 2 * count))


@_operation("add")
def add_dense(x: Spec, y: Spec) -> Estimate:
    result = x.with_orders(x.lower + y.lower, x.upper + y.upper)
    return Estimate(result, "rows·columns", Work(_size(x), 3 * _size(x)))


@_operation("add")
def add_sss(x: Spec, y: Spec) -> Estimate:
    result = x._replace(lower=x.lower + y.lower, upper=x.upper + y.upper)
    return Estimate(result, "n·t", Work(x.rows * x.block, 2 * _size(result)))


# Products.


@_operation("multiply")
def multiply_dense(x: Spec, y: Spec) -> Estimate:
    result = _product_spec(x, y)
    words = _size(x) + _size(y) + _size(result)
    work = Work(2 * _size(x) * y.columns, 3 * words)
    return Estimate(result, "2·rows·inner·columns", work, WORD_BYTES * words)


@_operation("multiply")
def multiply_sss(x: Spec, y: Spec) -> Estimate:
    n, t = x.rows, x.block
    l1, u1, l2, u2 = x.lower, x.upper, y.lower, y.upper
    result = x._replace(lower=l1 + l2, upper=u1 + u2)
    couplings = l1 * u2 * (l1 + u2 + t) / t + u1 * l2 * (u1 + l2 + t) / t
    sides = sum(a * a + a * b + b * b + t * (a + b) for a, b in ((l1, l2), (u1, u2)))
    count = 2 * n * (couplings + sides + 2 * (l1 * u2 + u1 * l2) + t * (t + l1 + l2))
    work = Work(count, 3 * (_size(x) + _size(y) + _size(result)), 100 * n / t)
    formula = "n·(8·s³/t + 24·s² + 12·s·t + 2·t²)"
    return Estimate(result, formula, work, n * (l1 * u2 + u1 * l2) / t * x.itemsize)


def _applied(x: Spec, v: Number, result: Spec) -> Estimate:
    n = x.rows
    if x.format == "permutation":
        return Estimate(result, "0", Work(0, 2 * n * v))
    if x.format == "sparse":
        return Estimate(result, "2·entries·v", Work(2 * x.entries * v, x.entries * (6 + v) + n * v))
    if x.format == "sss":
        work = Work(2 * _size(x) * v, 8 * _size(x) + 9 * n * v, 30 * n / x.block)
        return Estimate(result, "n·v·(4·s²/t + 8·s + 2·t)", work, result.nbytes)
    count = n * v * (4 * x.width + 2)
    if v in range(5):
        return Estimate(result, "n·v·(8·s + 2)", Work(count, n * v * (x.width + 40)))
    return Estimate(result, "n·v·(8·s + 2)", Work(count, n * (6 * x.width + 12 * v), 3 * n))


@_operation("apply")
def apply(x: Spec, y: Spec) -> Estimate:
    """A structured matrix times a dense one."""
    return _applied(x, y.columns, _product_spec(x, y))


@_operation("apply_right")
def apply_right(x: Spec, y: Spec) -> Estimate:
    """A dense matrix times a structured one."""
    return _applied(transpose.estimate(y).result, x.rows, _product_spec(x, y))


# Conversions.


@_operation("to_sss")
def bruhat_to_sss(x: Spec, t: Number) -> Estimate:
    n, result = x.rows, x.stored_as("sss", t)
    work = Work(2 * n * t * (x.width + t), 2 * _size(result) + 10 * n * t, 30 * n / t)
    return Estimate(result, "2·n·t·(2·s + t)", work)


@_operation("to_sss")
def sparse_to_sss(x: Spec, t: Number) -> Estimate:
    result, formula, work, *_ = bruhat_to_sss.estimate(x, t)
    work = work._replace(entries=work.entries + 100 * x.entries + 100 * x.rows)
    return Estimate(result, formula, work, x.stored_as("bruhat").nbytes + 3 * x.nbytes)


@_operation("outer")
def outer_to_sss(x: Spec, y: Spec, t: Number) -> Estimate:
    """The product of a tall and a wide dense matrix, which is in slots as it stands."""
    slots = Spec("bruhat", x.rows, x.rows, x.itemsize, x.columns, x.columns)
    return bruhat_to_sss.estimate(slots, t)._replace(scratch_bytes=y.nbytes)


@_operation("regroup")
def regroup(x: Spec, t: Number) -> Estimate:
    n, result = x.rows, x.stored_as("sss", t)
    count = sum(n * s * (2 * s + t) * (1 + s / x.block) for s in (x.lower, x.upper))
    work = Work(count, _size(x) + 4 * _size(result), 24 * n / x.block)
    return Estimate(result, "2·n·s·(2·s + t)·(1 + s/old_t)", work)


@_operation("minimise")
def minimise(x: Spec) -> Estimate:
    n, t, widths = x.rows, x.block, (x.lower, x.upper)
    count = n * sum(6 * s**3 / t + 9 * s * s + 3 * s * t + t * t for s in widths)
    work = Work(count, 20 * _size(x), n * (8 + (120 + 8 * x.width) / t))
    skeletons = n * sum(s * (2 + (s + 1) / t) for s in widths) / 2  # one side at a time
    formula = "n·(12·s³/t + 18·s² + 6·s·t + 2·t²)"
    return Estimate(x.stored_as("bruhat"), formula, work, skeletons * x.itemsize)


@_operation("compress")
def compress(x: Spec, orders: tuple[int, int]) -> Estimate:
    """Compression checks the bound on the orders, which may rest on a user's claim."""
    n, result = x.rows, x.stored_as("bruhat")
    work = Work(3 * n * n * x.width / 2, 12 * n * n, 10 * n)
    return Estimate(result, "3·n²·s", work, result.nbytes + WORD_BYTES * n * (2 * x.width + 48))


@_operation("expand")
def expand_bruhat(x: Spec) -> Estimate:
    n = x.rows
    work = Work(n * n * x.width, 5 * n * n, 3 * n)
    return Estimate(x.stored_as("dense"), "2·n²·s", work, WORD_BYTES * n * (x.width + 16))


@_operation("expand")
def expand_sparse(x: Spec) -> Estimate:
    result = x.stored_as("dense")
    return Estimate(result, "0", Work(0, _size(result) + 10 * x.entries))


@_operation("to_sparse")
def permutation_to_sparse(x: Spec) -> Estimate:
    result = x._replace(format="sparse", entries=x.rows)
    return Estimate(result, "0", Work(0, 20 * x.rows), result.nbytes + 2 * INDEX_BYTES * x.rows)


@_operation("to_numpy")
def widen(x: Spec) -> Estimate:
    """The copy of a dense matrix that the user gets, in 64-bit integers."""
    return Estimate(x._replace(itemsize=WORD_BYTES), "0", Work(0, 3 * _size(x)))


CATALOGUE = {name: item for name, item in dict(globals()).items() if isinstance(item, Operation)}
