"""The passes, in their order."""

from collections import Counter
from typing import NamedTuple

from qsgraph.ir.nodes import Node
from qsgraph.ir.program import Program
from qsgraph.passes.costing import Costing
from qsgraph.passes.distribute import distribute
from qsgraph.passes.flatten import flatten
from qsgraph.passes.leaves import LeafSpecs
from qsgraph.passes.lower import final_route, lower
from qsgraph.passes.rewrite import rewrite
from qsgraph.passes.routes import Constraints, Router
from qsgraph.passes.rules import RULES


class Request(NamedTuple):
    output: str
    leaf_specs: LeafSpecs
    constraints: Constraints


class Planned(NamedTuple):
    program: Program
    rewrites: Counter[str]


def plan(root: Node, request: Request) -> Planned:
    fired: Counter[str] = Counter()
    router = Router(request.constraints)
    root = normalise(root, fired)
    costing = Costing(root, router, request.leaf_specs)
    distributed = distribute(root, costing, fired)
    if distributed is not root:
        root = normalise(distributed, fired)
        costing = Costing(root, router, request.leaf_specs)
    final = final_route(router, costing.menu(root), request.output)
    return Planned(lower(final, request.constraints.machine), fired)


def plan_as_written(root: Node, request: Request) -> Program:
    """Choose formats, but keep every operation and parenthesis."""
    router = Router(request.constraints)
    menu = Costing(root, router, request.leaf_specs, reorder=False).menu(root)
    return lower(final_route(router, menu, request.output), request.constraints.machine)


def normalise(root: Node, fired: Counter[str]) -> Node:
    """Apply the rules and flatten, until neither has anything to do."""
    while True:
        root = rewrite(root, RULES, fired)
        flat = flatten(root, fired)
        if flat is root:
            return root
        root = flat
