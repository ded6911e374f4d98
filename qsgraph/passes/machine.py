"""A model of the time that work takes."""

from typing import NamedTuple

from qsgraph.ir.spec import Number


class Work(NamedTuple):
    operations: Number = 0  # field additions and multiplications, all told
    entries: Number = 0  # entries that are moved, converted or reduced one by one
    calls: Number = 0  # calls of a block primitive, each with a fixed overhead


class Machine(NamedTuple):
    """Seconds for a step of a plan, and for each unit of `Work`."""

    step: float = 1.5e-5
    operation: float = 1.6e-11
    entry: float = 4e-10
    call: float = 6e-8

    def seconds(self, work: Work) -> Number:
        operations, entries, calls = work
        return self.step + operations * self.operation + entries * self.entry + calls * self.call
