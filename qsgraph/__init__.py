"""Exact computation with quasiseparable matrices over finite fields.

The public interface is the names in `__all__`. The modules behind them may change.
"""

from qsgraph.build import (
    banded,
    diagonal,
    exchange,
    from_generators,
    identity,
    low_rank,
    matrix,
    permutation,
    prod,
    random,
    symbol,
)
from qsgraph.errors import (
    ArgumentError,
    FieldError,
    MemoryLimitError,
    OrderError,
    QSGraphError,
    ShapeError,
)
from qsgraph.matrix import Matrix
from qsgraph.plan import Plan
from qsgraph.report import Step

__version__ = "0.1.0"

__all__ = [
    "ArgumentError",
    "FieldError",
    "Matrix",
    "MemoryLimitError",
    "OrderError",
    "Plan",
    "QSGraphError",
    "ShapeError",
    "Step",
    "banded",
    "diagonal",
    "exchange",
    "from_generators",
    "identity",
    "low_rank",
    "matrix",
    "permutation",
    "prod",
    "random",
    "symbol",
]
