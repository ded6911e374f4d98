"""The menu of routes to each node of a graph."""

from collections.abc import Callable
from functools import cached_property, partial

from qsgraph.ir import nodes
from qsgraph.ir.nodes import Leaf, Node
from qsgraph.ir.spec import Spec
from qsgraph.ir.traversal import postorder, shared_nodes
from qsgraph.passes import choices
from qsgraph.passes.chain import Ordering, balanced
from qsgraph.passes.operations import conversions, parts, systems
from qsgraph.passes.routes import Menu, Router, cheapest

_LONG_CHAIN = 10  # factors
_FREE = Leaf | nodes.Either | nodes.Transpose


class Costing:
    """Works out menus on demand, and remembers them."""

    def __init__(
        self, root: Node, router: Router, leaf_spec: Callable[[Leaf], Spec], ordering: Ordering
    ) -> None:
        self.router = router
        self._leaf_spec = leaf_spec
        self._ordering = ordering
        self._root = root
        self._menus: dict[Node, Menu] = {}
        self._as_operands: dict[Node, Menu] = {}

    @cached_property
    def _shared(self) -> set[Node]:
        return shared_nodes(self._root)

    def menu(self, root: Node) -> Menu:
        for node in postorder(root, skip=self._menus):
            menu = self._menu(node, [self._as_operands[operand] for operand in node.operands])
            self._menus[node] = self._as_operands[node] = menu
            if node in self._shared and not isinstance(node, _FREE):
                # Commit to one route, so that all its users get the same value, computed once.
                routes = [route for format, route in menu.items() if format != "sss"]
                chosen = menu.get("permutation") or cheapest(routes)
                if chosen.source is conversions.minimise and self.router.allows("sss"):
                    chosen = chosen.operands[0]  # its users decide whether that pays
                self._as_operands[node] = self.router.menu([chosen.paid_for()])
        return self._menus[root]

    def _menu(self, node: Node, menus: list[Menu]) -> Menu:
        router = self.router
        match node:
            case Leaf():
                return router.leaf(node, self._leaf_spec(node))
            case nodes.Product():
                is_long = len(menus) >= _LONG_CHAIN
                return self._ordering(partial(choices.product, router, explore=is_long), menus)
            case nodes.Sum():
                return balanced(partial(choices.sum_of, router), menus)
            case nodes.Either():
                return router.menu(route for menu in menus for route in menu.values())
            case nodes.Solve():
                return choices.solution(router, *menus)
            case nodes.LeftProduct():
                sides = node.first_is_upper, node.second_is_upper
                return choices.left_product(router, sides, *menus)
        return _unary_menu(router, node, *menus)


def _unary_menu(router: Router, node: Node, x: Menu) -> Menu:
    match node:
        case nodes.Transpose():
            return choices.transposed(router, x)
        case nodes.Scale(factor, _):
            return choices.scaled(router, factor, x)
        case nodes.Flip():
            return choices.flipped(router, x)
        case nodes.Inverse():
            return choices.inverse(router, x)
        case nodes.Band(low, high, _):
            return choices.band(router, low, high, x)
        case nodes.Slice(rows, columns, _):
            return choices.window(router, rows, columns, x)
        case nodes.Rank():
            return choices.rank(router, x)
        case nodes.Sign() if "permutation" in x:
            routes = router.each(systems.sign, x, ["permutation"])
        case nodes.Determinant() | nodes.Sign():
            return choices.determinant(router, x)
        case nodes.Reciprocal():
            routes = router.each(systems.invert_diagonal, x, ["bruhat"])
        case nodes.IsZero():
            routes = router.each(systems.is_zero, x, ["bruhat", "dense", "sparse"])
        case nodes.Left():
            routes = router.each(parts.mask_left, x, ["sparse", "dense"])
        case nodes.BruhatFactor(which, _):
            routes = router.each(parts.bruhat_factor, x, ["bruhat"], which)
        case nodes.DiagonalOf(is_reversed, _):
            formats = ["bruhat", "dense", "sparse"] + ["sss"] * (not is_reversed)
            routes = router.each(parts.take_diagonal, x, formats, is_reversed)
        case _:
            raise TypeError(f"no operation computes {node!r}")
    return router.menu(routes)
