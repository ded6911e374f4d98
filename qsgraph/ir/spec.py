"""All that a planner knows about a stored matrix."""

import math
from typing import Any, NamedTuple, TypeAlias

Size: TypeAlias = int | str  # a dimension or an order, or its name
Number: TypeAlias = Any  # a Python number, or a SymPy expression in the named sizes

INDEX_BYTES = 4


class Spec(NamedTuple):
    format: str
    rows: Number
    columns: Number
    itemsize: int
    # Bounds on the orders of a square matrix. For a generator, the widths that it stores.
    lower: Number = 0
    upper: Number = 0
    block: Number = 0  # of an SSS form
    entries: Number = 0  # of a sparse matrix
    longest: Number = 0  # the most of them in one row or column

    @property
    def is_square(self) -> bool:
        return bool(self.rows == self.columns)

    @property
    def width(self) -> Number:
        return self.lower + self.upper

    @property
    def nbytes(self) -> Number:
        n, item = self.rows, self.itemsize
        match self.format:
            case "dense":
                return n * self.columns * item
            case "sparse":
                return self.entries * (item + 2 * INDEX_BYTES)
            case "permutation":
                return n * INDEX_BYTES
            case "sss":
                if isinstance(n, int):
                    n += -n % self.block
                transitions = (self.lower**2 + self.upper**2) / self.block
                return n * (self.block + 2 * self.width + transitions) * item
            case "compact":
                return n * ((4 * self.width + 1) * item + 12 * INDEX_BYTES)
            case "tree":
                levels = sum(s * log2(n / (s + 1)) for s in (self.lower, self.upper))
                return n * (levels + 17) * item
            case _:
                return n * ((2 * self.width + 1) * item + 4 * INDEX_BYTES)

    def stored_as(self, format: str, block: Number = 0) -> "Spec":
        """Return the same matrix in another format."""
        spec = Spec(format, self.rows, self.columns, self.itemsize, self.lower, self.upper, block)
        return spec if format == "sss" else spec.with_orders(self.lower, self.upper)

    def with_orders(self, lower: Number, upper: Number) -> "Spec":
        """Return this with new bounds, tightened to the n/2 that no order exceeds."""
        if not self.is_square:
            return self._replace(lower=0, upper=0)
        if isinstance(self.rows, int):
            lower, upper = (at_most(order, self.rows // 2) for order in (lower, upper))
        return self._replace(lower=lower, upper=upper)


def log2(value: Number) -> Number:
    if isinstance(value, int | float):
        return math.log2(max(value, 1))
    import sympy  # it is loaded, since it made the value

    return sympy.log(value, 2)


def at_most(value: Number, ceiling: Number) -> Number:
    """Return the smaller of two numbers. A formula is taken to stay below its ceiling."""
    if isinstance(value, int | float) and isinstance(ceiling, int | float):
        return min(value, ceiling)
    return value
