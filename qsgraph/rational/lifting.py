"""Dixon's p-adic lifting: one elimination modulo p gives all digits of a solution in base p."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpz

from qsgraph.base.errors import MemoryLimitError
from qsgraph.base.fields import Field
from qsgraph.exec.eliminations import inconsistent, singular, system_of
from qsgraph.exec.machines import machines
from qsgraph.formats.dense.value import Dense
from qsgraph.formats.echelon import answers
from qsgraph.formats.echelon.elimination import Echelon
from qsgraph.formats.echelon.system import System
from qsgraph.formats.sparse.value import Sparse
from qsgraph.formats.work import Work
from qsgraph.ir.nodes import Inverse, Node, NullSpace, Rank, Slice, Solve, SolveAny
from qsgraph.ir.text import bytes_text
from qsgraph.kernels.arrays import Array
from qsgraph.passes.cost.echelons import envelope
from qsgraph.rational import numbers, primes, reconstruct
from qsgraph.rational.bounds import Length
from qsgraph.rational.method import (
    OBJECT_SECONDS,
    STEP_SECONDS,
    Context,
    Method,
    Price,
    product_seconds,
    reconstruction_seconds,
    serving,
)
from qsgraph.rational.numbers import Big
from qsgraph.rational.primes import FIRST_FIELD, PRIME_BITS
from qsgraph.rational.residues import planned_modulo, supply_for
from qsgraph.rational.sketch import sketch
from qsgraph.rational.value import Exact, leaf_of, value_of

_Fractions: TypeAlias = tuple[Array, Big]  # numerators, and their denominator

_SHORT_STEPS = 13  # whose digits are all kept, and that run even if the bound would not fit
_WORTH_RESTARTING = 8  # times the steps so far, if the bound is further than that
_GROWTH = 1.2  # of the steps, from one look at the answer to the next
_SMALLEST_BIG_BITS = 62 - PRIME_BITS  # of a row, from which its product with digits leaves int64


class _Eliminated(NamedTuple):
    """A matrix of integers, with its echelon form modulo a prime."""

    matrix: Exact
    p: int
    system: System
    echelon: Echelon

    @staticmethod
    def of(x: Exact, p: int, limit: float) -> "_Eliminated":
        """The engine's plan for a null space chooses the ordering, or unfolds a generator."""
        run = planned_modulo(NullSpace(leaf_of(x)), Field(p), limit).start({})
        *preparing, last = run.program.instructions
        for _ in preparing:
            run.advance()
        value: Any = run.values[last.operands[0]]
        rows = system_of(
            Sparse.from_array(value.field, value.entries) if isinstance(value, Dense) else value
        )
        return _Eliminated(x, p, rows, Echelon.of(rows))

    @property
    def rank(self) -> int:
        return answers.rank(self.system, self.echelon)


class Wanted(NamedTuple):
    """What is kept of a long solution. With no rows, only a short one is looked for."""

    rows: slice | Array = slice(None)
    later_bytes: float = 0  # that the caller will then need for the other rows


_ALL = Wanted()


class _StuckError(Exception):
    """A column has no solution, or else the prime is unlucky."""


def solve(node: Node, context: Context) -> Exact:
    kept, node = (node.rows, node.operand) if isinstance(node, Slice) else (None, node)
    a, b = with_whole_rows(*map(value_of, node.operands))
    if kept is None:
        return solution(a, b, context)
    found = solution(a, b, context, Wanted(slice(kept.start, kept.stop)))
    return found.window(kept, range(b.shape[1])) if found.shape == b.shape else found


def solution(a: Exact, b: Exact, context: Context, wanted: Wanted = _ALL) -> Exact:
    """Return the wanted rows for a square matrix of integers, or all if they are short."""
    supply, n = primes.primes(), a.shape[0]
    eliminated = _Eliminated.of(a, next(supply), context.limit)
    if eliminated.rank < n and context.evaluate(Rank(leaf_of(a))).expand().item() < n:
        raise singular()
    while eliminated.rank < n:
        eliminated = _Eliminated.of(a, next(supply), context.limit)
    return _lifted(eliminated, b, context, wanted)


def solve_any(node: SolveAny, context: Context) -> Exact:
    """Either a solution or a certificate exists, and any lucky prime finds it."""
    given, right_side = map(value_of, node.operands)
    a, b = with_whole_rows(given, right_side)
    for p in primes.primes():
        try:
            return _lifted(_Eliminated.of(a, p, context.limit), b, context)
        except _StuckError as stuck:
            column = right_side.window(range(a.shape[0]), range(stuck.args[0], stuck.args[0] + 1))
        if certificate := _certificate(given, column, p, context):
            raise inconsistent(certificate)
    raise AssertionError  # the primes end with an error


