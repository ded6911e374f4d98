"""From the chosen route to a flat program."""

from collections.abc import Callable, Hashable, Iterable

from qsgraph.ir.nodes import Leaf, Node
from qsgraph.ir.program import Input, Instruction, Program
from qsgraph.ir.spec import Spec
from qsgraph.ir.traversal import postorder
from qsgraph.passes.machine import Machine
from qsgraph.passes.operations import CATALOGUE
from qsgraph.passes.operations.base import Estimate
from qsgraph.passes.operations.conversions import widen
from qsgraph.passes.routes import Menu, Route, Router

ARRAY_OUTPUT = "array"  # dense, and then widened for the user


def final_route(router: Router, menu: Menu, output: str) -> Route:
    if output == "auto":
        finished = (route for format, route in menu.items() if format != "sss")
        return min(finished, key=lambda route: (route.spec.nbytes, route.seconds))
    if output == ARRAY_OUTPUT:
        return router.step(widen, menu["dense"])
    return router.in_format(menu, output)


def lower(final: Route, machine: Machine) -> Program:
    """List the steps depth first, which keeps few values alive, and each distinct one once."""
    routes = list(postorder(final))
    inputs = {r.source: Input(r.source, r.spec) for r in routes if isinstance(r.source, Leaf)}
    by_content: dict[Hashable, int] = {leaf: i for i, leaf in enumerate(inputs)}
    number: dict[Route, int] = {}
    steps = []
    for route in routes:
        content: Hashable = route.source
        if not isinstance(route.source, Leaf):
            operands = tuple([number[operand] for operand in route.operands])
            content = step = route.source.name, operands, route.parameter
            if content not in by_content:
                by_content[content] = len(by_content)
                steps.append(step)
        number[route] = by_content[content]
    return _priced(list(inputs.values()), steps, machine)


def meanings(program: Program) -> list[Node]:
    """Return the expression that each value holds, with the program's own parentheses."""
    values: list[Node] = [leaf for leaf, _ in program.inputs]
    for step in program.instructions:
        operands = [values[i] for i in step.operands]
        values.append(CATALOGUE[step.operation].meaning(operands, step.parameter))
    return values


def repriced(program: Program, leaf_spec: Callable[[Leaf], Spec], machine: Machine) -> Program:
    """Return the same steps, estimated for other inputs."""
    inputs = [Input(leaf, leaf_spec(leaf)) for leaf, _ in program.inputs]
    return _priced(inputs, (step[:3] for step in program.instructions), machine)


def _priced(
    inputs: list[Input], steps: Iterable[tuple[str, tuple[int, ...], Hashable]], machine: Machine
) -> Program:
    specs = [spec for _, spec in inputs]
    instructions = []
    known: dict[Hashable, Estimate] = {}
    for name, operands, parameter in steps:
        operand_specs = [specs[i] for i in operands]
        key = (name, parameter, *operand_specs)
        if key not in known:
            known[key] = CATALOGUE[name].estimate(operand_specs, parameter)
        spec, formula, work, scratch_bytes, is_view = known[key]
        specs.append(spec)
        costs = work.operations, machine.seconds(work), scratch_bytes, is_view
        instructions.append(Instruction(name, operands, parameter, spec, formula, *costs))
    return Program(inputs, instructions)
