"""What each operation of the catalogue does. Operands come first, then any parameter."""

from collections.abc import Callable
from operator import methodcaller

import numpy as np

from qsgraph.errors import OrderError
from qsgraph.formats.bruhat import Bruhat
from qsgraph.formats.compress import compress
from qsgraph.formats.dense import Dense
from qsgraph.formats.minimise import minimise
from qsgraph.formats.permutation import Permutation
from qsgraph.formats.product import multiply
from qsgraph.formats.sparse import Sparse
from qsgraph.formats.sss import SSS
from qsgraph.formats.value import Value


def _apply(x: Value, y: Dense) -> Dense:
    return Dense(x.field, x.apply(y.entries))


def _apply_right(x: Dense, y: Value) -> Dense:
    return _apply(y.transposed(), x.transposed()).transposed()


def _expand(x: Bruhat | Sparse) -> Dense:
    return Dense(x.field, x.expand())


def _bruhat_to_sss(x: Bruhat, block: int) -> SSS:
    return SSS.from_slots(x.field, x.diagonal, x.lower.slots, x.upper.slots, block)


def _outer_to_sss(x: Dense, y: Dense, block: int) -> SSS:
    return SSS.from_outer_product(x.field, x.entries, y.entries.T, block)


def _compress(x: Dense, orders: tuple[int, int]) -> Bruhat:
    generator = compress(x.field, x.entries, orders)
    if generator is None:
        raise OrderError(
            f"its orders exceed {orders}, the bound that follows from what orders= claimed. "
            "Raise the claim, or leave it out to have the orders measured."
        )
    return generator


IMPLEMENTATIONS: dict[str, Callable[..., Value]] = {
    "transpose": methodcaller("transposed"),
    "scale": lambda x, factor: x.scaled(factor % x.field.order),
    "add_dense": Dense.plus,
    "add_sss": SSS.plus,
    "multiply_dense": _apply,
    "multiply_sss": multiply,
    "apply": _apply,
    "apply_right": _apply_right,
    "bruhat_to_sss": _bruhat_to_sss,
    "sparse_to_sss": Sparse.to_sss,
    "outer_to_sss": _outer_to_sss,
    "regroup": SSS.regrouped,
    "minimise": minimise,
    "compress": _compress,
    "expand_bruhat": _expand,
    "expand_sparse": _expand,
    "permutation_to_sparse": Permutation.to_sparse,
    "widen": lambda x: Dense(x.field, x.entries.astype(np.int64, order="C")),
}
