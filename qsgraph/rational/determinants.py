"""Determinants: of bands by many primes in one kernel or by one product, and of dense matrices."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from gmpy2 import invert

from qsgraph.base.cancellation import CANCELLATION
from qsgraph.base.errors import SingularMatrixError
from qsgraph.exec.batches import Batches
from qsgraph.factor.band import lanes, transfer
from qsgraph.factor.survey.ordering import best_ordering
from qsgraph.formats import SPARSE
from qsgraph.formats.banded import WIDEST_FOR_TRANSFER, cost_in_a_lane
from qsgraph.formats.sparse.value import Sparse
from qsgraph.formats.work import Work
from qsgraph.ir.nodes import Determinant, Node, Slice, Solve
from qsgraph.kernels.arrays import Array
from qsgraph.kernels.reduced import is_odd
from qsgraph.rational import bounds, lifting, modular, numbers, primes, reconstruct
from qsgraph.rational.method import (
    STEP,
    Context,
    Method,
    Price,
    long_product,
    reconstruction,
    seconds_for,
    serving,
)
from qsgraph.rational.numbers import Big
from qsgraph.rational.primes import FIRST_FIELD, PRIME_BITS
from qsgraph.rational.residues import Residues
from qsgraph.rational.sketch import sketch
from qsgraph.rational.value import Exact, kept_with_the_matrix, leaf_of, value_of

_LAYING_OUT = Work(moves=300)  # one entry of a band
_PROBED_ENTRIES, _SMALLEST_TO_PROBE = 3, 50


class Band(NamedTuple):
    """A matrix of integers whose determinant, over `divisor`, is that of another."""

    matrix: Exact
    divisor: Big

    def rows(self, values: Array) -> Array:
        """Return the band by rows, with these in place of its values."""
        x, (below, above) = self.matrix, map(int, self.matrix.bandwidths)
        rows = np.zeros((x.shape[0], below + above + 1, *values.shape[1:]), values.dtype)
        rows[x.rows, x.columns - x.rows + below] = values
        return rows


@kept_with_the_matrix
def _as_band(given: Exact) -> Band:
    """Clear the denominators, reorder a scattered pattern, and put the narrower side below."""
    x, factors = given.with_whole_rows()
    divisor = 1 if x is given else numbers.product(list(factors))
    if x.spec.format is SPARSE:
        places = best_ordering(Sparse.ones(FIRST_FIELD, x.shape, x.rows, x.columns)).places
        moved = x.moved(x.shape, places.rows[x.rows], places.columns[x.columns])
        if sum(moved.bandwidths) < sum(x.bandwidths):
            swaps = sum(map(is_odd, places))
            x, divisor = moved, divisor * (-1) ** swaps
    # A copy, since the given matrix could never be freed if what is kept with it held it.
    return Band(x.transposed() if x.bandwidths.below > x.bandwidths.above else replace(x), divisor)


def _outline(node: Determinant) -> tuple[int, int, int, float, float]:
    """Return n, the bandwidths, and the bits of an entry and of the determinant, as integers."""
    x, value = sketch(node.operand), value_of(node.operand)
    widths, entry_bits = (x.below, x.above), x.bits
    if isinstance(value, Exact):
        band = _as_band(value).matrix
        widths, entry_bits = band.bandwidths, max(numbers.log2(band.largest), 0)
    below, above = sorted(map(int, widths))
    return x.shape[0], below, above, entry_bits, sketch(node).bits


def price_in_lanes(node: Determinant) -> Price:
    n, below, above, entry_bits, bits = _outline(node)
    planes, count = int(entry_bits / PRIME_BITS) + 1, primes.count_for(bits + 4)
    work, size = cost_in_a_lane(n, below, above, planes), n * (below + above + 1) * planes
    work = (work * max(count, 4))._replace(operations=count * work.operations)
    work += STEP * 3 + _LAYING_OUT * size + reconstruction(1, bits, False)
    held = 24 * size + 64 * count + 256 * (below + 1) * (below + above + 1)
    return Price(f"{count:,}·n·s·(4.5·s + 5.5)", work, held, count)


def in_lanes(node: Determinant, context: Context) -> Exact:
    x = value_of(node.operand)
    band, bits = _as_band(x), bounds.of_determinant(x).bits[0]
    sizes: Array = np.abs(band.matrix.values)
    signs = np.where(band.matrix.values < 0, -1.0, 1.0)
    shifts = range(0, max(int(band.matrix.largest).bit_length(), 1), PRIME_BITS)
    digits = [(sizes >> shift & 2**PRIME_BITS - 1).astype(float) * signs for shift in shifts]
    job = partial(_residues, band.rows(np.stack(digits, 1)), int(band.matrix.bandwidths.below))
    moduli, price = primes.take(primes.primes(), bits + 1), price_in_lanes(node)
    found = Batches(job, seconds_for(price.work) / price.primes, context.workers).results(moduli)
    (value,), modulus = reconstruct.from_residues(found, moduli)
    return _quotient(_nearest_zero(value, modulus), band.divisor)


def _residues(planes: Array, below: int, some: Sequence[int]) -> list[int]:
    return lanes.determinants(planes, below, np.full(len(some), 2**PRIME_BITS), np.array(some))


def _price_of_a_tree(node: Determinant) -> Price | None:
    n, below, above, entry_bits, bits = _outline(node)
    if below + above > WIDEST_FOR_TRANSFER:
        return None
    size, work = math.comb(below + above, below), STEP + _LAYING_OUT * (3 * n)
    for level in range(max(n - 1, 0).bit_length()):
        count, length = math.ceil(n / 2 ** (level + 1)), bits * 2**level / n
        is_small = 2 ** (level + 1) * (entry_bits + 1) < 62
        each = Work(moves=10) if is_small else long_product(length, length) * 1.5
        work += STEP * 0.5 + each * (max(count - 1.5, 1 / size) * size**3)
    held = size * size * (8 * n + 64 * n * min(entry_bits / 32 + 0.1, 1) + bits / 2)
    return Price(f"{2 * size**3:,}·n", work + Work(2 * n * size**3), held)


def by_a_tree(node: Determinant, _: Context) -> Exact:
    """Multiply the rows' transfer matrices, neighbour by neighbour."""
    band = _as_band(value_of(node.operand))
    rows, (below, above) = band.rows(band.matrix.values), map(int, band.matrix.bandwidths)
    n, states = len(rows), math.comb(below + above, below)
    stack = np.zeros((max(n, 1), states, states), rows.dtype)
    stack[n:, 0, 0] = 1
    for source, target, k, sign in transfer.transitions(below, above):
        stack[:n, source, target] = sign * rows[:, k]
    stack[0, 1:] = stack[-1, :, 1:] = 0
    while len(stack) > 1:
        CANCELLATION.get().check()
        if stack.dtype != object:
            (stack,) = numbers.with_room(states * numbers.largest(stack) ** 2, stack)
        paired = len(stack) // 2 * 2
        stack = np.concatenate([stack[:paired:2] @ stack[1::2], stack[paired:]])
    return _quotient(stack.item(0), band.divisor)


