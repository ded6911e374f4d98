"""The menu of routes to each node of a graph."""

from collections.abc import Callable, Sequence
from functools import reduce

from qsgraph.ir.nodes import Either, Leaf, Node, Product, Scale, Sum, Transpose
from qsgraph.ir.spec import Spec
from qsgraph.ir.traversal import postorder, shared_nodes
from qsgraph.passes.chain import order_chain
from qsgraph.passes.routes import Menu, Route, Router, cheapest


class Costing:
    """Works out menus on demand, and remembers them."""

    def __init__(
        self, root: Node, router: Router, leaf_spec: Callable[[Leaf], Spec], reorder: bool = True
    ) -> None:
        self.router = router
        self._leaf_spec = leaf_spec
        self._reorder = reorder
        self._shared = shared_nodes(root)
        self._menus: dict[Node, Menu] = {}
        self._as_operands: dict[Node, Menu] = {}

    def menu(self, root: Node) -> Menu:
        for node in postorder(root, skip=self._menus):
            menu = self._menu(node, [self._as_operands[operand] for operand in node.operands])
            self._menus[node] = self._as_operands[node] = menu
            if node in self._shared and isinstance(node, Product | Sum):
                # Commit to one route, so that all its users get the same value, computed once.
                chosen = cheapest(route for format, route in menu.items() if format != "sss")
                self._as_operands[node] = self.router.menu([chosen.paid_for()])
        return self._menus[root]

    def _menu(self, node: Node, operands: list[Menu]) -> Menu:
        router = self.router
        match node:
            case Leaf():
                return router.menu([Route(node, (), None, self._leaf_spec(node), 0.0)])
            case Either():
                return router.menu(route for menu in operands for route in menu.values())
            case Transpose():
                return router.transposed(*operands)
            case Scale(factor, _):
                return router.scaled(factor, *operands)
            case Sum():
                return _in_pairs(router.sum, operands)
            case Product() if self._reorder:
                return order_chain(router, operands)
            case Product():
                return reduce(router.product, operands)
        raise TypeError(f"no operation computes {node!r}")


def _in_pairs(combine: Callable[[Menu, Menu], Menu], menus: Sequence[Menu]) -> Menu:
    """Combine in a balanced tree, so that few operations see the highest orders."""
    while len(menus) > 1:
        menus = [reduce(combine, menus[i : i + 2]) for i in range(0, len(menus), 2)]
    return menus[0]
