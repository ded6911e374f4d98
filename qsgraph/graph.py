"""The expression graph, for those who write their own rewrite rules.

A rule is a function from a node to an equal node, or to None. Test it with
`qsgraph.testing.check_rule`, and pass it to `Matrix.plan(rules=[...])`.
"""

from qsgraph.ir.nodes import (
    Band,
    BruhatFactor,
    Determinant,
    Exchange,
    Flip,
    Identity,
    Inverse,
    Leaf,
    Left,
    Node,
    Product,
    Rank,
    Scale,
    Slice,
    Solve,
    Sum,
    Transpose,
    Zero,
)
from qsgraph.matrix import Matrix
from qsgraph.passes import rules as _built_in
from qsgraph.passes.rule import Examples, Rule, rule

__all__ = [
    "RULES",
    "Band",
    "BruhatFactor",
    "Determinant",
    "Examples",
    "Exchange",
    "Flip",
    "Identity",
    "Inverse",
    "Leaf",
    "Left",
    "Node",
    "Product",
    "Rank",
    "Rule",
    "Scale",
    "Slice",
    "Solve",
    "Sum",
    "Transpose",
    "Zero",
    "as_matrix",
    "as_node",
    "rule",
]

RULES: tuple[Rule, ...] = tuple(dict.fromkeys(_built_in.RULES + _built_in.TABLE_ONE_RULES))


def as_node(x: Matrix | Node) -> Node:
    """Return the root of a matrix's graph. A vector is a column there."""
    return x._node if isinstance(x, Matrix) else x


def as_matrix(node: Node) -> Matrix:
    return Matrix(node)
