"""What a kind of field must know about single elements."""

from functools import wraps
from typing import Any, Protocol

import numpy as np
from numba import types
from numba.extending import models, overload_method, register_model

from qsgraph.kernels.arrays import Element, Entry


class Scalars(Protocol):
    """A NamedTuple of three integers, whose methods kernels may call.

    Every kind has the same three words, so that `Arithmetic` can pass any of them on.
    """

    def dtypes(self) -> tuple[np.dtype[Any], np.dtype[Any]]:
        """Return the types of a working element and of a stored entry. Not for kernels."""

    def element(self, entry: Entry) -> Element:
        """Return the working form of an integer in [0, q)."""

    def entry(self, element: Element) -> Entry:
        """Return the integer in [0, q) that names an element."""

    def multiply_add(self, a: Element, b: Element, c: Element) -> Element:
        """Return a·b + c."""

    def accumulate(self, total: Element, a: Element, b: Element) -> Element:
        """Return total + a·b, perhaps unreduced, in a way that a loop can vectorise.

        The total, of up to 2^20 terms, is fit only to be the `c` of `multiply_add`.
        """

    def negative(self, a: Element) -> Element:
        """Return -a."""

    def invert(self, a: Element) -> Element:
        """Return 1/a, for a non-zero a."""


class ScalarsType(types.NamedUniTuple):  # type: ignore[misc]
    """numba's type for a kind. It is a class of its own so that no other tuple gains methods."""


register_model(ScalarsType)(models.UniTupleModel)
KINDS: set[type] = set()
_method_names: set[str] = set()


def compile_methods(kind: type) -> None:
    """Let kernels call the methods of a `Scalars` class. They are inlined."""
    KINDS.add(kind)
    for name, method in vars(kind).items():
        if callable(method) and not name.startswith("_") and name not in _method_names:
            _method_names.add(name)
            _compile_method(name, method)


def _compile_method(name: str, model: Any) -> None:
    @wraps(model)
    def choose(field: Any, *args: Any) -> object:
        return getattr(field.instance_class, name, None)

    options = {"error_model": "numpy", "forceinline": True}
    overload_method(ScalarsType, name, strict=False, jit_options=options)(choose)
