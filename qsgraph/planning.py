"""Planning as users get it: the passes, with the help of what only the executor can know."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from qsgraph.arguments import as_dimension, one_of
from qsgraph.errors import ArgumentError, FieldError, MemoryLimitError, OrderError, ShapeError
from qsgraph.exec.memory import available_bytes, parse_limit
from qsgraph.fields import common_field
from qsgraph.ir.nodes import Leaf, Node, Stored, Symbol, shape_text
from qsgraph.ir.program import Program
from qsgraph.ir.text import bytes_text, given_name, leaf_names
from qsgraph.ir.traversal import from_rows, postorder, to_rows, transform
from qsgraph.passes import pipeline
from qsgraph.passes.leaves import LeafSpecs, default_sizes
from qsgraph.passes.lower import ARRAY_OUTPUT, OUTPUTS
from qsgraph.passes.pipeline import Request
from qsgraph.passes.routes import FORMATS, Constraints

if TYPE_CHECKING:
    from qsgraph.formats.value import Value

_SURELY_FITS = 2**26  # bytes, below which the system is not asked for its free memory
_WORTH_MEASURING = 32  # below this dimension, dense is always the fastest


class Options(NamedTuple):
    output: str = "auto"
    formats: frozenset[str] | None = None
    memory_limit: float | None = None
    assume: tuple[tuple[str, int], ...] = ()

    @staticmethod
    def checked(
        output: str,
        formats: Iterable[str] | None,
        memory_limit: object,
        assume: Mapping[str, int] | None,
    ) -> "Options":
        if formats is not None:
            listed = [formats] if isinstance(formats, str) else list(formats)
            if not listed:
                raise ArgumentError("formats= is empty. Leave it out to allow every format.")
            formats = frozenset(one_of(format, FORMATS, "a format") for format in listed)
        return Options(
            one_of(output, OUTPUTS, "an output"),
            formats,
            None if memory_limit is None else parse_limit(memory_limit),
            tuple((name, as_dimension(size, name)) for name, size in (assume or {}).items()),
        )


class Planning:
    """An expression, and the program chosen for it."""

    def __init__(self, root: Node, options: Options) -> None:
        if options.output not in ("auto", "dense", ARRAY_OUTPUT) and not root.is_square:
            raise ShapeError(
                f"only a square matrix has orders and generators, not a {shape_text(root.shape)}."
            )
        self.root = root
        self.options = options
        leaves = [node for node in postorder(root) if isinstance(node, Leaf)]
        self.symbols = _symbols(leaves)
        self.sizes = _sizes(root, dict(options.assume)) if self.symbols or options.assume else {}
        itemsize = root.field.storage.itemsize if root.field else 4
        self.request = Request(
            options.output, LeafSpecs(self.sizes, itemsize), Constraints(formats=options.formats)
        )
        self.measured = self._measure(leaves)
        self._graph = transform(root, lambda x: self.measured.get(x, x)) if self.measured else root
        self.program, self.rewrites = pipeline.plan(self._graph, self.request)
        if self.sizes.keys() <= dict(options.assume).keys():
            self._fit_memory()

    def __reduce__(self) -> tuple[Any, ...]:
        return _replanned, (to_rows(self.root), self.options)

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
        inputs = [
            self.leaf_names.get(leaf) or str(given_name(leaf)) for leaf, _ in self.program.inputs
        ]
        return inputs + [f"t{i + 1}" for i in range(len(self.program.instructions))]

    def run(self, inputs: Mapping[str, "Value"]) -> "Value":
        """Run the program, with a Bruhat generator for each symbol."""
        from qsgraph.exec.run import run

        field = self.root.field
        for value in inputs.values():
            field = common_field(field, value.field)
        sizes = self._sizes_of(inputs)
        if field is None:
            raise FieldError("the expression has no field.")
        planning = self
        if sizes != dict(self.options.assume):
            planning = Planning(self.root, self.options._replace(assume=tuple(sizes.items())))
        return run(planning.program, field, inputs, lambda i: planning.value_names[i])

    def _sizes_of(self, inputs: Mapping[str, "Value"]) -> dict[str, int]:
        """Check the inputs against their symbols, and return the named sizes that they imply."""
        if missing := self.symbols.keys() - inputs.keys():
            raise ArgumentError(
                f"no data for {', '.join(sorted(missing))}. Pass it to plan().run(inputs=...)."
            )
        sizes: dict[str, int] = {}
        for name, symbol in self.symbols.items():
            n, value = symbol.shape[0], inputs[name]
            expected = sizes.setdefault(n, value.shape[0]) if isinstance(n, str) else n
            if value.shape != (expected, expected):
                declared = shape_text((expected, expected))
                raise ShapeError(f"{name} must be {declared}, not {shape_text(value.shape)}.")
        for name, symbol in self.symbols.items():
            found = inputs[name].orders or ()
            for declared_order, order in zip(symbol.orders, found, strict=True):
                if isinstance(declared_order, str):
                    sizes[declared_order] = max(sizes.get(declared_order, 0), order)
                elif order > declared_order:
                    raise OrderError(f"{name} has orders {found}, above its {symbol.orders}.")
        return sizes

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
            self.program, self.rewrites = pipeline.plan(self._graph, self.request)
        if self.program.peak_bytes > limit:
            raise _too_large(self.program, limit)


def _replanned(rows: Any, options: Options) -> Planning:
    return Planning(from_rows(rows), options)


def _symbols(leaves: list[Leaf]) -> dict[str, Symbol]:
    symbols: dict[str, Symbol] = {}
    for leaf in leaves:
        if isinstance(leaf, Symbol):
            name = str(leaf.name)
            if symbols.setdefault(name, leaf).parameters != leaf.parameters:
                raise ArgumentError(f"two different symbols are named {name}.")
    return symbols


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
