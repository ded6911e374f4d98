"""Run a program in this process, one step at a time."""

from collections.abc import Mapping
from typing import cast

from qsgraph.exec.operations import IMPLEMENTATIONS
from qsgraph.exec.values import constant
from qsgraph.fields import Field
from qsgraph.formats.value import Value
from qsgraph.ir.nodes import Stored, Symbol
from qsgraph.ir.program import Input, Instruction, Program


class Run:
    """A program under way. It holds each value only until its last use."""

    def __init__(self, program: Program, field: Field, symbols: Mapping[str, Value]) -> None:
        self.program = program
        self.values = {i: _value(item, field, symbols) for i, item in enumerate(program.inputs)}
        self.steps_done = 0

    @property
    def next_step(self) -> Instruction | None:
        steps = self.program.instructions
        return steps[self.steps_done] if self.steps_done < len(steps) else None

    @property
    def latest(self) -> int:
        """The number of the newest value. At the end, that is the result."""
        return len(self.program.inputs) + self.steps_done - 1

    def advance(self) -> None:
        step = self.program.instructions[self.steps_done]
        parameters = () if step.parameter is None else (step.parameter,)
        result = IMPLEMENTATIONS[step.operation](
            *[self.values[i] for i in step.operands], *parameters
        )
        for finished in self.program.last_uses[self.steps_done]:
            del self.values[finished]
        self.steps_done += 1
        self.values[self.latest] = result


def _value(item: Input, field: Field, symbols: Mapping[str, Value]) -> Value:
    if isinstance(item.node, Stored):
        return cast(Value, item.node.value)
    if isinstance(item.node, Symbol):
        return symbols[str(item.node.name)]
    return constant(item.node, item.spec, field)
