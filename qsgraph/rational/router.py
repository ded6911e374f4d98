"""The cheapest method for each node of a rational graph, as a program."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from qsgraph.exec.machines import machine_for
from qsgraph.formats import DENSE, SPARSE
from qsgraph.ir import nodes
from qsgraph.ir.nodes import Leaf, Node
from qsgraph.ir.program import Input, Instruction, Program
from qsgraph.ir.traversal import postorder, substituted
from qsgraph.rational import (
    arithmetic,
    determinants,
    elimination,
    factors,
    fraction_free,
    lifting,
    modular,
    primes,
    similarity,
    substitution,
)
from qsgraph.rational.method import Call, Method, Price
from qsgraph.rational.sketch import OrderProfile, Sketch, sketch

METHODS = (
    *arithmetic.METHODS,
    *determinants.METHODS,
    *elimination.METHODS,
    *factors.METHODS,
    *fraction_free.METHODS,
    *lifting.METHODS,
    *modular.METHODS,
    *similarity.METHODS,
    *substitution.METHODS,
)
WHOLE_METHODS = tuple(modular.WHOLE_METHODS)

# These can be far smaller than what they are computed from.
_SMALL = nodes.Determinant, nodes.Rank, nodes.IsZero, nodes.Slice, nodes.DiagonalOf, OrderProfile
_MOST_WHOLE = 16  # expressions that are priced as a whole, since each takes a planning of its own
_WORTH_PRICING = 2e-3  # seconds for a step, which is about what planning it once more takes
_HOPE = 3  # by which a method that may stop early is allowed to be slower at its bound


class _Reach(IntEnum):
    WITHIN = 0
    IF_SHORT = 1  # only an answer well below its bound fits
    BEYOND = 2


class _Choice(NamedTuple):
    method: Method
    operands: tuple[Node, ...]
    price: Price
    seconds: float

    @property
    def score(self) -> float:
        return self.seconds / (_HOPE if self.method.may_stop_early else 1)


def routed(root: Node, limit: float) -> tuple[Program, dict[str, float]]:
    """Return the program, and the seconds of the other methods for its last step."""
    router = _Router(root, limit)
    needed = list(postorder(root, router.operands))
    inputs = [Input(x, router.sketches[x].spec) for x in needed if isinstance(x, Leaf)]
    number: dict[Node, int] = {leaf: i for i, (leaf, _) in enumerate(inputs)}
    steps = []
    for node in (x for x in needed if x not in number):
        (method, operands, price, seconds), x = router.chosen[node], router.sketches[node]
        spec = x.spec.with_orders(int(x.below), int(x.above))._replace(
            format=DENSE if x.is_dense else SPARSE
        )
        call = Call(node, operands, price, x.bound.entries.digits)
        figures = price.formula, price.work, seconds, x.nbytes, price.scratch_bytes
        sources = tuple(number[operand] for operand in operands)
        steps.append(Instruction(method, sources, (call,), spec, *figures, False, False))
        number[node] = len(number)
    return Program(inputs, steps), router.lost


class _Router:
    def __init__(self, root: Node, limit: float) -> None:
        self.sketches: dict[Node, Sketch] = {}
        self.chosen: dict[Node, _Choice] = {}
        self.lost: dict[str, float] = {}
        self._limit, self._stand_ins, wholes_left = limit, dict[Node, Node](), _MOST_WHOLE
        self._machine = machine_for(graph := list(postorder(root)), primes.FIRST_FIELD)
        for node in graph:
            self.sketches[node] = sketch(self._with_stand_ins(node, node.operands))
            is_leaf = isinstance(node, Leaf)
            self._stand_ins[node] = node if is_leaf else self.sketches[node].stand_in()
            if is_leaf:
                continue
            choices = list(self._choices(node, METHODS))
            may_be_whole = node is root or (isinstance(node, _SMALL) and wholes_left > 0)
            if may_be_whole and any(x.operands for x in node.operands):
                wholes_left -= 1
                if not choices or self._is_worth_a_whole(node, choices):
                    choices += self._choices(node, WHOLE_METHODS)
            if len(choices) > 1:
                choices.sort(key=lambda choice: self._totals(node, choice))
            self.chosen[node] = choices[0]
            if node is root:
                self.lost = {x.method.name: self._seconds(x) for x in choices[1:]}

    def operands(self, node: Node) -> Sequence[Node]:
        return self.chosen[node].operands if node in self.chosen else ()

    def _choices(self, node: Node, methods: Sequence[Method]) -> Iterator[_Choice]:
        for method in methods:
            operands = method.operands(node)
            price = None if operands is None else method.price(self._with_stand_ins(node, operands))
            if price and operands is not None:
                yield _Choice(method, tuple(operands), price, self._machine.seconds(price.work))

    def _is_worth_a_whole(self, node: Node, choices: Sequence[_Choice]) -> bool:
        pricing = _WORTH_PRICING * (1 + len(self._steps(choices[0])))
        return min(self._totals(node, x) for x in choices) > (_Reach.WITHIN, pricing)

    def _with_stand_ins(self, node: Node, operands: Sequence[Node]) -> Node:
        return substituted(node, {x: self._stand_ins[x] for x in operands})

    def _steps(self, choice: _Choice) -> dict[Node, _Choice]:
        """Return the steps that a choice needs, each once."""
        steps: dict[Node, _Choice] = {}
        for operand in choice.operands:
            below = postorder(operand, self.operands, skip=steps)
            steps |= {x: self.chosen[x] for x in below if x in self.chosen}
        return steps

    def _seconds(self, choice: _Choice) -> float:
        return sum(x.seconds for x in (*self._steps(choice).values(), choice))

    def _totals(self, node: Node, choice: _Choice) -> tuple[_Reach, float]:
        """Return whether a route is within the limits, and its score."""
        steps = self._steps(choice) | {node: choice}
        excesses = (
            _Reach.IF_SHORT if step.method.may_stop_early else _Reach.BEYOND
            for x, step in steps.items()
            if step.price.scratch_bytes + self.sketches[x].nbytes > self._limit
            or step.price.primes > primes.count_for(primes.MOST_BITS)
        )
        return max(excesses, default=_Reach.WITHIN), sum(step.score for step in steps.values())
