"""The matrix product modulo a prime that doubles can hold, with delayed reduction."""

from typing import NamedTuple

from qsgraph.kernels.arrays import Doubles
from qsgraph.kernels.blas import dgemm, is_row_major
from qsgraph.kernels.compiler import subroutine
from qsgraph.kernels.intrinsics import as_doubles, as_words, pointer, row
from qsgraph.kernels.lanes import (
    LANES,
    balance,
    broadcast,
    load_lanes,
    mul_add,
    store_lanes,
)
from qsgraph.kernels.moves import copy

# Below this in any dimension, packing and a separate reduction cost BLAS its lead.
_BLAS_SIZE = 96
# The part of b that the tiles keep in cache.
_PANEL_ROWS, _PANEL_COLUMNS = 256, 256


class Modulus(NamedTuple):
    """The same three words as a `SmallPrime`."""

    p: int
    depth: int  # how many products may be added to an element before it must be reduced
    unused: int


@subroutine
def multiply(field: Modulus, c: Doubles, a: Doubles, b: Doubles, sign: int) -> None:
    """Set c = a·b if sign is 0, and else add sign·a·b to c. The rows of c are contiguous."""
    m, k = a.shape
    n = b.shape[1]
    if min(m, n, k, field.depth) >= _BLAS_SIZE and is_row_major(c):
        _multiply_on_blas(field, c, a, b, sign)
    elif b.strides[1] != 8 and n > 1:
        _multiply_transposed(field, c, a, b, sign)
    else:
        _multiply_panels(field, c, a, b, sign)


@subroutine
def _multiply_transposed(field: Modulus, c: Doubles, a: Doubles, b: Doubles, sign: int) -> None:
    _multiply_panels(field, c, a, _row_major_copy(b), sign)


@subroutine
def _multiply_panels(field: Modulus, c: Doubles, a: Doubles, b: Doubles, sign: int) -> None:
    k, n = b.shape
    for start in range(0, max(k, 1), _PANEL_ROWS):
        stop = min(start + _PANEL_ROWS, k)
        for left in range(0, n, _PANEL_COLUMNS):
            right = min(left + _PANEL_COLUMNS, n)
            _multiply_tiles(field, c, a, b, sign, start, stop, left, right)
        sign = sign or 1


@subroutine
def _row_major_copy(a: Doubles) -> Doubles:
    rows: Doubles = as_doubles(copy(as_words(a)))
    return rows


@subroutine
def _multiply_on_blas(field: Modulus, c: Doubles, a: Doubles, b: Doubles, sign: int) -> None:
    if not (is_row_major(a) or is_row_major(a.T)):
        a = _row_major_copy(a)
    if not is_row_major(b):
        b = _row_major_copy(b)
    p, reciprocal = float(field.p), 1 / field.p
    for start in range(0, a.shape[1], field.depth):
        stop = start + field.depth
        dgemm(c, a[:, start:stop], b[start:stop], float(sign or 1), 1.0 if sign else 0.0)
        sign = sign or 1
        for i in range(c.shape[0]):
            sums = row(c, i)
            for j in range(c.shape[1]):
                sums[j] = balance(sums[j], p, reciprocal)


@subroutine
def _multiply_tiles(
    field: Modulus,
    c: Doubles,
    a: Doubles,
    b: Doubles,
    sign: int,
    start: int,
    stop: int,
    left: int,
    right: int,
) -> None:
    """Do `multiply` for b[start:stop, left:right], in tiles of 4 rows and 2 registers.

    A tile that overhangs repeats the last row, and masks the missing columns.
    """
    p, r = broadcast(float(field.p)), broadcast(1 / field.p)
    zero, weight = broadcast(0.0), broadcast(float(sign or 1))
    last = c.shape[0] - 1
    for i0 in range(0, last + 1, 4):
        i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
        for x in range(left, right, 2 * LANES):
            y = x + LANES
            nx, ny = right - x, right - y
            x0 = x1 = x2 = x3 = y0 = y1 = y2 = y3 = zero
            room = field.depth
            for k in range(start, stop):
                if room == 0:
                    x0, y0, x1, y1 = (
                        balance(x0, p, r), balance(y0, p, r), balance(x1, p, r), balance(y1, p, r)
                    )  # fmt: skip
                    x2, y2, x3, y3 = (
                        balance(x2, p, r), balance(y2, p, r), balance(x3, p, r), balance(y3, p, r)
                    )  # fmt: skip
                    room = field.depth
                room -= 1
                bx, by = load_lanes(pointer(b, k, x), nx), load_lanes(pointer(b, k, y), ny)
                a0, a1 = broadcast(pointer(a, i0, k)[0]), broadcast(pointer(a, i1, k)[0])
                a2, a3 = broadcast(pointer(a, i2, k)[0]), broadcast(pointer(a, i3, k)[0])
                x0, y0 = mul_add(a0, bx, x0), mul_add(a0, by, y0)
                x1, y1 = mul_add(a1, bx, x1), mul_add(a1, by, y1)
                x2, y2 = mul_add(a2, bx, x2), mul_add(a2, by, y2)
                x3, y3 = mul_add(a3, bx, x3), mul_add(a3, by, y3)
            sums = ((x0, y0), (x1, y1), (x2, y2), (x3, y3))
            for offset in range(4):
                if i0 + offset > last:
                    break
                at_x, at_y = pointer(c, i0 + offset, x), pointer(c, i0 + offset, y)
                old_x = load_lanes(at_x, nx) if sign else zero
                old_y = load_lanes(at_y, ny) if sign else zero
                store_lanes(at_x, nx, balance(mul_add(weight, sums[offset][0], old_x), p, r))
                store_lanes(at_y, ny, balance(mul_add(weight, sums[offset][1], old_y), p, r))
