"""Looking at a pattern, and putting it in a better order.

A survey is expected to find a full band, the best to be had. So it is made if it might pay,
and whatever follows it is always planned again.
"""

from qsgraph.formats import SPARSE
from qsgraph.formats.spec import Envelope, Spec, Staircase, Survey
from qsgraph.formats.work import Work
from qsgraph.passes.cost.operation import Estimate, keeping, operation

# Moves for each entry and each index, and calls in all.
_PRICES = {
    "envelope": (8, 500),
    "unsorted": (8, 500),
    "staircase": (100, 3_000),
    "reordered": (900, 20_000),
}


@operation("survey", None, keeping(SPARSE), on_demand=True)
def survey(x: Spec, part: str) -> Estimate:
    half = x.entries // (2 * x.rows or 1)  # of a band that holds as many entries
    envelope, stairs = (
        Envelope(x.rows, 2 * half + 1, half),
        Staircase(x.rows + x.columns, half, half),
    )
    best = Survey(envelope, stairs, Survey(envelope, stairs._replace(is_in_order=False)), envelope)
    result = x._replace(survey=x.survey._replace(**{part: getattr(best, part)}))
    moves, calls = _PRICES[part]
    work = Work(calls=calls, moves=moves * (x.entries + x.rows + x.columns))
    return Estimate(result, "0", work, 8 * x.nbytes, is_view=True, finds_orders=True)


@operation("reorder", None, keeping(SPARSE), on_demand=True, surveys="reordered")
def reorder(x: Spec) -> Estimate:
    assert x.survey.reordered
    result = x._replace(survey=x.survey.reordered._replace(reordered=x.survey.reordered))
    return Estimate(result, "0", Work(moves=20 * x.entries), is_view=True)
