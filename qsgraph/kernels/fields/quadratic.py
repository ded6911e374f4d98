"""GF(p²) for a prime that is too large for tables. The element a + b·√r is held as a + b·2^32."""

from typing import Any, NamedTuple

import numpy as np

from qsgraph.base.fields import Field
from qsgraph.kernels.arrays import Block, Element, Entry
from qsgraph.kernels.fields.small_prime import by_euclid
from qsgraph.kernels.fields.tables import multiply_by_rows
from qsgraph.kernels.jit.compiler import subroutine
from qsgraph.kernels.jit.methods import compile_methods, inlined


class Quadratic(NamedTuple):
    """The prime is below 2^20, so no sum here passes 2^63."""

    p: int
    r: int
    unused: int = 0

    def dtypes(self) -> tuple[np.dtype[Any], np.dtype[Any]]:
        return np.dtype(np.uint64), np.min_scalar_type(max(self.p**2 - 1, 2**16))

    def element(self, entry: Entry) -> Element:
        return _joined(np.int64(entry), np.int64(entry) // self.p, self.p)

    def entry(self, element: Element) -> Entry:
        a, b = _parts(element)
        return a + b * self.p

    def multiply_add(self, a: Element, b: Element, c: Element) -> Element:
        (a0, a1), (b0, b1), (c0, c1) = _parts(a), _parts(b), _parts(c)
        return _joined(a0 * b0 + self.r * a1 * b1 + c0, a0 * b1 + a1 * b0 + c1, self.p)

    def negative(self, a: Element) -> Element:
        a0, a1 = _parts(a)
        return _joined(self.p - a0, self.p - a1, self.p)

    def invert(self, a: Element) -> Element:
        a0, a1 = _parts(a)
        norm = (a0 * a0 + (self.p - self.r) * a1 * a1) % self.p
        factor = np.int64(by_euclid(float(norm), float(self.p))) + self.p
        return _joined(a0 * factor, (self.p - a1) * factor, self.p)


@inlined
def _parts(element: Element) -> tuple[Any, Any]:
    return np.int64(element) & 0xFFFFFFFF, np.int64(element) >> 32


@inlined
def _joined(a: Any, b: Any, p: int) -> Element:
    return np.uint64(a) % np.uint64(p) | np.uint64(b) % np.uint64(p) << np.uint64(32)


compile_methods(Quadratic)


def quadratic(field: Field) -> Quadratic:
    """The field's polynomial is x² - r."""
    return Quadratic(field.characteristic, -field.polynomial % field.characteristic)


@subroutine
def multiply(field: Quadratic, c: Block, a: Block, b: Block, sign: int) -> None:
    multiply_by_rows(field, c, a, b, sign)
