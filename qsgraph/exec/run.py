"""Run a program in this process."""

from collections.abc import Callable, Mapping
from typing import cast

from qsgraph.errors import OrderError, SingularMatrixError
from qsgraph.exec.operations import IMPLEMENTATIONS
from qsgraph.exec.values import constant
from qsgraph.fields import Field
from qsgraph.formats.value import Value
from qsgraph.ir.nodes import Stored, Symbol
from qsgraph.ir.program import Input, Program


def run(
    program: Program, field: Field, symbols: Mapping[str, Value], describe: Callable[[int], str]
) -> Value:
    """Return the result, holding each value only until its last use.

    `describe` names a value by its number, for error messages.
    """
    values = {i: _value(item, field, symbols) for i, item in enumerate(program.inputs)}
    steps = zip(program.instructions, program.last_uses, strict=True)
    for number, (step, finished) in enumerate(steps, len(values)):
        parameters = () if step.parameter is None else (step.parameter,)
        try:
            implementation = IMPLEMENTATIONS[step.operation]
            values[number] = implementation(*[values[i] for i in step.operands], *parameters)
        except (OrderError, SingularMatrixError) as error:
            raise type(error)(f"{describe(step.operands[0])} {error}") from None
        for i in finished:
            del values[i]
    return values[len(program.specs) - 1]


def _value(item: Input, field: Field, symbols: Mapping[str, Value]) -> Value:
    if isinstance(item.node, Stored):
        return cast(Value, item.node.value)
    if isinstance(item.node, Symbol):
        return symbols[str(item.node.name)]
    return constant(item.node, item.spec, field)
