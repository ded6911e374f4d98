"""A program as people read it."""

from collections.abc import Sequence
from dataclasses import dataclass

from qsgraph.ir.nodes import Stored, shape_text
from qsgraph.ir.program import Instruction, Program
from qsgraph.ir.spec import Number, Spec
from qsgraph.ir.text import bytes_text, expression_text
from qsgraph.passes.operations import CATALOGUE
from qsgraph.planning import Planning

_MOST_ROWS = 40


@dataclass(frozen=True)
class Step:
    """One step of a plan.

    Attributes:
        name: what later steps call its result.
        operation: such as "multiply" or "minimise".
        operands: the names of inputs and of earlier steps.
        format: that of the result.
        shape: that of the result.
        orders: bounds on the result's orders, or None unless it is square.
        cost: field operations.
        formula: the cost in words: see the manual for its letters.
    """

    name: str
    operation: str
    operands: tuple[str, ...]
    format: str
    shape: tuple[Number, Number]
    orders: tuple[Number, Number] | None
    cost: Number
    formula: str


def steps_of(program: Program, names: Sequence[str]) -> tuple[Step, ...]:
    def step(name: str, instruction: Instruction) -> Step:
        operation, spec, cost = CATALOGUE[instruction.operation], instruction.spec, instruction.cost
        return Step(
            name,
            operation.label,
            tuple(names[i] for i in instruction.operands),
            spec.format,
            (spec.rows, spec.columns),
            (spec.lower, spec.upper) if spec.is_square else None,
            round(cost) if isinstance(cost, int | float) else cost.expand(),
            instruction.formula,
        )

    return tuple(map(step, names[len(program.inputs) :], program.instructions))


def plan_text(planning: Planning, steps: Sequence[Step]) -> str:
    program, root = planning.program, planning.root
    size = f"n = {shape_text(root.shape[:1])}" if root.is_square else shape_text(root.shape)
    written = planning.as_written.cost
    ratio = f" ({written / program.cost:.3g}x)" if program.cost else ""
    lines = [
        f"{expression_text(root, planning.leaf_names)}        {root.field or 'any field'}, {size}",
        f"planned  {program.cost:.1e} operations, about {program.seconds:.2g} s, "
        f"peak {bytes_text(program.peak_bytes)}",
        f"as written  {written:.1e} operations{ratio}",
    ]
    if planning.sizes:
        lines.append("assuming " + ", ".join(f"{k} = {v:,}" for k, v in planning.sizes.items()))
    for leaf, replacement in planning.measured.items():
        dense = (replacement.operands or [None])[0]
        found = _orders_text(dense.spec) if isinstance(dense, Stored) else "too high to pay"
        lines.append(
            f"measured while planning: the orders of {planning.leaf_names[leaf]} are {found}"
        )
    lines += ["", *_table(steps, program.instructions), ""]
    if planning.planned.is_reversed:
        lines.append("the result is kept as J times the last value, which is its rows in reverse")
    for name, seconds in planning.planned.alternatives.items():
        lines.append(f"lost: {name}, about {seconds:.2g} s")
    lines.append(f"rewrites: {', '.join(planning.planned.rewrites) or 'none'}")
    return "\n".join(lines)


def _orders_text(spec: Spec) -> str:
    return f"({spec.lower}, {spec.upper})"


def _table(steps: Sequence[Step], instructions: Sequence[Instruction]) -> list[str]:
    if not steps:
        return ["  no steps: the result is already stored"]
    rows = [("step", "operation", "format", "orders", "operations", "formula")]
    shown = range(len(steps))
    hidden = len(steps) - _MOST_ROWS
    for i in shown if hidden <= 1 else [*shown[: _MOST_ROWS // 2], *shown[-_MOST_ROWS // 2 :]]:
        step, spec = steps[i], instructions[i].spec
        call = f"{step.operation}({', '.join(step.operands)})"
        format = f"sss, t={spec.block}" if spec.block else step.format
        orders = "" if step.orders is None else "({}, {})".format(*step.orders)
        rows.append((step.name, call, format, orders, f"{instructions[i].cost:.1e}", step.formula))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    if hidden > 1:
        lines.insert(1 + _MOST_ROWS // 2, f"  ... {hidden:,} more steps")
    return lines
