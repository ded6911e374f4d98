"""Expressions and quantities as short text."""

from collections.abc import Iterator, Mapping

from qsgraph.ir.nodes import (
    Exchange,
    Identity,
    Leaf,
    Node,
    Product,
    Scale,
    Sum,
    Transpose,
    Zero,
)
from qsgraph.ir.traversal import postorder

_CONSTANT_NAMES: dict[type, str] = {Zero: "0", Identity: "I", Exchange: "J"}
_SUM, _PRODUCT, _ATOM = range(3)  # how tightly an expression binds


def leaf_names(root: Node) -> dict[Node, str]:
    """Name every leaf. Those that the user did not name become M1, M2 and so on."""
    leaves = [node for node in postorder(root) if isinstance(node, Leaf)]
    taken = {leaf.name for leaf in leaves}
    spare = (name for i in range(1, 2 * len(leaves) + 1) if (name := f"M{i}") not in taken)
    return {leaf: given_name(leaf) or next(spare) for leaf in leaves}


def given_name(leaf: Leaf) -> str | None:
    return leaf.name or _CONSTANT_NAMES.get(type(leaf))


def expression_text(root: Node, names: Mapping[Node, str], limit: int = 100) -> str:
    """Return the expression in Python's notation, cut off after about `limit` characters."""
    text = ""
    stack: list[str | tuple[Node, int]] = [(root, _SUM)]
    while stack and len(text) < limit:
        item = stack.pop()
        if isinstance(item, str):
            text += item
        else:
            stack.extend(reversed(list(_pieces(*item, names))))
    return text + " ..." if stack else text


def _pieces(
    node: Node, context: int, names: Mapping[Node, str]
) -> Iterator[str | tuple[Node, int]]:
    binding = (
        _SUM if isinstance(node, Sum) else _PRODUCT if isinstance(node, Product | Scale) else _ATOM
    )
    if binding < context:
        yield from ("(", (node, _SUM), ")")
        return
    match node:
        case Sum((first, *rest)):
            yield first, _SUM
            for term in rest:
                negated = isinstance(term, Scale) and _signed(term) == -1
                yield from (
                    (" - ", (term.operands[0], _PRODUCT)) if negated else (" + ", (term, _PRODUCT))
                )
        case Product((first, *rest)):
            yield first, _PRODUCT
            for factor in rest:
                yield from (" @ ", (factor, _ATOM))
        case Scale(_, operand):
            yield from ("-" if _signed(node) == -1 else f"{_signed(node)} * ", (operand, _ATOM))
        case Transpose(operand):
            yield from ((operand, _ATOM), ".T")
        case _:
            yield names[node]


def _signed(node: Scale) -> int:
    if node.field and 2 * node.factor > node.field.order:
        return node.factor - node.field.order
    return node.factor


def bytes_text(count: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB", "PB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} EB"
