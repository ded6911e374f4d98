"""The catalogue of operations, each with its node, its formats, its work and its memory."""

from importlib import import_module
from pkgutil import iter_modules

from qsgraph.passes.cost.factors import OF_KINDS
from qsgraph.passes.cost.operation import Operation

# All that any module of this folder declares.
CATALOGUE = (
    *OF_KINDS,
    *(
        item
        for module in iter_modules(__path__, f"{__name__}.")
        for item in vars(import_module(module.name)).values()
        if isinstance(item, Operation) and item.estimator.__module__ == module.name
    ),
)
BY_NAME = {operation.name: operation for operation in CATALOGUE}
