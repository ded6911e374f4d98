"""The menu of routes to each node of a graph."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

from qsgraph.formats import BRUHAT, DENSE, OBLONG, PERMUTATION, SSS
from qsgraph.formats.oblong import staircase
from qsgraph.formats.spec import Spec
from qsgraph.ir import nodes
from qsgraph.ir.nodes import Leaf, Node, Product
from qsgraph.ir.traversal import postorder, use_counts
from qsgraph.passes.cost.conversions import minimise
from qsgraph.passes.search.chain import Ordering, balanced
from qsgraph.passes.search.detours import detour, permuted_generator, rearranged
from qsgraph.passes.search.pieces import in_pieces
from qsgraph.passes.search.router import Router
from qsgraph.passes.search.routes import Menu, Route, cheapest

_FREE = Leaf | nodes.Either | nodes.Transpose
_ELIMINATING = nodes.Rank | nodes.Determinant | nodes.Solve | nodes.SolveAny | nodes.NullSpace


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
    def _uses(self) -> dict[Node, int]:
        return use_counts(self._root)

    def menu(self, root: Node) -> Menu:
        for node in postorder(root, skip=self._menus):
            menu = self._menu(node, [self._as_operands[operand] for operand in node.operands])
            self._menus[node] = self._as_operands[node] = menu
            if (uses := self._uses.get(node, 1)) > 1 and not isinstance(node, _FREE):
                self._as_operands[node] = self._for_users(self._for_sharing(menu), uses)
        return self._menus[root]

    def iterations(self, x: Node, menu: Menu, block: Menu, count: int) -> list[Route]:
        """Return the routes to Xᵏ·B that never form Xᵏ. `menu` is that of X."""
        routes = self.router.routes(nodes.Iterate, (menu, block), (count,))
        return routes + in_pieces(self.router, self._as_operand, x, block[DENSE], count)

    def _as_operand(self, node: Node) -> Menu:
        self.menu(node)
        return self._as_operands[node]

    def _for_users(self, shared: Route, uses: int) -> Menu:
        """The value itself is computed anyway, and its users split the cost of converting it."""
        menu = self.router.menu([shared.at_cost(0)])
        return {format: route.at_cost(route.seconds / uses) for format, route in menu.items()}

    def _for_sharing(self, menu: Menu) -> Route:
        """Commit to one route, so that all its users get the same value, computed once."""
        finished = (route for route in menu.values() if _suits_any_user(route.spec))
        chosen, constraints = menu.get(PERMUTATION) or cheapest(finished), self.router.constraints
        if chosen.source is minimise and constraints.allows(SSS) and not constraints.looks_early:
            return chosen.operands[0]  # its users decide whether minimising pays
        return chosen

    def _menu(self, node: Node, menus: list[Menu]) -> Menu:
        router = self.router
        match node:
            case Leaf():
                return router.leaf(node, self._leaf_spec(node))
            case Product():
                return self._ordering(partial(router.serve, Product), menus)
            case nodes.Sum():
                return balanced(partial(router.serve, nodes.Sum), menus)
            case nodes.Power(exponent, operand):
                return self._by_squaring(menus[0], exponent, isinstance(operand, _FREE))
            case nodes.Iterate(count=count):
                return router.result(self.iterations(node.operands[0], menus[0], menus[1], count))
            case nodes.Either():
                return router.menu(route for menu in menus for route in menu.values())
        routes = router.routes(type(node), menus, node.parameters)
        routes += detour(router, node, *menus).values()
        forms = list(rearranged(router, menus[0])) if isinstance(node, _ELIMINATING) else []
        if isinstance(node, _ELIMINATING | nodes.DiagonalOf):
            forms += self._permuted(node.operands[0])
        for x in forms:
            routes += router.routes(type(node), [{x.spec.format: x}, *menus[1:]], node.parameters)
        if not routes:
            given = [list(menu) for menu in menus]
            raise TypeError(f"no operation is declared for {node!r} on operands in {given}")
        return router.result(routes)

    def _permuted(self, node: Node) -> Iterator[Route]:
        """Yield the way around the permutations at the ends of a product, if it has any."""
        if isinstance(node, Product) and not self.router.constraints.formats:
            core, ends = list(node.operands), dict[int, Menu]()
            for end in (0, -1):
                if len(core) > 1 and PERMUTATION in self.menu(core[end]):
                    ends[end] = self.menu(core.pop(end))
            if ends and BRUHAT in (menu := self.menu(Product.of(core))):
                yield permuted_generator(self.router, ends.get(0), menu, ends.get(-1))

    def _by_squaring(self, base: Menu, exponent: int, is_free: bool) -> Menu:
        router, spent = self.router, 0.0

        def shared(menu: Menu) -> Menu:
            nonlocal spent
            route = self._for_sharing(menu)
            spent += route.seconds
            return self._for_users(route, 2)

        power = base = base if is_free else shared(base)
        for bit in bin(exponent)[3:]:
            power = power if power is base else shared(power)
            power = router.serve(Product, power, power)
            if bit == "1":
                power = router.serve(Product, power, base)
        return {format: route.at_cost(route.seconds + spent) for format, route in power.items()}


def _suits_any_user(x: Spec) -> bool:
    """Blocks may not be minimal, and a square that is out of order converts only by expanding."""
    is_scattered = x.format is OBLONG and x.is_square and not staircase(x).is_in_order
    return x.format is not SSS and not is_scattered
