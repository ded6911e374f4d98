"""What a run learns from its values: that the rest needs a new plan, or who is at fault."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import TypeAlias

from qsgraph.base.errors import InconsistentSystemError, OrderError, SingularMatrixError
from qsgraph.base.fields import Field
from qsgraph.formats import DENSE, OBLONG
from qsgraph.formats.oblong import square
from qsgraph.formats.spec import Spec
from qsgraph.formats.value import Value
from qsgraph.ir.nodes import Determinant, Intermediate, Node, Placeholder
from qsgraph.ir.program import Instruction, Program
from qsgraph.ir.text import expression_text
from qsgraph.passes import pipeline
from qsgraph.passes.fitting import within_memory
from qsgraph.passes.request import Request
from qsgraph.passes.search.lower import SMALLEST_OUTPUT

Names: TypeAlias = Callable[[], Mapping[Node, str]]  # of the leaves, for an error message

OPERAND_ERRORS = OrderError, SingularMatrixError, InconsistentSystemError

_WORTH_A_PLAN = 7 / 8  # of their bound. Orders above this change too little to plan again.


def true_spec(value: Value, planned: Spec) -> Spec:
    """A dense value keeps the bounds that the plan has for it."""
    spec = value.spec
    if spec.format is DENSE:
        return spec.with_orders(planned.lower, planned.upper, planned.bandwidths)
    return spec


def is_below_bound(found: Spec, planned: Spec) -> bool:
    if found.format is planned.format is OBLONG and is_below_bound(square(found), square(planned)):
        return True
    return bool(found.width < _WORTH_A_PLAN * planned.width)


class Replanner:
    """Plans the rest of one run again, at most once for each step of its first plan.

    So a run ends, whatever the new plans look like: the last of them is followed to its end.
    A survey earns a further plan, but each value has only a few parts to survey.
    """

    def __init__(self, first: Program, request: Request, limit: float, names: Names) -> None:
        self.limit = limit
        self.chooses_format = request.output == SMALLEST_OUTPUT
        self.plans_left = len(first.instructions)
        self._request = request._replace(rules=(), may_reverse=False, is_rest_of_a_run=True)
        self._names = names

    def rest(self, program: Program, live: Mapping[int, Spec], field: Field) -> Program:
        """Plan the rest as an expression in the live values, which it knows by their numbers."""
        self.plans_left -= 1
        leaves: dict[int, Node] = {}
        for number, spec in live.items():
            kind = Placeholder if program.is_borrowed(number) else Intermediate
            leaves[number] = kind(number, spec, field, None)
        old, old_names = program.expressions(), self._names()
        self._names = {leaf: subject_text(old[i], old_names) for i, leaf in leaves.items()}.copy
        rest, request = program.expressions(leaves)[-1], self._request
        return within_memory(rest, request, pipeline.plan(rest, request), self.limit).program

    def naming_operand(self, program: Program, step: Instruction, error: Exception) -> Exception:
        """Return the error of a step, with its first operand for a subject."""
        return with_subject(error, program.expressions()[step.operands[0]], self._names())


def with_subject(error: Exception, subject: Node, names: Mapping[Node, str]) -> Exception:
    named = copy(error)  # the original is a local of its own traceback, and would hold the data
    named.args = (f"{subject_text(subject, names)} {error}",)
    return named


def subject_text(node: Node, names: Mapping[Node, str]) -> str:
    # Only a singular matrix makes a determinant singular.
    return expression_text(node.operand if isinstance(node, Determinant) else node, names)
