"""A plan as data: inputs, and a flat list of steps."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qsgraph.ir.nodes import Leaf
from qsgraph.ir.spec import Number, Spec


class Input(NamedTuple):
    node: Leaf
    spec: Spec


class Instruction(NamedTuple):
    """One operation. Values are numbered: first the inputs, then the instructions' results."""

    operation: str
    operands: tuple[int, ...]
    parameter: Hashable
    spec: Spec
    formula: str
    cost: Number  # field operations
    seconds: Number
    scratch_bytes: Number  # needed while it runs, beside operands and result
    is_view: bool  # the result shares its operand's memory


@dataclass(frozen=True)
class Program:
    """The last value is the result."""

    inputs: Sequence[Input]
    instructions: Sequence[Instruction]

    @cached_property
    def specs(self) -> list[Spec]:
        return [value.spec for value in self.inputs] + [step.spec for step in self.instructions]

    @property
    def cost(self) -> Number:
        return sum(step.cost for step in self.instructions)

    @property
    def seconds(self) -> float:
        return float(sum(step.seconds for step in self.instructions))

    @cached_property
    def last_uses(self) -> list[list[int]]:
        """For each instruction, the values that nothing needs after it."""
        last = {value: i for i, step in enumerate(self.instructions) for value in step.operands}
        uses: list[list[int]] = [[] for _ in self.instructions]
        for value, i in last.items():
            uses[i].append(value)
        return uses

    @cached_property
    def peak_bytes(self) -> int:
        """The most memory held at once, apart from the inputs."""
        owner = list(range(len(self.specs)))
        sharers = [1] * len(owner)
        first = len(self.inputs)
        held = peak = 0
        for value, (step, freed) in enumerate(
            zip(self.instructions, self.last_uses, strict=True), first
        ):
            if step.is_view:
                owner[value] = owner[step.operands[0]]
                sharers[owner[value]] += 1
            else:
                held += step.spec.nbytes
            peak = max(peak, held + step.scratch_bytes)
            for done in freed:
                sharers[owner[done]] -= 1
                if owner[done] >= first and not sharers[owner[done]]:
                    held -= self.specs[owner[done]].nbytes
        return round(peak)
