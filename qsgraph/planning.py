"""Planning as users get it: the passes, with the help of what only the executor can know."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from qsgraph.errors import ArgumentError, FieldError, MemoryLimitError
from qsgraph.exec.memory import available_bytes
from qsgraph.fields import common_field
from qsgraph.ir.nodes import Determinant, Leaf, Node, Rank, Stored, shape_text
from qsgraph.ir.nodes.base import square_shape
from qsgraph.ir.program import Program
from qsgraph.ir.text import bytes_text, expression_text, given_name, leaf_names
from qsgraph.ir.traversal import from_rows, postorder, to_rows, transform
from qsgraph.options import NUMBER_OUTPUTS, Options
from qsgraph.passes import pipeline
from qsgraph.passes.leaves import LeafSpecs, default_sizes
from qsgraph.passes.lower import ARRAY_OUTPUT, meanings
from qsgraph.passes.pipeline import Request
from qsgraph.passes.routes import Constraints
from qsgraph.symbols import implied_sizes, symbols_by_name

if TYPE_CHECKING:
    from qsgraph.formats.value import Value

_SURELY_FITS = 2**26  # bytes, below which the system is not asked for its free memory
_WORTH_MEASURING = 32  # below this dimension, dense is always the fastest


class Planning:
    """An expression, and the program chosen for it."""

    def __init__(self, root: Node, options: Options) -> None:
        self._given = root
        if options.output in NUMBER_OUTPUTS:
            root = Determinant(root) if options.output == "det" else Rank(root)
        elif options.output not in ("auto", "dense", ARRAY_OUTPUT):
            square_shape(root, "orders and generators")
        self.root = root
        self.options = options
        leaves = [node for node in postorder(root) if isinstance(node, Leaf)]
        self.symbols = symbols_by_name(leaves)
        self.sizes = _sizes(root, dict(options.assume)) if self.symbols or options.assume else {}
        itemsize = root.field.storage.itemsize if root.field else 4
        self.request = Request(
            "dense" if options.output in NUMBER_OUTPUTS else options.output,
            LeafSpecs(self.sizes, itemsize),
            Constraints(formats=options.formats),
            options.rules,
            options.may_reverse,
        )
        self.measured = self._measure(leaves)
        self._graph = transform(root, lambda x: self.measured.get(x, x)) if self.measured else root
        self.planned = pipeline.plan(self._graph, self.request)
        if self.sizes.keys() <= dict(options.assume).keys():
            self._fit_memory()

    def __reduce__(self) -> tuple[Any, ...]:
        return _replanned, (to_rows(self._given), self.options)

    @property
    def program(self) -> Program:
        return self.planned.program

    @cached_property
    def as_written(self) -> Program:
        return pipeline.plan_as_written(self._graph, self.request)

    @cached_property
    def leaf_names(self) -> dict[Node, str]:
        names = leaf_names(self.root)
        for leaf, replacement in self.measured.items():
            names.update(dict.fromkeys(postorder(replacement), names[leaf]))
        return names

    @cached_property
    def value_names(self) -> list[str]:
        inputs = [self.leaf_names.get(leaf) or given_name(leaf) for leaf, _ in self.program.inputs]
        return inputs + [f"t{i + 1}" for i in range(len(self.program.instructions))]

    def run(self, inputs: Mapping[str, "Value"]) -> tuple["Value", bool]:
        """Return the result, and whether it is of J·X. Inputs have the formats of their symbols."""
        from qsgraph.exec.run import run

        field = self.root.field
        for value in inputs.values():
            field = common_field(field, value.field)
        sizes = implied_sizes(self.symbols, inputs)
        if field is None:
            raise FieldError("the expression has no field.")
        planning = self
        if sizes != dict(self.options.assume):
            planning = Planning(self._given, self.options._replace(assume=tuple(sizes.items())))
        return run(planning.program, field, inputs, planning.describe), planning.planned.is_reversed

    def describe(self, number: int) -> str:
        """Return the expression that a value of the program holds."""
        node = meanings(self.program)[number]
        # Only a singular matrix makes a determinant singular.
        return expression_text(
            node.operand if isinstance(node, Determinant) else node, self.leaf_names
        )

    def _measure(self, leaves: list[Leaf]) -> dict[Node, Node]:
        """Measure the dense leaves that would be compressed if their orders turned out low."""
        unknown = {
            leaf
            for leaf in leaves
            if isinstance(leaf, Stored) and leaf.unmeasured and leaf.spec.rows >= _WORTH_MEASURING
        }
        if not unknown:
            return {}
        from qsgraph.exec.values import measured

        hopeful = self.request._replace(leaf_specs=replace(self.request.leaf_specs, hopeful=True))
        program = pipeline.plan(self.root, hopeful).program
        wanted: set[int] = set()
        for number, step in reversed(list(enumerate(program.instructions, len(program.inputs)))):
            if step.operation == "compress" or number in wanted:
                wanted.update(step.operands)
        chosen = [leaf for i, (leaf, _) in enumerate(program.inputs) if i in wanted]
        return {leaf: measured(leaf) for leaf in chosen if leaf in unknown}

    def _fit_memory(self) -> None:
        limit = self.options.memory_limit
        if limit is None:
            if self.program.peak_bytes <= _SURELY_FITS:
                return
            limit = available_bytes()
        if self.program.peak_bytes > limit:
            constraints = self.request.constraints._replace(memory_limit=limit)
            self.request = self.request._replace(constraints=constraints)
            self.planned = pipeline.plan(self._graph, self.request)
        if self.program.peak_bytes > limit:
            raise _too_large(self.program, limit)


def _replanned(rows: Any, options: Options) -> Planning:
    return Planning(from_rows(rows), options)


def _sizes(root: Node, assume: dict[str, int]) -> dict[str, int]:
    sizes = default_sizes(root)
    if unknown := assume.keys() - sizes.keys():
        raise ArgumentError(f"assume= gives {min(unknown)!r}, but no symbol has such a size.")
    return sizes | assume


def _too_large(program: Program, limit: float) -> MemoryLimitError:
    result, allowed = program.specs[-1], f"(limit: {bytes_text(limit)})"
    if result.format == "dense" and result.nbytes > limit:
        way_out = "Use evaluate() to keep it structured, or apply" if result.is_square else "Apply"
        return MemoryLimitError(
            f"a dense {shape_text((result.rows, result.columns))} result needs "
            f"{bytes_text(result.nbytes)} {allowed}. {way_out} it to fewer vectors."
        )
    return MemoryLimitError(
        f"the plan needs {bytes_text(program.peak_bytes)} at its peak {allowed}. "
        "Raise memory_limit, or apply the expression to vectors instead of forming it."
    )
