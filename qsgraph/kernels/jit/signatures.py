"""What a kernel's annotations mean to numba, and to an argument that comes from Python."""

from collections.abc import Callable
from functools import cache, lru_cache
from operator import call
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types

from qsgraph.kernels.arrays import Array, Constant, Content, Layout, wide_type
from qsgraph.kernels.jit.methods import KINDS, ScalarsType
from qsgraph.kernels.scalars import Scalars

_PLAIN_TYPES = {int: types.int64, bool: types.boolean, float: types.float64, type(None): types.none}
_FIXED_DTYPES = {
    Content.INDICES: np.dtype(np.int32),
    Content.OFFSETS: np.dtype(np.int64),
    Content.DOUBLES: np.dtype(np.float64),
    Content.WORDS: np.dtype(np.uint64),
}


class NotContiguousError(Exception):
    """Its argument is an array that a kernel can take only as a copy."""


class Binding(NamedTuple):
    """The machine types behind the annotations."""

    scalars: Any
    element: Any
    entry: Any
    constant: int = 0

    @property
    def name(self) -> str:
        if not self.scalars:
            return "any"
        return f"{self.scalars.__name__}-{self.entry}" + (
            f"-{self.constant}" if self.constant else ""
        )


@lru_cache(maxsize=256, typed=True)
def binding_of(field: Scalars, is_wide: bool = False) -> Binding:
    element, entry = field.dtypes()
    return Binding(type(field), element, wide_type(entry) if is_wide else entry)


# An opaque entry is known by its first byte. The strides still lead from one to the next.
OPAQUE = Binding(None, np.dtype(np.uint64), np.dtype(np.uint8))


@cache
def numba_type(hint: Any, binding: Binding = OPAQUE) -> Any:
    if hint in _PLAIN_TYPES:
        return _PLAIN_TYPES[hint]
    if hint is Constant:
        return types.UniTuple(types.int64, binding.constant + 1)
    if hint is Scalars:
        return numba_type(binding.scalars)
    if hint in KINDS:
        return ScalarsType(types.int64, 3, hint)
    if layout := _layout(hint):
        dtype = numba.from_dtype(_dtype(layout, binding))
        order = "C" if layout.contiguous else "A"
        return types.Array(dtype, layout.ndim, order) if layout.ndim else dtype
    members = [numba_type(member, binding) for member in _members(hint)]
    return types.BaseTuple.from_types(members, hint if isinstance(hint, type) else None)


def is_scalar(hint: Any) -> bool:
    return hint in _PLAIN_TYPES or (
        get_origin(hint) is tuple and all(map(is_scalar, get_args(hint)))
    )


def adapter(hint: Any, binding: Binding) -> Callable[[Any], Any]:
    """Return the function that checks a Python argument and makes it fit its parameter."""
    layout = _layout(hint)
    if layout and layout.ndim:
        is_opaque = binding is OPAQUE and layout.content is Content.ENTRIES
        return _array_adapter(layout, _dtype(layout, binding), is_opaque)
    if hasattr(hint, "_fields"):
        adapters = [adapter(member, binding) for member in _members(hint)]
        if any(adapt is not _unchanged for adapt in adapters):
            return lambda value: tuple(map(call, adapters, value))
    return _unchanged


def _layout(hint: Any) -> Layout | None:
    note = getattr(hint, "__metadata__", (None,))[0]
    return note if isinstance(note, Layout) else None


def _members(hint: Any) -> list[Any]:
    return list(get_args(hint) or get_type_hints(hint, include_extras=True).values())


def _dtype(layout: Layout, binding: Binding) -> Any:
    if layout.content in _FIXED_DTYPES:
        return _FIXED_DTYPES[layout.content]
    return binding.element if layout.content is Content.ELEMENTS else binding.entry


def _unchanged(value: Any) -> Any:
    return value


def _array_adapter(layout: Layout, dtype: Any, is_opaque: bool) -> Callable[[Array], Array]:
    _, ndim, contiguous = layout

    def adapt(array: Array) -> Array:
        given = array
        if is_opaque and array.dtype.kind == "u":
            array = array.getfield(dtype)
        if array.ndim != ndim or array.dtype != dtype:
            raise TypeError(f"a kernel that takes {layout} was given {array.dtype}{array.shape}")
        if contiguous and not array.flags.c_contiguous:
            raise NotContiguousError(given)
        return array

    return adapt
