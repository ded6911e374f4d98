"""The passes, in their order."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qsgraph.ir.nodes import Left, Node, Product
from qsgraph.ir.program import Program
from qsgraph.passes.costing import Costing
from qsgraph.passes.distribute import distribute
from qsgraph.passes.flatten import flatten
from qsgraph.passes.leaves import LeafSpecs
from qsgraph.passes.lower import ARRAY_OUTPUT, final_route, lower
from qsgraph.passes.rewrite import endless, rewrite
from qsgraph.passes.routes import SPLIT_FORMATS, Constraints, Route, Router
from qsgraph.passes.rule import Rule
from qsgraph.passes.rules import RULES, TABLE_ONE_RULES
from qsgraph.passes.rules.exchanges import reversed_rows, without_exchange

_MOST_ROUNDS = 100


class Request(NamedTuple):
    output: str
    leaf_specs: LeafSpecs
    constraints: Constraints
    rules: tuple[Rule, ...] = ()  # the user's, which come first
    may_reverse: bool = False  # the result may be a generator of J·X


class Candidate(NamedTuple):
    name: str
    graph: Node
    rewrites: Counter[str]
    final: Route
    is_reversed: bool = False


class Planned(NamedTuple):
    program: Program
    rewrites: Counter[str]
    is_reversed: bool  # the program computes J·X
    alternatives: dict[str, float]  # those that lost, with their seconds


def plan(root: Node, request: Request) -> Planned:
    def merit(candidate: Candidate) -> tuple[float, float]:
        return candidate.final.spec.nbytes, candidate.final.seconds

    best, *others = sorted(_candidates(root, request), key=merit)
    program = lower(best.final, request.constraints.machine)
    lost = {candidate.name: candidate.final.seconds for candidate in others}
    return Planned(program, best.rewrites, best.is_reversed, lost)


def plan_as_written(root: Node, request: Request) -> Program:
    """Choose formats, but keep every operation and parenthesis."""
    router = Router(request.constraints)
    menu = Costing(root, router, request.leaf_specs, reorder=False).menu(root)
    return lower(final_route(router, menu, request.output), request.constraints.machine)


def normalise(root: Node, fired: Counter[str], rules: Sequence[Rule] = RULES) -> Node:
    """Flatten and apply the rules, until neither has anything to do."""
    root = rewrite(root, (), fired)  # what is equal must be shared before it is flattened
    for _ in range(_MOST_ROUNDS):
        flat = flatten(root, fired)
        root = rewrite(flat, rules, fired)
        if root is flat:
            return root
    raise endless(fired)


def _candidates(root: Node, request: Request) -> Iterator[Candidate]:
    router, rules = Router(request.constraints), (*request.rules, *RULES)

    def candidate(name: str, graph: Node, earlier: Counter[str]) -> Candidate:
        fired = earlier.copy()
        costing = Costing(graph, router, request.leaf_specs)
        distributed = distribute(graph, costing, fired)
        if distributed is not graph:
            graph = normalise(distributed, fired, rules)
            costing = Costing(graph, router, request.leaf_specs)
        return Candidate(
            name, graph, fired, final_route(router, costing.menu(graph), request.output)
        )

    fired: Counter[str] = Counter()
    root = normalise(root, fired, rules)
    formats = request.constraints.formats
    is_forced = formats is not None and formats <= set(SPLIT_FORMATS)
    if not is_forced:
        yield candidate("direct", root, fired)
    if is_forced or (_suits_table_one(root, request) and any(map(router.allows, SPLIT_FORMATS))):
        more = fired.copy()
        split = rewrite(root, TABLE_ONE_RULES, more)
        yield candidate("the paper's Table 1", normalise(split, more, rules), more)
    if (
        request.may_reverse
        and root.is_square
        and (isinstance(root, Left) or without_exchange(root))
    ):
        more = fired.copy()
        inner = candidate("J times a generator", normalise(reversed_rows(root), more, rules), more)
        if inner.final.spec.format not in ("dense", "sparse", "permutation"):
            yield inner._replace(is_reversed=True)


def _suits_table_one(root: Node, request: Request) -> bool:
    """It gives a dense result, so it can only win as the last product."""
    return (
        request.output in ("dense", ARRAY_OUTPUT)
        and isinstance(root, Product)
        and len(root.operands) == 2
        and all(x.is_square and not (x.is_diagonal or x.is_permutation) for x in root.operands)
    )
