"""Some rows and columns of a square generator. Its orders are those along their staircase."""

from qsgraph.base.sizes import INDEX_BYTES, Number, at_most
from qsgraph.formats.bruhat import BRUHAT, cost_of_compressing, cost_of_minimising_slots
from qsgraph.formats.spec import Format, Spec, Staircase, Survey
from qsgraph.formats.work import Cost

COLUMNS_AT_ONCE = 64  # that are expanded


def staircase(x: Spec) -> Staircase:
    """A generator's is its diagonal."""
    stairs = Staircase(x.rows, x.lower, x.upper) if x.format is BRUHAT else x.survey.staircase
    assert stairs
    return stairs


def square(x: Spec) -> Spec:
    """Return the generator that holds a matrix."""
    size, lower, upper, _ = staircase(x)
    return Spec(BRUHAT, size, size, x.itemsize, lower, upper)


def held_in(stairs: Staircase, x: Spec) -> Spec:
    return x.stored_as(OBLONG)._replace(survey=Survey(staircase=stairs))


def _apply(x: Spec, v: Number) -> Cost:
    assert BRUHAT.apply
    formula, work, scratch_bytes = BRUHAT.apply(whole := square(x), v)
    work = work._replace(moves=work.moves + 8 * whole.rows * v)
    return Cost(formula, work, scratch_bytes + 2 * whole.rows * v * x.itemsize)


def _expand(x: Spec) -> Cost:
    count = at_most(x.rows, x.columns)
    scratch_bytes = _apply(x, at_most(count, COLUMNS_AT_ONCE)).scratch_bytes
    return Cost("n·rows·(8·s + 2)", _apply(x, count).work, scratch_bytes)


def _to_generator(x: Spec) -> Cost:
    """The rows move onto the diagonal, by a matrix whose orders are at most those of the result."""
    whole, n = square(x), x.rows
    if not staircase(x).is_in_order:  # then it is expanded, and compressed
        expanding, compressing = _expand(x), cost_of_compressing(x)
        held = n * n * x.itemsize + expanding.scratch_bytes + compressing.scratch_bytes
        return Cost("n²·(11·s + 2)", expanding.work + compressing.work, held)
    cost = cost_of_minimising_slots(whole, whole.lower + x.lower, whole.upper + x.upper, shears=1)
    return cost._replace(formula="112·n·s²")


OBLONG = Format(
    "oblong",
    lambda x: square(x).nbytes + (x.rows + x.columns) * INDEX_BYTES,
    apply=_apply,
    expand=_expand,
    to_generator=_to_generator,
)
