"""Questions that an echelon form answers, for any shape and rank.

Its m rows have `span` entries on average, and each is reduced by `depth` others.
"""

from functools import partial

from qsgraph.base.sizes import INDEX_BYTES, WORD_BYTES, Number, at_most
from qsgraph.formats import BANDED, BRUHAT, DENSE, OBLONG, SPARSE
from qsgraph.formats.banded import stored_widths
from qsgraph.formats.echelon import WORD_BITS, unfolded_envelope
from qsgraph.formats.oblong import staircase
from qsgraph.formats.spec import Envelope, Format, Spec, Survey
from qsgraph.formats.work import Cost, Work
from qsgraph.ir.nodes import Determinant, NullSpace, Rank, RankProfile, Solve, SolveAny
from qsgraph.passes.cost.operation import (
    Estimate,
    dense_spec,
    inverse_spec,
    operation,
    product_spec,
    taking,
)

# A square band or generator has quicker ways to all but a null space, or any solution.
_OBLONG, _ANY = (SPARSE, OBLONG), (SPARSE, OBLONG, BANDED, BRUHAT)
_PACKED, _ANY_PACKED = (*_OBLONG, BANDED, DENSE), (*_ANY, DENSE)

_by_rows = partial(operation, is_arithmetic=True, surveys="envelope")
_packed = partial(_by_rows, is_binary=True)


def envelope(x: Spec) -> Envelope:
    if x.format is SPARSE:
        assert x.survey.envelope
        return x.survey.envelope
    if x.format is BANDED:
        below, above = stored_widths(x)
        return Envelope(x.rows, below + above + 1, below)
    if x.format is DENSE:
        return Envelope(x.rows, x.columns, at_most(x.rows, x.columns) / 2)
    return unfolded_envelope(staircase(x))


def _entries(x: Spec) -> Number:
    return x.entries if x.format is SPARSE else x.size


def _cost(x: Spec, v: Number, is_packed: bool = False) -> Cost:
    """Eliminate, and then substitute for v vectors."""
    m, span, depth = envelope(x)
    count, is_unfolded = m * span * (depth + v), x.format in (BRUHAT, OBLONG)
    loading = 60 * m * span if is_unfolded else x.size / 2 if x.format is DENSE else _entries(x) * 5
    indices = 12 * INDEX_BYTES * (m + x.columns) + (20 * m * span if is_unfolded else 0)
    if is_packed:
        words = count / WORD_BITS
        work = Work(2 * words, calls=m * (0.3 + 0.02 * depth + 0.2 * v), moves=loading + words / 20)
        return Cost("m·span·(depth + v)/32", work, indices + m * (span / 8 + WORD_BYTES + 2 * v))
    calls = m * (0.8 + 0.1 * depth + 0.4 * v)
    work = Work(2 * count, calls=calls, moves=loading + 4 * m * span, elements=2 * count)
    return Cost("2·m·span·(depth + v)", work, indices + m * (span + 3 * v) * max(x.itemsize, 4))


def _with_vectors(*formats: Format) -> dict[tuple[Format, ...], Format]:
    return {(format, DENSE): DENSE for format in formats}


def _least_nullity(x: Spec) -> Number:
    return x.columns - at_most(x.rows, x.columns)


def _basis(x: Spec) -> Spec:
    """Its size is not known before the rank is, so the step checks its own memory."""
    return Spec(SPARSE, x.columns, _least_nullity(x), x.itemsize, entries=x.columns, longest=1)


@_by_rows("rank", Rank, taking(*_OBLONG, gives=DENSE))
def echelon_rank(x: Spec) -> Estimate:
    return Estimate(dense_spec(x, 1, 1), *_cost(x, 0))


@_by_rows("det", Determinant, taking(*_OBLONG, gives=DENSE))
def echelon_determinant(x: Spec) -> Estimate:
    return echelon_rank.estimator(x)


@_by_rows("solve", Solve, _with_vectors(*_OBLONG))
def echelon_solve(x: Spec, y: Spec) -> Estimate:
    return Estimate(product_spec(inverse_spec(x), y), *_cost(x, y.columns))


@_by_rows("solve_any", SolveAny, _with_vectors(*_ANY))
def echelon_solve_any(x: Spec, y: Spec) -> Estimate:
    return Estimate(dense_spec(x, x.columns, y.columns), *_cost(x, y.columns))


@_by_rows("null_space", NullSpace, taking(*_ANY, gives=SPARSE))
def echelon_null_space(x: Spec) -> Estimate:
    return Estimate(_basis(x), *_cost(x, 1))


@_packed("packed_rank", Rank, taking(*_PACKED, gives=DENSE))
def packed_rank(x: Spec) -> Estimate:
    return Estimate(dense_spec(x, 1, 1), *_cost(x, 0, is_packed=True))


@_packed("packed_det", Determinant, taking(*_PACKED, gives=DENSE))
def packed_determinant(x: Spec) -> Estimate:
    return packed_rank.estimator(x)


@_packed("packed_solve", Solve, _with_vectors(*_PACKED))
def packed_solve(x: Spec, y: Spec) -> Estimate:
    return Estimate(product_spec(inverse_spec(x), y), *_cost(x, y.columns, is_packed=True))


@_packed("packed_solve_any", SolveAny, _with_vectors(*_ANY_PACKED))
def packed_solve_any(x: Spec, y: Spec) -> Estimate:
    return Estimate(dense_spec(x, x.columns, y.columns), *_cost(x, y.columns, is_packed=True))


@_packed("packed_null_space", NullSpace, taking(*_ANY_PACKED, gives=SPARSE))
def packed_null_space(x: Spec) -> Estimate:
    return Estimate(_basis(x), *_cost(x, 1, is_packed=True))


def _profile(x: Spec, is_packed: bool) -> Estimate:
    """Each row must be reduced by those above it alone."""
    unsorted = x._replace(survey=Survey(x.survey.unsorted))
    return Estimate(dense_spec(x, x.rows, 1), *_cost(unsorted, 0, is_packed))


@_by_rows("rank_profile", RankProfile, taking(SPARSE, BANDED, gives=DENSE), surveys="unsorted")
def echelon_rank_profile(x: Spec) -> Estimate:
    return _profile(x, is_packed=False)


@_packed(
    "packed_rank_profile",
    RankProfile,
    taking(SPARSE, BANDED, DENSE, gives=DENSE),
    surveys="unsorted",
)
def packed_rank_profile(x: Spec) -> Estimate:
    return _profile(x, is_packed=True)


def _reduction(x: Spec, v: Number) -> Cost:
    size, rank = x.rows * (x.columns + v), at_most(x.rows, x.columns)
    work = Work(size * rank, 24 * size, 8 * x.rows)
    return Cost("2·m·(span + v)·depth", work, 4 * WORD_BYTES * size)


@operation("solve_any", SolveAny, _with_vectors(DENSE), is_arithmetic=True)
def dense_solve_any(x: Spec, y: Spec) -> Estimate:
    return Estimate(dense_spec(x, x.columns, y.columns), *_reduction(x, y.columns))


@operation("null_space", NullSpace, taking(DENSE, gives=SPARSE), is_arithmetic=True)
def dense_null_space(x: Spec) -> Estimate:
    return Estimate(_basis(x), *_reduction(x, 0))


@operation("rank_profile", RankProfile, taking(DENSE, gives=DENSE), is_arithmetic=True)
def dense_rank_profile(x: Spec) -> Estimate:
    return Estimate(dense_spec(x, x.rows, 1), *_reduction(x, 0))