def _probe(x: Node) -> Node:
    """Return the first entries of a solution for a right side without any pattern."""
    n = int(x.shape[0])
    b = Exact.from_array(np.random.default_rng(0).integers(-999, 999, (n, 1)))
    return Slice(range(min(n, _PROBED_ENTRIES)), range(1), Solve(x, leaf_of(b)))


def _price_with_a_divisor(node: Determinant) -> Price | None:
    """A sparse matrix with a regular pattern seldom has a large one."""
    x = sketch(node.operand)
    if not x.is_dense or x.bound.entries.denominator or x.shape[0] < _SMALLEST_TO_PROBE:
        return None
    solving, rest = lifting.price(_probe(node.operand)), modular.price(node)
    return rest._replace(
        formula=f"{solving.formula} + {rest.formula}",
        work=solving.work + rest.work,
        scratch_bytes=max(solving.scratch_bytes, rest.scratch_bytes),
        lifting_steps=solving.lifting_steps,
    )


def with_a_divisor(node: Determinant, context: Context) -> Exact:
    """A solution's denominator divides the determinant, and mostly leaves little for the primes.

    The idea is that of Abbott, Bronstein and Mulders (1999).
    """
    try:
        divisor = lifting.solve(_probe(node.operand), context).common_denominator
    except SingularMatrixError:
        return Exact.number(0)
    bits = sketch(node).bound.entries.bits[0] - numbers.log2(divisor) + 2
    found = Residues(node, context.workers, context.limit, avoiding=divisor).until(bits)
    (value,), modulus = reconstruct.from_residues(list(found.values()), list(found))
    return Exact.number(divisor * _nearest_zero(value * invert(divisor, modulus), modulus))


def _nearest_zero(value: Big, modulus: Big) -> Big:
    return (value + modulus // 2) % modulus - modulus // 2


def _quotient(value: Big, divisor: Big) -> Exact:
    return Exact.number(value if divisor > 0 else -value, abs(divisor))


METHODS = (
    Method("det_in_lanes", "det_by_primes", serving(Determinant), price_in_lanes, in_lanes),
    Method("det_by_a_tree", "det_by_transfer", serving(Determinant), _price_of_a_tree, by_a_tree),
    Method(
        "det_with_a_divisor",
        "det_by_lifting",
        serving(Determinant),
        _price_with_a_divisor,
        with_a_divisor,
        True,
    ),
)
