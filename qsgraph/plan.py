"""The plan that users inspect and run."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from qsgraph.data import leaf_from_data
from qsgraph.errors import ArgumentError, ShapeError
from qsgraph.ir.program import Program
from qsgraph.ir.spec import Number
from qsgraph.matrix import Matrix, from_value
from qsgraph.options import NUMBER_OUTPUTS
from qsgraph.passes.lower import repriced
from qsgraph.passes.rules.exchanges import reversed_rows
from qsgraph.planning import Planning
from qsgraph.report import Step, plan_text, steps_of


class Plan:
    """The steps that compute a matrix, with what they will cost. Get one from `Matrix.plan`."""

    def __init__(self, planning: Planning, ndim: int) -> None:
        self._planning = planning
        self._ndim = ndim

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """Everything that `run` does, in its order."""
        return steps_of(self._in_named_sizes(self._planning.program), self._planning.value_names)

    @property
    def rewrites(self) -> tuple[str, ...]:
        """The names of the rules that changed the expression."""
        return tuple(self._planning.planned.rewrites)

    @property
    def cost(self) -> Number:
        """The number of field operations; a SymPy expression where sizes are names."""
        return sum(step.cost for step in self.steps)

    @property
    def seconds(self) -> float:
        """A rough estimate of the running time."""
        return self._planning.program.seconds

    @property
    def peak_bytes(self) -> int:
        """An estimate of the most memory held at once, apart from the inputs."""
        return self._planning.program.peak_bytes

    def run(self, inputs: Mapping[str, Any] | None = None) -> Any:
        """Return the matrix, stored, or an `int` for the outputs "det" and "rank".

        `inputs` maps the names of symbols to their data.
        """
        value, is_reversed = self._planning.run(self._input_values(inputs or {}))
        if self._planning.options.output in NUMBER_OUTPUTS:
            return int(value.entries[0, 0])  # type: ignore[union-attr]
        node = from_value(value)._node
        return Matrix(reversed_rows(node) if is_reversed else node, self._ndim)

    def to_networkx(self) -> Any:
        """Return a `networkx.DiGraph` of inputs and steps, with edges from operand to result."""
        import networkx

        program, names = self._planning.program, self._planning.value_names
        graph: Any = networkx.DiGraph()
        for number, (name, spec) in enumerate(zip(names, program.specs, strict=True)):
            graph.add_node(number, name=name, format=spec.format, operation="input")
        numbered = enumerate(
            zip(self.steps, program.instructions, strict=True), len(program.inputs)
        )
        for number, (step, instruction) in numbered:
            graph.add_node(number, operation=step.operation, cost=step.cost)
            graph.add_edges_from((operand, number) for operand in instruction.operands)
        return graph

    def __str__(self) -> str:
        return plan_text(self._planning, self.steps)

    def __repr__(self) -> str:
        return f"<Plan of {len(self.steps):,} steps, about {self.seconds:.2g} s>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self._planning, self._ndim)

    def _in_named_sizes(self, program: Program) -> Program:
        request = self._planning.request
        if not request.leaf_specs.sizes:
            return program
        import sympy

        names = {name: sympy.Symbol(name) for name in request.leaf_specs.sizes}
        return repriced(
            program, replace(request.leaf_specs, sizes=names), request.constraints.machine
        )

    def _input_values(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        symbols = self._planning.symbols
        if unknown := inputs.keys() - symbols.keys():
            raise ArgumentError(f"inputs= gives {min(unknown)!r}, but no symbol has that name.")
        fields = [data._node.field for data in inputs.values() if isinstance(data, Matrix)]
        field = self._planning.root.field or next(iter(fields), None)
        values = {}
        for name, data in inputs.items():
            matrix = data if isinstance(data, Matrix) else Matrix(*leaf_from_data(data, field))
            if symbols[name].orders and not matrix._node.is_square:
                raise ShapeError(f"{name} must be a square matrix, not of shape {matrix.shape}.")
            values[name] = matrix._computed("bruhat" if symbols[name].orders else "dense")
        return values
