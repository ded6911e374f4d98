"""The ways to obtain a matrix, and the cheapest one for each format."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple, TypeAlias

from qsgraph.ir.nodes import Leaf
from qsgraph.ir.spec import Spec
from qsgraph.passes.machine import Machine
from qsgraph.passes.operations import conversions
from qsgraph.passes.operations.base import Operation

SPLIT_FORMATS = ("compact", "tree")
FORMATS = ("bruhat", "dense", "sss", *SPLIT_FORMATS)
# In this order, one pass reaches dense and Bruhat from any format.
_CONVERSIONS = (
    ("permutation", conversions.permutation_to_sparse),
    ("sparse", conversions.expand_sparse),
    ("sparse", conversions.sparse_to_sss),
    *((format, conversions.split_to_bruhat) for format in SPLIT_FORMATS),
    *((format, conversions.expand_split) for format in SPLIT_FORMATS),
    ("sss", conversions.minimise),
    ("dense", conversions.compress),
    ("bruhat", conversions.expand_bruhat),
)
SMALLEST_BLOCK = 32
_TOO_LARGE = 1e6  # seconds charged for each byte beyond the memory limit


class Route:
    """An operation on the results of other routes, or a leaf, with the total time so far."""

    __slots__ = ("operands", "parameter", "seconds", "source", "spec")

    def __init__(
        self,
        source: Operation | Leaf,
        operands: tuple["Route", ...],
        parameter: Hashable,
        spec: Spec,
        seconds: float,
    ) -> None:
        self.source = source
        self.operands = operands
        self.parameter = parameter
        self.spec = spec
        self.seconds = seconds

    @property
    def own_seconds(self) -> float:
        return self.seconds - sum(operand.seconds for operand in self.operands)

    def paid_for(self) -> "Route":
        """Return the same route at no cost, for a value that is computed anyway."""
        return Route(self.source, self.operands, self.parameter, self.spec, 0.0)


# The cheapest route to one matrix in each format. There is always a dense one and, for a
# square matrix, a Bruhat one.
Menu: TypeAlias = dict[str, Route]


class Constraints(NamedTuple):
    machine: Machine
    formats: frozenset[str] | None = None  # for arithmetic on square matrices
    memory_limit: float = float("inf")


def cheapest(routes: Iterable[Route]) -> Route:
    return min(routes, key=lambda route: route.seconds)


class BlockSize(int):
    """A parameter that is a block size, which a symbolic plan lets grow with the orders."""


def block_size(n: int, order: int) -> int:
    """Return t for an SSS form. Powers of two let one form be regrouped to fit another."""
    return BlockSize(max(min(max(SMALLEST_BLOCK, 1 << (order // 2).bit_length()), n), 1))


def own_block_size(x: Spec) -> int:
    return block_size(x.rows, max(x.lower, x.upper))


class Router:
    """Prices steps, and knows the conversions."""

    def __init__(self, constraints: Constraints) -> None:
        self.constraints = constraints
        self._priced: dict[Hashable, tuple[Spec, float]] = {}

    def allows(self, format: str) -> bool:
        formats = self.constraints.formats
        return formats is None or format in formats or format not in FORMATS

    def step(self, operation: Operation, *operands: Route, parameter: Hashable = None) -> Route:
        specs = [operand.spec for operand in operands]
        key = (operation, parameter, *specs)
        priced = self._priced.get(key)
        if priced is None:
            priced = self._priced[key] = self._price(operation, specs, parameter)
        spec, seconds = priced
        for operand in operands:
            seconds += operand.seconds
        return Route(operation, operands, parameter, spec, seconds)

    def leaf(self, node: Leaf, spec: Spec) -> Menu:
        return self.menu([Route(node, (), None, spec, 0.0)])

    def each(
        self, operation: Operation, x: Menu, formats: Iterable[str], parameter: Hashable = None
    ) -> list[Route]:
        """Return the operation on each of these formats that the menu has."""
        return [self.step(operation, x[f], parameter=parameter) for f in formats if f in x]

    def menu(self, routes: Iterable[Route]) -> Menu:
        """Return the cheapest of these routes and their conversions, for each format."""
        menu: Menu = {}
        for given in routes:
            _offer(menu, given)
        for source, conversion in _CONVERSIONS:
            if (route := menu.get(source)) is None:
                continue
            spec, parameter = route.spec, None
            if conversion is conversions.compress:
                parameter = spec.lower, spec.upper
            elif conversion is conversions.sparse_to_sss:
                parameter = own_block_size(spec)  # type: ignore[assignment]
            if parameter is None or spec.is_square:
                _offer(menu, self.step(conversion, route, parameter=parameter))
        return menu

    def in_format(self, x: Menu, format: str) -> Route:
        """Return a route to a square matrix in any format."""
        if format in x:
            return x[format]
        if format == "sss":
            return self.as_sss(x, own_block_size(x["bruhat"].spec))
        return self.step(
            conversions.to_tree if format == "tree" else conversions.to_compact, x["bruhat"]
        )

    def as_sss(self, x: Menu, block: int, may_regroup: bool = True) -> Route:
        """Return the cheapest route to an SSS form with this block size."""
        routes = [self.step(conversions.bruhat_to_sss, x["bruhat"], parameter=block)]
        if "sparse" in x:
            routes.append(self.step(conversions.sparse_to_sss, x["sparse"], parameter=block))
        if (sss := x.get("sss")) and block % sss.spec.block == 0:
            if block == sss.spec.block:
                routes.append(sss)
            elif may_regroup:
                routes.append(self.step(conversions.regroup, sss, parameter=block))
        return cheapest(routes)

    def _price(
        self, operation: Operation, specs: list[Spec], parameter: Hashable
    ) -> tuple[Spec, float]:
        result, _, work, scratch_bytes, is_view = operation.estimate(specs, parameter)
        needed = 0 if is_view else result.nbytes + scratch_bytes
        excess = max(needed - self.constraints.memory_limit, 0)
        return result, self.constraints.machine.seconds(work) + excess * _TOO_LARGE


def _offer(menu: Menu, route: Route) -> None:
    best = menu.get(route.spec.format)
    if best is None or route.seconds < best.seconds:
        menu[route.spec.format] = route
