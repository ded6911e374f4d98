"""The nodes of an expression graph.

A node never changes, and many parents may share it. It checks its operands when it is built,
and infers its shape, field and facts. Nodes compare by identity, which keeps hashing and
printing from ever walking the graph.
"""

from qsgraph.ir.nodes.algebra import Either, Flip, Iterate, Power, Product, Scale, Sum, Transpose
from qsgraph.ir.nodes.base import Facts, Node, Shape, shape_text
from qsgraph.ir.nodes.leaves import (
    Constant,
    Exchange,
    Identity,
    Intermediate,
    Leaf,
    Mask,
    Placeholder,
    Shift,
    Stored,
    Symbol,
    Zero,
)
from qsgraph.ir.nodes.parts import Band, BruhatFactor, DiagonalOf, Left, LeftProduct, Slice
from qsgraph.ir.nodes.systems import (
    CharacteristicPolynomial,
    Determinant,
    DeterminantPolynomial,
    Inverse,
    IsZero,
    NullSpace,
    Rank,
    RankProfile,
    Reciprocal,
    Sign,
    Solve,
    SolveAny,
)

__all__ = [
    "Band",
    "BruhatFactor",
    "CharacteristicPolynomial",
    "Constant",
    "Determinant",
    "DeterminantPolynomial",
    "DiagonalOf",
    "Either",
    "Exchange",
    "Facts",
    "Flip",
    "Identity",
    "Intermediate",
    "Inverse",
    "IsZero",
    "Iterate",
    "Leaf",
    "Left",
    "LeftProduct",
    "Mask",
    "Node",
    "NullSpace",
    "Placeholder",
    "Power",
    "Product",
    "Rank",
    "RankProfile",
    "Reciprocal",
    "Scale",
    "Shape",
    "Shift",
    "Sign",
    "Slice",
    "Solve",
    "SolveAny",
    "Stored",
    "Sum",
    "Symbol",
    "Transpose",
    "Zero",
    "shape_text",
]
