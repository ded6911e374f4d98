"""Vector registers of doubles, as intrinsics. LLVM maps them to any processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from qsgraph.kernels.cache import processor_features
from qsgraph.kernels.intrinsics import INT32, INT64, advanced, call_llvm

LANES = 8 if "+avx512f" in processor_features() else 4

_VECTOR, _WORDS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(INT64, LANES)


class _LanesType(types.Type):
    """LANES doubles in one register."""


_lanes = _LanesType("qsgraph.lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _math(builder: Any, name: str, *args: Any) -> Any:
    suffix = f"v{LANES}f64" if args[0].type == _VECTOR else "f64"
    return call_llvm(builder, f"llvm.{name}.{suffix}", args[0].type, *args)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(INT32, LANES), order))


def _broadcast(builder: Any, value: Any) -> Any:
    blank = ir.Constant(ir.VectorType(value.type, LANES), None)
    return _shuffle(builder, builder.insert_element(blank, value, INT32(0)), blank, [0] * LANES)


def _masked(builder: Any, address: Any, count: Any) -> list[Any]:
    positions = ir.Constant(_WORDS, list(range(LANES)))
    mask = builder.icmp_signed("<", positions, _broadcast(builder, count))
    return [builder.bitcast(address, _VECTOR.as_pointer()), INT32(8), mask]


def _load(builder: Any, address: Any, count: Any) -> Any:
    args = *_masked(builder, address, count), ir.Constant(_VECTOR, None)
    return call_llvm(builder, f"llvm.masked.load.v{LANES}f64.p0", _VECTOR, *args)


def _store(builder: Any, address: Any, count: Any, values: Any) -> None:
    args = values, *_masked(builder, address, count)
    call_llvm(builder, f"llvm.masked.store.v{LANES}f64.p0", ir.VoidType(), *args)


@intrinsic
def broadcast(_: Any, value: Any) -> Any:
    """Return a double in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, args[0])

    return _lanes(types.float64), emit


@intrinsic
def load_lanes(_: Any, source: Any, count: Any) -> Any:
    """Read up to `count` words. The other lanes are zero, and their memory is not touched."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _load(builder, *args)

    return _lanes(source, types.int64), emit


@intrinsic
def store_lanes(_: Any, target: Any, count: Any, values: Any) -> Any:
    """Write up to `count` lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _store(builder, *args)
        return context.get_dummy_value()

    return types.none(target, types.int64, _lanes), emit


@intrinsic
def transpose_tile(
    _: Any,
    target: Any,
    target_stride: Any,
    source: Any,
    source_stride: Any,
    rows: Any,
    columns: Any,
) -> Any:
    """Write a tile of up to LANES rows and columns, given by the columns of the source."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        to, to_stride, of, of_stride, height, width = args

        def line(start: Any, stride: Any, k: int, lines: Any, length: Any) -> tuple[Any, Any]:
            count = builder.select(builder.icmp_signed("<", INT64(k), lines), length, INT64(0))
            return advanced(builder, start, builder.mul(stride, INT64(k))), count

        lines = [_load(builder, *line(of, of_stride, k, width, height)) for k in range(LANES)]
        half = LANES // 2
        zips = [[base + k // 2 + k % 2 * LANES for k in range(LANES)] for base in (0, half)]
        for _ in range(half.bit_length()):  # log₂(LANES) perfect shuffles transpose
            pairs = zip(lines[:half], lines[half:], strict=True)
            lines = [_shuffle(builder, a, b, order) for a, b in pairs for order in zips]
        for k, values in enumerate(lines):
            _store(builder, *line(to, to_stride, k, height, width), values)
        return context.get_dummy_value()

    size = types.int64
    return types.none(target, size, source, size, size, size), emit


@intrinsic
def mul_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c for doubles or lanes, fused where the processor can."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _math(builder, "fmuladd", *args)

    return a(a, a, a), emit


@intrinsic
def add_in_any_order(_: Any, a: Any, b: Any) -> Any:
    """Return a + b, and let the compiler regroup a run of such sums, which are exact."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(*args, flags=["reassoc"])

    return types.float64(types.float64, types.float64), emit


@intrinsic
def balance(_: Any, x: Any, p: Any, reciprocal: Any) -> Any:
    """Return x - p·round(x·reciprocal) for doubles or lanes: a residue near zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, modulus, inverse = args
        quotient = _math(builder, "rint", builder.fmul(value, inverse))
        return _math(builder, "fmuladd", quotient, builder.fneg(modulus), value)

    return x(x, x, x), emit


@intrinsic
def xor(_: Any, a: Any, b: Any) -> Any:
    """Return the exclusive or of the lanes' bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.xor(*(builder.bitcast(x, _WORDS) for x in args)), _VECTOR)

    return _lanes(_lanes, _lanes), emit


@intrinsic
def times_x(_: Any, a: Any, order: Any, polynomial: Any) -> Any:
    """Multiply by x, where the lanes' bits are elements of a binary field."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], _WORDS)
        shifted = builder.add(bits, bits)
        overflows = builder.icmp_signed(">=", shifted, _broadcast(builder, args[1]))
        reduced = builder.xor(shifted, _broadcast(builder, args[2]))
        return builder.bitcast(builder.select(overflows, reduced, shifted), _VECTOR)

    return _lanes(_lanes, types.int64, types.int64), emit
