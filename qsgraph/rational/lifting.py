"""Dixon's p-adic lifting: one elimination modulo p gives all digits of a solution in base p."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpz

from qsgraph.base.errors import MemoryLimitError
from qsgraph.exec.questions import inconsistent
from qsgraph.formats.work import Work
from qsgraph.ir.nodes import Factor, Inverse, Node, Slice, Solve, SolveAny
from qsgraph.ir.text import bytes_text
from qsgraph.kernels.arrays import Array
from qsgraph.passes.cost.factors import substitution
from qsgraph.rational import factors, numbers, reconstruct
from qsgraph.rational.bounds import Length
from qsgraph.rational.method import (
    STEP,
    Context,
    Method,
    Price,
    long_product,
    reconstruction,
    serving,
)
from qsgraph.rational.numbers import Big
from qsgraph.rational.primes import FIRST_FIELD, PRIME_BITS
from qsgraph.rational.sketch import sketch
from qsgraph.rational.value import Exact, leaf_of, value_of

_Fractions: TypeAlias = tuple[Array, Big]  # numerators, and their denominator

_SHORT_STEPS = 13  # whose digits are all kept, and that run even if the bound would not fit
_WORTH_RESTARTING = 8  # times the steps so far, if the bound is further than that
_GROWTH = 1.2  # of the steps, from one look at the answer to the next
_SMALLEST_BIG_BITS = 62 - PRIME_BITS  # of a row, from which its product with digits leaves int64


class Wanted(NamedTuple):
    """What is kept of a long solution. With no rows, only a short one is looked for."""

    rows: slice | Array = slice(None)
    later_bytes: float = 0  # that the caller will then need for the other rows


_ALL = Wanted()


class _StuckError(Exception):
    """A column has no solution."""


def solve(node: Node, context: Context) -> Exact:
    kept, node = (node.rows, node.operand) if isinstance(node, Slice) else (None, node)
    a, b = with_whole_rows(*map(value_of, node.operands))
    if kept is None:
        return solution(a, b, context)
    found = solution(a, b, context, Wanted(slice(kept.start, kept.stop)))
    return found.window(kept, range(b.shape[1])) if found.shape == b.shape else found


def solution(a: Exact, b: Exact, context: Context, wanted: Wanted = _ALL) -> Exact:
    """Return the wanted rows for a square matrix of integers, or all if they are short."""
    leaf, is_probe = leaf_of(a), isinstance(wanted.rows, slice) and wanted.rows == slice(0)
    steps = _planned_steps(Solve(leaf, leaf_of(b)), is_probe)
    found = factors.of_a_regular_matrix(_request(leaf, steps, b.shape[1]), context)
    return _lifted(a.with_factors(found), b, context, wanted)


def solve_any(node: SolveAny, context: Context) -> Exact:
    """The certificate is for the first column that has no solution."""
    a, b = map(value_of, node.operands)
    a, (m, n) = _with_true_pivots(a, context), a.shape
    columns = (b.window(range(m), range(k, k + 1)) for k in range(b.shape[1]))
    if found := _if_consistent(a, b, context):
        return found
    bad = b if b.shape[1] == 1 else next(x for x in columns if not _if_consistent(a, x, context))
    rows = a.moved((n + 1, m), a.columns, a.rows)  # it is a y with y·[a b] = [0 1]
    rows = rows.plus(bad.moved((n + 1, m), bad.columns + n, bad.rows))
    unit = Exact.ones((n + 1, 1), np.array([n]), np.array([0]))
    raise inconsistent(_if_consistent(_with_true_pivots(rows, context), unit, context))


def _with_true_pivots(a: Exact, context: Context) -> Exact:
    return a.with_factors(factors.with_true_pivots(Factor.to_keep(leaf_of(a)), context))


def _if_consistent(a: Exact, b: Exact, context: Context) -> Exact | None:
    try:
        return _lifted(*with_whole_rows(a, b), context)
    except _StuckError:
        return None


def with_whole_rows(a: Exact, b: Exact | None = None) -> tuple[Exact, Exact]:
    """Scale the equations so that the matrix is whole. By default b is the identity."""
    whole, scales = a.with_whole_rows()
    b = b or Exact.identity(a.shape[0])
    if whole is not a:
        b = Exact.of(b.shape, b.rows, b.columns, b.values * scales[b.rows], b.denominator)
        whole = whole.with_factors(a.factors.with_rows_times(scales)) if a.factors else whole
    return whole, b


def _lifted(a: Exact, right_side: Exact, context: Context, wanted: Wanted = _ALL) -> Exact:
    """The matrix is of integers, and has its factors."""
    b = right_side.scaled(right_side.common_denominator)
    numerators, denominator = _solution(a, b, context, wanted)
    return Exact.from_array(numerators, denominator * right_side.common_denominator)


def _solution(
    a: Exact, b: Exact, context: Context, wanted: Wanted, short: int = _SHORT_STEPS
) -> _Fractions:
    """Stop when the digits so far give a solution, or else at the bound."""
    p, whole = a.factors.p, b.spread(b.values)
    length = sketch(SolveAny(leaf_of(a), leaf_of(b))).bound.entries
    steps, n = _steps(length, sketch(leaf_of(a)).bits, p), a.shape[1]
    # A mixture of the entries has their denominator, and shows cheaply when that is reached.
    weights, mixture = np.random.default_rng(0).integers(1, 64, n * b.shape[1]), list[int]()
    rows = _ALL.rows
    digits, residual, next_look = list[Array](), np.zeros(b.shape, np.int64), 2.0
    pieces = reconstruct.in_words(whole, p)  # so that the residual stays short, however long b is
    for k in range(1, steps + 1):
        if (piece := next(pieces, None)) is not None:
            residual = numbers.exact(residual + piece)
        digit, residual = _next_digit(a, residual)
        digits.append(digit[rows].copy())
        mixture.append(int(digit.ravel() @ weights))
        context.workers.report(k / steps)
        if k == short:
            rows, later = wanted
            digits = [digit[rows] for digit in digits]
            needed = _held_bytes(digits[0].size, steps) + later
            _require(digit.size if later else digits[0].size, needed, length, context.limit)
        is_partial = len(digits[0]) < n
        is_long = is_partial and _WORTH_RESTARTING * k > steps
        if is_long and not len(digits[0]):
            return digits[0], mpz(1)
        if k < next_look or is_long:
            continue
        modulus, next_look = mpz(p) ** k, k * _GROWTH
        guess = reconstruct.likely_fractions([_horner(mixture, p)], modulus)
        if is_partial:
            if guess and _held_bytes(digit.size, 2 * k) <= context.limit:
                return _solution(a, b, context, wanted, 2 * k)  # only all rows can prove it early
            continue
        if (guess or k == 2) and (found := _in_words(a, whole, digits, guess[1] if guess else 1)):
            return found
        found = guess and reconstruct.likely_fractions(reconstruct.from_digits(digits, p), modulus)
        if found and _is_solution(a, b, *found, modulus):
            return found[0].reshape(digit.shape), found[1]
    modulus = mpz(p) ** steps
    found = reconstruct.fractions(reconstruct.from_digits(digits, p), modulus, *length.bits)
    if found and (len(digits[0]) < n or _is_solution(a, b, *found, modulus)):
        return found[0].reshape(digits[0].shape), found[1]
    raise _StuckError


def _in_words(a: Exact, b: Array, digits: Sequence[Array], denominator: Big) -> _Fractions | None:
    """Try numerators of two digits, which need no big numbers, and multiply them back."""
    p, (low, high) = a.factors.p, (digit.astype(np.int64) for digit in digits[:2])
    if denominator >= p * p:
        return None
    upper, lower = divmod(int(denominator), p)
    numerators = (lower * low + (lower * high + upper * low) % p * p + p * p // 2) % (
        p * p
    ) - p * p // 2
    is_right = np.array_equal(a.apply(numerators), numbers.times(b, denominator))
    return (numerators, denominator) if is_right else None


def _next_digit(a: Exact, residual: Array) -> tuple[Array, Array]:
    p = a.factors.p
    digit = a.factors.solve((residual - residual // p * p).astype(np.uint32))  # % is far slower
    if digit is None:
        raise _StuckError
    following = (residual - a.apply(digit.astype(np.int64))) // p
    return digit, numbers.exact(following) if following.dtype == object else following


def _horner(digits: Sequence[int], p: int) -> Big:
    parts = [(mpz(digit), mpz(p)) for digit in digits]
    return numbers.product(parts, lambda x, y: (x[0] + x[1] * y[0], x[1] * y[1]))[0]


def _is_solution(a: Exact, b: Exact, numerators: Array, denominator: Big, modulus: Big) -> bool:
    """The modulus divides a·numerators - denominator·b, which is zero if it is also smaller."""
    most = a.largest * a.longest * numbers.largest(numerators) + denominator * b.largest
    return bool(most < modulus)


def _steps(length: Length, matrix_bits: float, p: int) -> int:
    """Return so many that the bound gives the answer, and `_is_solution` confirms it."""
    return int((length.modulus_bits + matrix_bits + 32) / numbers.log2(p)) + 1


def _held_bytes(entries: float, steps: int) -> float:
    return entries * (4 * steps + 3 * (3 * steps + 64))


def _require(entries: int, needed: float, length: Length, limit: float) -> None:
    if needed > limit:
        raise MemoryLimitError(
            f"the solution has {entries:,} entries of up to {length.digits:,} digits, and needs "
            f"{bytes_text(needed)} (limit: {bytes_text(limit)}). Ask for a few entries, as in "
            "A.solve(b)[k], or compute modulo a prime."
        )


def price(node: Node) -> Price:
    system = node.operand if isinstance(node, Slice) else node
    return price_of_rows(system, int(node.shape[0]))


def _planned_steps(system: Node, is_probe: bool) -> int:
    """A probe only looks for a short solution."""
    length, bits = sketch(system).bound.entries, sketch(system.operands[0]).bits
    steps = _steps(length, bits, FIRST_FIELD.order)
    return min(steps, max(_SHORT_STEPS, steps // _WORTH_RESTARTING + 1)) if is_probe else steps


def _request(a: Node, steps: int, vectors: int) -> Factor:
    """The steps are rounded, so that a kept plan serves many systems."""
    return Factor(1 << min(steps.bit_length(), 30), vectors, a)


def price_of_rows(system: Node, count: int) -> Price:
    matrix, x, steps = system.operands[0], sketch(system), _planned_steps(system, not count)
    a, (n, v), length = sketch(matrix), x.shape, x.bound.entries
    is_any = isinstance(system, SolveAny)
    program = factors.program_for(Factor.to_keep(matrix) if is_any else _request(matrix, steps, v))
    solving = substitution(program.specs[-1], v)
    terms = [f"{steps:,}·({solving.formula} + 2·entries·v)"]
    work = STEP * 10
    if not getattr(value_of(matrix), "factors", None):
        terms, work = [program.instructions[-1].formula, *terms], work + program.work
    each = STEP * 0.5 + solving.work + Work(2 * a.entries, moves=50 * n + 3 * a.entries) * v
    if a.bits > _SMALLEST_BIG_BITS:
        each += long_product(a.bits, 0) * (v * (2 * a.entries + 6 * n))
    if len(system.operands) > 1 and not (b := sketch(system.operands[1])).is_small:
        work += (Work(objects=b.bits / PRIME_BITS) + long_product(b.bits, b.bits) * 4) * (n * v)
    work += each * steps + reconstruction(count * v, length.modulus_bits, True)
    held = program.peak_bytes + 64 * n * v + _held_bytes(count * v, steps)
    return Price(" + ".join(terms), work, held, 0, steps)


def _under_some_rows(node: Node) -> Sequence[Node] | None:
    match node:
        case Slice(_, columns, Solve() as x) if len(columns) == x.shape[1]:
            return x.operands
    return None


METHODS = (
    Method("lift", "solve_by_lifting", serving(Solve), price, solve, True),
    Method("lift_inverse", "invert_by_lifting", serving(Inverse), price, solve, True),
    Method("lift_rows", "rows_by_lifting", _under_some_rows, price, solve, True),
    Method("lift_any", "solve_any_by_lifting", serving(SolveAny), price, solve_any, True),
)
