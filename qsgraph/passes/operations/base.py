"""What an operation is."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

from qsgraph.ir.nodes import Node
from qsgraph.ir.spec import Number, Spec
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
    name: str
    label: str  # what a printed plan calls it
    meaning: Callable[[Sequence[Node], Any], Node]  # of the operands and the parameter
    estimator: Callable[..., Estimate]  # of their specs, and the parameter if there is one

    def estimate(self, specs: Iterable[Spec], parameter: Hashable = None) -> Estimate:
        return self.estimator(*specs) if parameter is None else self.estimator(*specs, parameter)


def operation(
    label: str, meaning: type[Node] | Callable[[Sequence[Node], Any], Node] | None = None
) -> Callable[[Callable[..., Estimate]], Operation]:
    """Declare an operation. Its meaning is a class of node, or None for a conversion."""

    def as_node(operands: Sequence[Node], parameter: Any) -> Node:
        if isinstance(meaning, type):
            return cast(type[Node], meaning).build((), operands)
        return meaning(operands, parameter) if meaning else operands[0]

    return lambda estimator: Operation(estimator.__name__, label, as_node, estimator)


def size(x: Spec) -> Number:
    """Return the number of stored entries, more or less."""
    return x.nbytes / x.itemsize


def block_scratch(x: Spec, squares: Number) -> Number:
    """Return the bytes of so many working blocks of side s + t."""
    return squares * WORD_BYTES * (x.width / 2 + x.block) ** 2


def dense_spec(like: Spec, rows: Number, columns: Number) -> Spec:
    """Return a dense matrix about whose orders nothing is known."""
    return Spec("dense", rows, columns, like.itemsize).with_orders(rows, rows)


def product_spec(x: Spec, y: Spec) -> Spec:
    result = Spec("dense", x.rows, y.columns, x.itemsize)
    if x.is_square and y.is_square:
        return result.with_orders(x.lower + y.lower, x.upper + y.upper)
    return result.with_orders(x.columns, x.columns)  # the rank is at most the inner dimension
