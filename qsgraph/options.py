"""The arguments of `Matrix.plan`, checked."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from qsgraph.arguments import as_dimension, one_of
from qsgraph.errors import ArgumentError
from qsgraph.exec.memory import parse_limit
from qsgraph.passes.chain import Ordering, best_order
from qsgraph.passes.routes import FORMATS
from qsgraph.passes.rule import Rule

NUMBER_OUTPUTS = ("det", "rank")


class Options(NamedTuple):
    output: str = "auto"
    formats: frozenset[str] | None = None
    memory_limit: float | None = None
    assume: tuple[tuple[str, int], ...] = ()
    rules: tuple[Rule, ...] = ()
    may_reverse: bool = False
    ordering: Ordering = best_order
    has_data: bool = False  # the symbols' inputs are at hand

    @staticmethod
    def checked(
        output: str,
        formats: Iterable[str] | None,
        memory_limit: object,
        assume: Mapping[str, int] | None,
        rules: Iterable[Rule],
    ) -> "Options":
        if formats is not None:
            listed = (
                list(formats)
                if isinstance(formats, Iterable) and not isinstance(formats, str)
                else [formats]
            )
            if not listed:
                raise ArgumentError("formats= is empty. Leave it out to allow every format.")
            formats = frozenset(one_of(format, FORMATS, "a format") for format in listed)
        rules = tuple(rules) if isinstance(rules, Iterable) else (rules,)
        if not all(isinstance(rule, Rule) for rule in rules):
            raise ArgumentError("rules= takes functions decorated with qsgraph.graph.rule.")
        if not isinstance(assume, Mapping | None):
            raise ArgumentError('assume= maps names to sizes, as in {"n": 10**6}.')
        return Options(
            one_of(output, ("auto", *FORMATS, *NUMBER_OUTPUTS), "an output"),
            formats,
            None if memory_limit is None else parse_limit(memory_limit),
            tuple((name, as_dimension(size, name)) for name, size in (assume or {}).items()),
            rules,
            may_reverse=True,
        )
