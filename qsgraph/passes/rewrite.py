"""The driver that applies rules until none matches."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from qsgraph.ir.nodes import Node
from qsgraph.ir.traversal import Recursion, unwind


@dataclass(frozen=True)
class Rule:
    """A named identity. `apply` returns a node equal to its argument, or None."""

    name: str
    apply: Callable[[Node], Node | None]


def rule(apply: Callable[[Node], Node | None]) -> Rule:
    return Rule(apply.__name__, apply)


def rewrite(root: Node, rules: Sequence[Rule], fired: Counter[str]) -> Node:
    """Rewrite from the leaves up, and count what fired.

    Equal sub-expressions become one node, so rules can compare operands with `is`.
    """
    return unwind(_Rewriter(rules, fired).visit(root))


class _Rewriter:
    def __init__(self, rules: Sequence[Rule], fired: Counter[str]) -> None:
        self._rules = rules
        self._fired = fired
        self._done: dict[Node, Node] = {}
        self._by_structure: dict[Hashable, Node] = {}

    def visit(self, original: Node) -> Recursion[Node]:
        done, operands = self._done, []
        for operand in original.operands:
            operands.append(done.get(operand) or (yield self.visit(operand)))
        structure = (type(original), original.parameters, *operands)
        if structure not in self._by_structure:
            node = original.with_operands(operands)
            for candidate in self._rules:
                if (replacement := candidate.apply(node)) is not None:
                    self._fired[candidate.name] += 1
                    node = done.get(replacement) or (yield self.visit(replacement))
                    break
            done[node] = self._by_structure[structure] = node
        done[original] = self._by_structure[structure]
        return done[original]
