"""The specs of a graph's leaves, once named sizes have values."""

from collections.abc import Mapping
from dataclasses import dataclass

from qsgraph.ir.nodes import Exchange, Leaf, Node, Stored, Symbol, Zero
from qsgraph.ir.spec import Number, Size, Spec
from qsgraph.ir.traversal import postorder

DEFAULT_DIMENSION, DEFAULT_ORDER = 10**6, 16  # stand in for 1 ≪ s ≪ n


@dataclass(frozen=True)
class LeafSpecs:
    sizes: Mapping[str, Number]
    itemsize: int
    hopeful: bool = False  # take unmeasured orders to be 1, not n/2

    def __call__(self, leaf: Leaf) -> Spec:
        if isinstance(leaf, Stored):
            return leaf.spec.with_orders(1, 1) if self.hopeful and leaf.unmeasured else leaf.spec
        rows, columns = map(self._number, leaf.shape)
        if isinstance(leaf, Zero):
            return Spec("sparse", rows, columns, self.itemsize)
        if isinstance(leaf, Symbol):
            spec = Spec("bruhat", rows, columns, self.itemsize)
            return spec.with_orders(*map(self._number, leaf.orders))
        order = rows // 2 if isinstance(leaf, Exchange) else 0
        return Spec("permutation", rows, columns, self.itemsize, order, order)

    def _number(self, size: Size) -> Number:
        return self.sizes[size] if isinstance(size, str) else size


def default_sizes(root: Node) -> dict[str, int]:
    """Return a stand-in for each named size in the graph."""
    symbols = [node for node in postorder(root) if isinstance(node, Symbol)]
    orders = {s: DEFAULT_ORDER for x in symbols for s in x.orders if isinstance(s, str)}
    dimensions = {n: DEFAULT_DIMENSION for x in symbols if isinstance(n := x.shape[0], str)}
    return dimensions | {name: s for name, s in orders.items() if name not in dimensions}