def _certificate(a: Exact, b: Exact, p: int, context: Context) -> Exact | None:
    """Return a y with y·[a b] = [0 1], if this prime finds one."""
    m, n = a.shape
    rows = a.moved((n + 1, m), a.columns, a.rows).plus(b.moved((n + 1, m), b.columns + n, b.rows))
    rows, unit = with_whole_rows(rows, Exact.ones((n + 1, 1), np.array([n]), np.array([0])))
    try:
        return _lifted(_Eliminated.of(rows, p, context.limit), unit, context)
    except _StuckError:
        return None


def with_whole_rows(a: Exact, b: Exact | None = None) -> tuple[Exact, Exact]:
    """Scale the equations so that the matrix is whole. By default b is the identity."""
    whole, factors = a.with_whole_rows()
    b = b or Exact.identity(a.shape[0])
    if whole is not a:
        b = Exact.of(b.shape, b.rows, b.columns, b.values * factors[b.rows], b.denominator)
    return whole, b


def _lifted(x: _Eliminated, right_side: Exact, context: Context, wanted: Wanted = _ALL) -> Exact:
    b = right_side.scaled(right_side.common_denominator)
    numerators, denominator = _solution(x, b, context, wanted)
    return Exact.from_array(numerators, denominator * right_side.common_denominator)


def _solution(
    x: _Eliminated, b: Exact, context: Context, wanted: Wanted, short: int = _SHORT_STEPS
) -> _Fractions:
    """Stop when the digits so far give a solution, or else at the bound."""
    a, p, whole = x.matrix, x.p, b.spread(b.values)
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
        digit, residual = _next_digit(x, residual)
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
                return _solution(x, b, context, wanted, 2 * k)  # only all rows can prove it early
            continue
        if (guess or k == 2) and (found := _in_words(x, whole, digits, guess[1] if guess else 1)):
            return found
        found = guess and reconstruct.likely_fractions(reconstruct.from_digits(digits, p), modulus)
        if found and _is_solution(a, b, *found, modulus):
            return found[0].reshape(digit.shape), found[1]
    modulus = mpz(p) ** steps
    found = reconstruct.fractions(reconstruct.from_digits(digits, p), modulus, *length.bits)
    if found and (len(digits[0]) < n or _is_solution(a, b, *found, modulus)):
        return found[0].reshape(digits[0].shape), found[1]
    raise _StuckError(0)


def _in_words(
    x: _Eliminated, b: Array, digits: Sequence[Array], denominator: Big
) -> _Fractions | None:
    """Try numerators of two digits, which need no big numbers, and multiply them back."""
    p, (low, high) = x.p, (digit.astype(np.int64) for digit in digits[:2])
    if denominator >= p * p:
        return None
    upper, lower = divmod(int(denominator), p)
    numerators = (lower * low + (lower * high + upper * low) % p * p + p * p // 2) % (
        p * p
    ) - p * p // 2
    is_right = np.array_equal(x.matrix.apply(numerators), numbers.times(b, denominator))
    return (numerators, denominator) if is_right else None


def _next_digit(x: _Eliminated, residual: Array) -> tuple[Array, Array]:
    low = (residual - residual // x.p * x.p).astype(np.uint32)  # NumPy's % is far slower
    digit, certificate = answers.solve_any(x.system, x.echelon, low)
    if digit is None:
        raise _StuckError(int(np.flatnonzero(np.asarray(certificate, object) @ low % x.p)[0]))
    following = (residual - x.matrix.apply(digit.astype(np.int64))) // x.p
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


def price_of_rows(system: Node, count: int) -> Price:
    a, x = sketch(system.operands[0]), sketch(system)
    question = NullSpace(system.operands[0])
    program = planned_modulo(question, Field(next(supply_for(question)))).program
    rows, span, depth = envelope(program.specs[program.instructions[-1].operands[0]])
    (n, v), length = x.shape, x.bound.entries
    steps, size = _steps(length, a.bits, FIRST_FIELD.order), rows * span
    if not count:
        steps = min(steps, max(_SHORT_STEPS, steps // _WORTH_RESTARTING + 1))
    machine = machines()[FIRST_FIELD.kind]
    setup = program.seconds + machine.seconds(Work(elements=2 * size * depth)) + 10 * STEP_SECONDS
    each = STEP_SECONDS / 2 + v * (4e-8 * n + 3e-10 * size + 1e-9 * a.entries)
    if a.bits > _SMALLEST_BIG_BITS:
        each += v * (2 * a.entries + 6 * n) * product_seconds(a.bits, 0)
    if len(system.operands) > 1 and not (b := sketch(system.operands[1])).is_small:
        setup += (
            n * v * (b.bits / PRIME_BITS * OBJECT_SECONDS + 4 * product_seconds(b.bits, b.bits))
        )
    entries = count * v
    seconds = setup + steps * each + reconstruction_seconds(entries, length.modulus_bits, True)
    held = program.peak_bytes + 4 * size + 64 * n * v + _held_bytes(entries, steps)
    formula = f"2·n·span·(depth + {steps:,}·v) + {steps:,}·2·entries·v"
    return Price(
        formula, 2 * size * depth + 2 * steps * v * (size + a.entries), seconds, held, 0, steps
    )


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
