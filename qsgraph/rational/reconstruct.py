"""From residues or digits to integers, and from those to fractions."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, repeat
from operator import mul
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import gcd, invert, mpz

from qsgraph.base.cancellation import CANCELLATION
from qsgraph.kernels.arrays import Array
from qsgraph.rational import numbers
from qsgraph.rational.numbers import Big

_Matrix: TypeAlias = tuple[Big, Big, Big, Big]
_Part: TypeAlias = tuple[Array, Big]  # integers, and their modulus

_BLOCK = 128  # digits or primes that are combined by one product of doubles
_PANEL = 2**20  # doubles in its result
_GUARD_BITS, _WORTH_RECURSING = 32, 200
_DIVMOD: Any = np.frompyfunc(divmod, 2, 2)


def from_digits(digits: Sequence[Array], p: int) -> Array:
    """Return the integers that have these digits in base p, the lowest first."""
    powers = list(accumulate(repeat(p, min(len(digits), _BLOCK)), mul, initial=mpz(1)))
    blocks = (digits[k : k + _BLOCK] for k in range(0, len(digits), _BLOCK))
    parts = [(_weighted_sums(x, powers[: len(x)]), powers[len(x)]) for x in blocks]

    def joined(low: _Part, high: _Part) -> _Part:
        CANCELLATION.get().check()
        return low[0] + high[0] * low[1], low[1] * high[1]

    integers: Array = numbers.product(parts, joined)[0]
    return integers


def in_words(integers: Array, p: int) -> Iterator[Array | None]:
    """Yield arrays of int64, or None for zeros, that add up to these when the k-th is times p^k."""
    if integers.dtype != object:
        return iter([integers])
    pairs = int(numbers.log2(numbers.largest(integers) + 1) / numbers.log2(p)) // 2 + 1
    return _in_pairs(integers, mpz(p) ** 2, pairs)


def _in_pairs(integers: Array, base: Big, count: int) -> Iterator[Array | None]:
    if count == 1:
        yield from (integers.astype(np.int64), None)
        return
    high, low = _DIVMOD(integers, np.array(base ** (count // 2), object))
    yield from _in_pairs(low, base, count // 2)
    yield from _in_pairs(high, base, count - count // 2)


def from_residues(residues: Sequence[Any], primes: Sequence[int]) -> _Part:
    """Return integers with these residues, by the Chinese remainder theorem, and the modulus."""

    def block(k: int) -> _Part:
        some = primes[k : k + _BLOCK]
        modulus = numbers.product(list(map(mpz, some)))
        units = [(rest := modulus // p) * invert(rest, p) for p in some]
        return _weighted_sums(residues[k : k + _BLOCK], units) % modulus, modulus

    def joined(first: _Part, second: _Part) -> _Part:
        CANCELLATION.get().check()
        (x, m), (y, n) = first, second
        return x + (y - x) * invert(m, n) % n * m, m * n

    whole: _Part = numbers.product(list(map(block, range(0, len(primes), _BLOCK))), joined)
    return whole


def fractions(
    residues: Iterable[Big], modulus: Big, numerator_bits: int, denominator_bits: int
) -> tuple[Array, Big] | None:
    """Return numerators, and their least common denominator, that have these residues.

    Return None if there are none of up to so many bits. They are unique if the modulus has three
    bits more than both together.
    """
    found, half, denominator = list[Big](), modulus // 2, mpz(1)
    growth: list[tuple[int, Big]] = []  # of the denominator, after so many were found
    for residue in residues:
        numerator = (residue * denominator + half) % modulus - half
        if numerator.bit_length() > numerator_bits:
            numerator, factor = _shortest(
                numerator % modulus, modulus, numerator_bits, denominator_bits
            )
            denominator *= factor
            is_short = numerator.bit_length() <= numerator_bits
            if (
                not is_short
                or denominator.bit_length() > denominator_bits
                or gcd(factor, modulus) != 1
            ):
                return None
            growth.append((len(found), factor))
        if not len(found) % _BLOCK:
            CANCELLATION.get().check()
        found.append(numerator)
    numerators = np.fromiter(found, object, len(found))
    for count, factor in growth:
        numerators[:count] *= factor
    return numerators, denominator


def likely_fractions(residues: Iterable[Big], modulus: Big) -> tuple[Array, Big] | None:
    """The same, for fractions so short that chance would seldom give them. It proves nothing."""
    length = modulus.bit_length()
    bits = (length - min(length // 4, _GUARD_BITS)) // 2
    return fractions(residues, modulus, bits, bits)


def _weighted_sums(rows: Sequence[Array], weights: Sequence[Big]) -> Array:
    """Multiply by the weights' pieces of 16 bits, on BLAS. The sums are below 2^48, and exact."""
    words = max(weights).bit_length() // 64 + 1
    raw = b"".join(int(weight).to_bytes(8 * words, "little") for weight in weights)
    pieces = np.frombuffer(raw, "<u2").reshape(len(weights), words, 4)
    # Every fourth piece is a word further on, so those sums are the words of one integer.
    by_shift = pieces.transpose(0, 2, 1).reshape(len(weights), -1).astype(float)
    table, size = np.asarray(rows).reshape(len(weights), -1).T, 8 * words
    height, sums = max(_PANEL // (4 * words), 1), []
    for start in range(0, len(table), height):
        data = (table[start : start + height].astype(float) @ by_shift).astype("<u8").tobytes()
        parts = [mpz.from_bytes(data[k : k + size], "little") for k in range(0, len(data), size)]
        sums += [
            a + (b << 16) + (c << 32) + (d << 48)
            for a, b, c, d in zip(*[iter(parts)] * 4, strict=True)
        ]
    return np.fromiter(sums, object, len(sums))


def _shortest(x: Big, modulus: Big, numerator_bits: int, denominator_bits: int) -> tuple[Big, Big]:
    """Return the shortest (a, b) with a ≡ b·x and b ≥ 0, where each is measured against its bound.

    Euclid comes near. Lagrange's reduction ends at the shortest, from any basis.
    """
    (_, b, _, d), a, c = _euclid(modulus, x, numerator_bits)
    a_shift, b_shift = (2 * max(sign * (denominator_bits - numerator_bits), 0) for sign in (1, -1))

    def dot(a: Big, b: Big, c: Big, d: Big) -> Big:
        return (a * c << a_shift) + (b * d << b_shift)

    while True:
        square = dot(c, d, c, d)
        q = (2 * dot(a, b, c, d) + square) // (2 * square)
        a, b = a - q * c, b - q * d
        if dot(a, b, a, b) >= square:
            return (c, d) if d >= 0 else (-c, -d)
        a, b, c, d = c, d, a, b


def _euclid(x: Big, y: Big, bits: int) -> tuple[_Matrix, Big, Big]:
    """Reduce x ≥ y ≥ 0 until y has so many bits. Return the unimodular matrix too.

    The leading halves decide the first half of the quotients, which makes it nearly linear.
    """
    s, t, u, v = mpz(1), mpz(0), mpz(0), mpz(1)
    while y.bit_length() > bits:
        length = x.bit_length()
        gain = min(length - bits, length // 4)
        if gain > _WORTH_RECURSING and y.bit_length() > length - gain:
            CANCELLATION.get().check()
            shift = length - 2 * gain - _GUARD_BITS
            (e, f, g, h), _, _ = _euclid(x >> shift, y >> shift, gain + _GUARD_BITS)
            rows = [(i * x + j * y, i * s + j * u, i * t + j * v) for i, j in ((e, f), (g, h))]
            # The last quotient may have been wrong, which at worst changes a sign or the order.
            (y, u, v), (x, s, t) = sorted(
                row if row[0] >= 0 else tuple(-z for z in row) for row in rows
            )
        if y.bit_length() > bits:
            q, remainder = divmod(x, y)
            x, s, t, y, u, v = y, u, v, remainder, s - q * u, t - q * v
    return (s, t, u, v), x, y
