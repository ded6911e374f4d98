"""A few machine-level operations that numba does not expose.

Each function here runs at compile time: it is given the types of its arguments, and
returns a signature with the code that emits the instructions.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

INT32, INT64 = ir.IntType(32), ir.IntType(64)


def call_llvm(builder: Any, name: str, result: Any, *args: Any) -> Any:
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def advanced(builder: Any, address: Any, offset: Any) -> Any:
    """Emit the address `offset` bytes further on."""
    start = builder.bitcast(address, cgutils.voidptr_t)
    return builder.bitcast(builder.gep(start, [offset]), address.type)


def _address(context: Any, builder: Any, array_type: Any, array: Any, *index: Any) -> Any:
    view = context.make_array(array_type)(context, builder, array)
    address = view.data
    for i, stride in zip(index, cgutils.unpack_tuple(builder, view.strides), strict=False):
        address = advanced(builder, address, builder.mul(i, stride))
    return address


@intrinsic
def pointer(_: Any, array: Any, i: Any, j: Any) -> Any:
    """Return the address of array[i, j], without bounds checks or negative indices."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _address(context, builder, array, *args)

    return types.CPointer(array.dtype)(array, types.int64, types.int64), emit


@intrinsic
def row(_: Any, array: Any, i: Any) -> Any:
    """Return the address of a contiguous row, for a loop that is to be vectorised.

    An empty piece of assembly hides how it depends on i. LLVM would else check for overlap
    once for all rows, and fall back to scalar code whenever they run backward.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args)
        unchanged = ir.FunctionType(address.type, [address.type])
        return builder.asm(unchanged, "", "=r,0", [address], side_effect=False)

    return types.CPointer(array.dtype)(array, types.int64), emit


@intrinsic
def step(_: Any, array: Any) -> Any:
    """Return the distance between neighbours in a row, in items."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        stride = builder.extract_value(view.strides, 1)
        return builder.sdiv(stride, INT64(array.dtype.bitwidth // 8))

    return types.int64(array), emit


@intrinsic
def keep_alive(_: Any, value: Any) -> Any:
    """Do nothing. numba frees an array after its last mention, pointers to it or not."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_dummy_value()

    return types.none(value), emit


@intrinsic
def as_doubles(_: Any, block: Any) -> Any:
    """Return a view of 64-bit words as the doubles that they hold."""
    return _reinterpreted(block, types.float64)


@intrinsic
def as_words(_: Any, block: Any) -> Any:
    """Return a view of any working elements as 64-bit words."""
    return _reinterpreted(block, types.uint64)


def _reinterpreted(block: Any, dtype: Any) -> Any:
    result = block.copy(dtype=dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        slot = cgutils.alloca_once_value(builder, args[0])
        if context.enable_nrt:
            context.nrt.incref(builder, block, args[0])
        return builder.load(builder.bitcast(slot, context.get_value_type(result).as_pointer()))

    return result(block), emit


@intrinsic
def wide_mul_add(_: Any, a: Any, b: Any, total: Any) -> Any:
    """Return total + a·b for unsigned words. A total is three words, the highest first."""
    wide = ir.IntType(192)
    words = types.UniTuple(types.uint64, 3)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, y = (builder.zext(word, ir.IntType(128)) for word in args[:2])
        value, shifts = wide(0), [wide(128), wide(64), wide(0)]
        for word, shift in zip(cgutils.unpack_tuple(builder, args[2]), shifts, strict=True):
            value = builder.or_(value, builder.shl(builder.zext(word, wide), shift))
        value = builder.add(value, builder.zext(builder.mul(x, y), wide))
        parts = [builder.trunc(builder.lshr(value, shift), INT64) for shift in shifts]
        return context.make_tuple(builder, words, parts)

    return words(types.uint64, types.uint64, words), emit


@intrinsic
def lookup(_: Any, address: Any, index: Any) -> Any:
    """Return an item of the table of 32-bit integers at an address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table = builder.inttoptr(args[0], INT32.as_pointer())
        return builder.sext(builder.load(builder.gep(table, [args[1]])), INT64)

    return types.int64(types.int64, types.int64), emit
