"""The catalogue of operations, each with its meaning, its result, its work and its memory.

The estimates are plain arithmetic, so they take numbers and SymPy expressions alike. Each
comes with a formula for people, in which every order is s, a square matrix is n x n, a
block has t indices, and there are v vectors.

The orders in a result must be true bounds: compression holds a dense matrix to them.
"""

from qsgraph.passes.operations import arithmetic, conversions, parts, systems
from qsgraph.passes.operations.base import Operation

CATALOGUE = {
    item.name: item
    for module in (arithmetic, conversions, parts, systems)
    for item in vars(module).values()
    if isinstance(item, Operation)
}
