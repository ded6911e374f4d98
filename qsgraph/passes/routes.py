"""The ways to obtain a matrix, and the cheapest one for each format."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from qsgraph.ir.nodes import Leaf
from qsgraph.ir.spec import Spec
from qsgraph.passes import operations as op
from qsgraph.passes.machine import Machine
from qsgraph.passes.operations import Estimate, Operation

FORMATS = ("bruhat", "dense", "sss")
_APPLICABLE = ("permutation", "sparse", "bruhat", "sss")
# In this order, one pass reaches every format from any other.
_CONVERSIONS = (
    ("permutation", op.permutation_to_sparse),
    ("sparse", op.expand_sparse),
    ("sss", op.minimise),
    ("dense", op.compress),
    ("bruhat", op.expand_bruhat),
)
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

    def paid_for(self) -> "Route":
        """Return the same route at no cost, for a value that is computed anyway."""
        return Route(self.source, self.operands, self.parameter, self.spec, 0.0)


Menu: TypeAlias = dict[str, Route]  # the cheapest route to one matrix in each format


class Constraints(NamedTuple):
    machine: Machine = Machine()
    formats: frozenset[str] | None = None  # for sums and products of square matrices
    memory_limit: float = float("inf")


def cheapest(routes: Iterable[Route]) -> Route:
    return min(routes, key=lambda route: route.seconds)


def block_size(n: int, order: int) -> int:
    """Return t for an SSS form. Powers of two let one form be regrouped to fit another."""
    return max(min(max(32, 1 << (order * 2 // 3).bit_length()), n), 1)


def estimate(operation: Operation, specs: Iterable[Spec], parameter: Hashable) -> Estimate:
    if parameter is None:
        return operation.estimate(*specs)
    return operation.estimate(*specs, parameter)


class Router:
    """Builds the menu of a result from the menus of its operands."""

    def __init__(self, constraints: Constraints) -> None:
        self._constraints = constraints
        self._priced: dict[Hashable, tuple[Spec, float]] = {}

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

    def menu(self, routes: Iterable[Route]) -> Menu:
        """Return the cheapest of these routes and their conversions, for each format."""
        menu: Menu = {}
        for given in routes:
            _offer(menu, given)
        for source, conversion in _CONVERSIONS:
            if (route := menu.get(source)) is None:
                continue
            spec = route.spec
            if conversion is not op.compress:
                _offer(menu, self.step(conversion, route))
            elif spec.is_square:
                _offer(menu, self.step(conversion, route, parameter=(spec.lower, spec.upper)))
            if source == "sparse" and spec.is_square:
                block = block_size(spec.rows, max(spec.lower, spec.upper))
                _offer(menu, self.step(op.sparse_to_sss, route, parameter=block))
        return menu

    def transposed(self, x: Menu) -> Menu:
        return self.menu(self.step(op.transpose, route) for route in x.values())

    def scaled(self, factor: int, x: Menu) -> Menu:
        scalable = (route for format, route in x.items() if format != "permutation")
        return self.menu(self.step(op.scale, route, parameter=factor) for route in scalable)

    def sum(self, x: Menu, y: Menu) -> Menu:
        routes = list(self._in_sss(op.add_sss, x, y))
        if not routes or self._allows("dense"):
            routes.append(self.step(op.add_dense, x["dense"], y["dense"]))
        return self._result(routes)

    def product(self, x: Menu, y: Menu) -> Menu:
        routes = list(self._in_sss(op.multiply_sss, x, y))
        if not routes or self._allows("dense"):
            routes.extend(self._dense_products(x, y))
        return self._result(routes)

    def as_sss(self, x: Menu, block: int) -> Route:
        """Return the cheapest route to an SSS form with this block size."""
        routes = [self.step(op.bruhat_to_sss, x["bruhat"], parameter=block)]
        if "sparse" in x:
            routes.append(self.step(op.sparse_to_sss, x["sparse"], parameter=block))
        if (sss := x.get("sss")) and block % sss.spec.block == 0:
            same = block == sss.spec.block
            routes.append(sss if same else self.step(op.regroup, sss, parameter=block))
        return cheapest(routes)

    def _in_sss(self, operation: Operation, x: Menu, y: Menu) -> Iterator[Route]:
        if "bruhat" in x and "bruhat" in y and (self._allows("sss") or self._allows("bruhat")):
            a, b = x["bruhat"].spec, y["bruhat"].spec
            block = block_size(a.rows, max(a.lower + b.lower, a.upper + b.upper))
            yield self.step(operation, self.as_sss(x, block), self.as_sss(y, block))

    def _dense_products(self, x: Menu, y: Menu) -> Iterator[Route]:
        left, right = x["dense"], y["dense"]
        yield self.step(op.multiply_dense, left, right)
        for format in _APPLICABLE:
            if format in x and self._allows(format):
                yield self.step(op.apply, x[format], right)
            if format in y and self._allows(format):
                yield self.step(op.apply_right, left, y[format])
        n, rank = left.spec.rows, left.spec.columns
        if n == right.spec.columns and 2 * rank <= n:
            yield self.step(op.outer_to_sss, left, right, parameter=block_size(n, rank))

    def _result(self, routes: list[Route]) -> Menu:
        menu = self.menu(routes)
        if not self._allows("sss"):
            menu.pop("sss", None)  # it only carried the operation: the result is minimised
        return menu

    def _allows(self, format: str) -> bool:
        formats = self._constraints.formats
        return formats is None or format in formats or format not in FORMATS

    def _price(
        self, operation: Operation, specs: list[Spec], parameter: Hashable
    ) -> tuple[Spec, float]:
        result, _, work, scratch_bytes, is_view = estimate(operation, specs, parameter)
        needed = 0 if is_view else result.nbytes + scratch_bytes
        excess = max(needed - self._constraints.memory_limit, 0)
        return result, self._constraints.machine.seconds(work) + excess * _TOO_LARGE


def _offer(menu: Menu, route: Route) -> None:
    best = menu.get(route.spec.format)
    if best is None or route.seconds < best.seconds:
        menu[route.spec.format] = route
