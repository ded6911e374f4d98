"""The nodes of an expression graph.

A node never changes, and many parents may share it. It checks its operands when it is built,
and infers its shape and field. Nodes compare by identity, which keeps hashing and printing
from ever walking the graph.
"""

from collections.abc import Hashable, Sequence
from typing import Any, Final, Self, TypeAlias

from qsgraph.errors import ShapeError
from qsgraph.fields import Field, common_field
from qsgraph.ir.spec import Size, Spec

Shape: TypeAlias = tuple[Size, Size]


class Node:
    """A matrix. Its constructor takes the `parameters`, and then the `operands`."""

    __slots__ = ("field", "operands", "shape")

    def __init__(self, operands: tuple["Node", ...], shape: Shape, field: Field | None) -> None:
        self.operands: Final = operands
        self.shape: Final = shape
        self.field: Final = field

    @property
    def parameters(self) -> tuple[Hashable, ...]:
        return ()

    @property
    def is_square(self) -> bool:
        return self.shape[0] == self.shape[1]

    @classmethod
    def build(cls, parameters: Sequence[Any], operands: Sequence["Node"]) -> Self:
        return cls(*parameters, *operands)

    def with_operands(self, operands: Sequence["Node"]) -> Self:
        if tuple(operands) == self.operands:
            return self
        return self.build(self.parameters, operands)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {shape_text(self.shape)}>"


class Leaf(Node):
    __slots__ = ("name",)

    def __init__(self, shape: Shape, field: Field | None, name: str | None) -> None:
        super().__init__((), shape, field)
        self.name: Final = name


class Stored(Leaf):
    """Data, which only the executor looks into.

    A dense matrix whose orders nobody has measured or claimed is `unmeasured`.
    """

    __slots__ = ("spec", "unmeasured", "value")

    def __init__(
        self, value: Hashable, spec: Spec, field: Field, name: str | None, unmeasured: bool = False
    ) -> None:
        super().__init__((spec.rows, spec.columns), field, name)
        self.value: Final = value
        self.spec: Final = spec
        self.unmeasured: Final = unmeasured

    @property
    def parameters(self) -> tuple[Hashable, ...]:
        return self.value, self.spec, self.field, self.name, self.unmeasured


class Symbol(Leaf):
    """A square matrix whose data comes when a plan is run."""

    __slots__ = ("orders",)

    def __init__(self, n: Size, orders: tuple[Size, Size], field: Field | None, name: str) -> None:
        super().__init__((n, n), field, name)
        self.orders: Final = orders

    @property
    def parameters(self) -> tuple[Hashable, ...]:
        return self.shape[0], self.orders, self.field, self.name


class Constant(Leaf):
    """A matrix that its shape defines."""

    __slots__ = ()

    def __init__(self, shape: Shape, field: Field | None, name: str | None = None) -> None:
        super().__init__(shape, field, name)

    @property
    def parameters(self) -> tuple[Hashable, ...]:
        return self.shape, self.field, self.name


class Zero(Constant):
    __slots__ = ()


class Identity(Constant):
    __slots__ = ()


class Exchange(Constant):
    """J, with ones on the anti-diagonal."""

    __slots__ = ()


class Unary(Node):
    __slots__ = ()

    @property
    def operand(self) -> Node:
        return self.operands[0]


class Transpose(Unary):
    __slots__ = ()
    __match_args__ = ("operand",)

    def __init__(self, operand: Node) -> None:
        super().__init__((operand,), operand.shape[::-1], operand.field)


class Scale(Unary):
    """The operand added to itself `factor` times."""

    __slots__ = ("factor",)
    __match_args__ = ("factor", "operand")

    def __init__(self, factor: int, operand: Node) -> None:
        super().__init__((operand,), operand.shape, operand.field)
        self.factor: Final = factor % operand.field.order if operand.field else factor

    @property
    def parameters(self) -> tuple[Hashable, ...]:
        return (self.factor,)


class Variadic(Node):
    __slots__ = ()
    __match_args__ = ("operands",)

    def __init__(self, operands: Sequence[Node]) -> None:
        shape, field = operands[0].shape, operands[0].field
        for operand in operands[1:]:
            field = common_field(field, operand.field)
            shape = self._joined(shape, operand.shape)
        super().__init__(tuple(operands), shape, field)

    @classmethod
    def build(cls, parameters: Sequence[Any], operands: Sequence[Node]) -> Self:
        return cls(operands)

    @classmethod
    def of(cls, operands: Sequence[Node]) -> Node:
        """Return the node, or its only operand."""
        return operands[0] if len(operands) == 1 else cls(operands)

    @staticmethod
    def _joined(first: Shape, second: Shape) -> Shape:
        if first != second:
            raise ShapeError(
                f"cannot add a {shape_text(first)} and a {shape_text(second)} matrix: "
                "their shapes differ."
            )
        return first


class Sum(Variadic):
    __slots__ = ()


class Either(Variadic):
    """Several ways to have one matrix. The planner takes the cheapest."""

    __slots__ = ()


class Product(Variadic):
    __slots__ = ()

    @staticmethod
    def _joined(first: Shape, second: Shape) -> Shape:
        if first[1] != second[0]:
            raise ShapeError(
                f"cannot multiply a {shape_text(first)} by a {shape_text(second)} matrix: "
                f"{first[1]} columns meet {second[0]} rows."
            )
        return first[0], second[1]


def shape_text(shape: Sequence[Size]) -> str:
    return " x ".join(f"{size:,}" if isinstance(size, int) else str(size) for size in shape)
