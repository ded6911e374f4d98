"""A sparse matrix together with what has been found out about its pattern."""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

from qsgraph.factor.envelope import system
from qsgraph.factor.envelope.layout import Layout
from qsgraph.factor.survey.ordering import Ordering, best_ordering
from qsgraph.factor.survey.staircase import along_staircase, staircase_at
from qsgraph.formats.oblong.value import Oblong
from qsgraph.formats.sparse.value import Sparse
from qsgraph.formats.spec import Spec, Survey

_surveys: WeakKeyDictionary[Sparse, dict[str, "Surveyed"]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Surveyed(Sparse):
    """The entries stay where they are. What is made from them is an ordinary `Sparse` again."""

    known: Spec
    as_given: system.System | None = None
    ordering: Ordering | None = None
    is_reordered: bool = False  # eliminations are to follow that ordering

    @property
    def spec(self) -> Spec:
        survey = self.known.survey
        if self.is_reordered and survey.reordered:
            return self.known._replace(survey=survey.reordered._replace(reordered=survey.reordered))
        return self.known


def surveyed(x: Sparse, part: str) -> Surveyed:
    """Return the matrix with one more part of its `Survey`. That is kept while x lives."""
    known = _surveys.setdefault(x, {})
    if part not in known:
        known[part] = _surveyed(x, part)
    return known[part]


def reordered(x: Sparse) -> Surveyed:
    if not (isinstance(x, Surveyed) and x.ordering):
        x = surveyed(x, "reordered")
    return replace(x, is_reordered=True)


def to_system(x: Sparse) -> system.System:
    if isinstance(x, Surveyed) and x.is_reordered and x.ordering:
        return system.of_sparse(x, x.ordering.places.columns)
    return (isinstance(x, Surveyed) and x.as_given) or system.of_sparse(x)


def to_oblong(x: Sparse) -> Oblong:
    if isinstance(x, Surveyed) and x.is_reordered and x.ordering:
        return Oblong.from_sparse(x, *x.ordering.diagonal)
    return Oblong.from_sparse(x, *along_staircase(x))


def _surveyed(x: Sparse, part: str) -> Surveyed:
    result = x if isinstance(x, Surveyed) else Surveyed(x.field, x.shape, x.triples, x.spec)
    found: Any
    match part:
        case "envelope":
            result = replace(result, as_given=(rows := system.of_sparse(x)))
            found = rows.layout.envelope
        case "unsorted":
            found = Layout.unsorted(x).envelope
        case "staircase":
            found = staircase_at(x, along_staircase(x))
        case _:
            result = replace(result, ordering=(best := best_ordering(x)))
            found = Survey(system.of_sparse(x, best.places.columns).layout.envelope, best.staircase)
    survey = result.known.survey._replace(**{part: found})
    return replace(result, known=result.known._replace(survey=survey))
