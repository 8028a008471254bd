"""Machine operations that Numba does not offer: bit counts, raw memory and the clock."""

import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_I32, _I64 = ir.IntType(32), ir.IntType(64)


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: Any) -> Any:
    """The address of `count` elements of a flat array, under Numba's bounds checking."""
    view = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, builder.add(view.nitems, _I64(1)))
        end = builder.add(index, count)
        cgutils.do_boundscheck(context, builder, end, builder.add(view.nitems, _I64(1)))
    return builder.gep(view.data, [index])


@intrinsic
def lowest_bit(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.true_bit)

    return types.int64(types.int64), emit


@intrinsic
def highest_bit(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sub(_I64(63), builder.ctlz(args[0], cgutils.true_bit))

    return types.int64(types.int64), emit


@intrinsic
def count_bits(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ctpop(args[0])

    return types.int64(types.int64), emit


@intrinsic
def copy_record(_: Any, target: Any, source: Any) -> Any:
    """`target = source` as a memmove: Numba's own assignment moves a record byte by byte."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        cgutils.raw_memmove(builder, args[0], args[1], _I64(target.size), 1)

    return types.void(target, target), emit


@intrinsic
def copy_bytes(_: Any, target: Any, at: Any, source: Any, start: Any, size: Any) -> Any:
    """Copies `size` bytes from the byte array `source[start:]` to `target[at:]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        elements = builder.udiv(args[4], _I64(target.dtype.bitwidth // 8))
        into = address(context, builder, target, args[0], args[1], elements)
        out_of = address(context, builder, source, args[2], args[3], args[4])
        cgutils.raw_memcpy(builder, into, out_of, args[4], 1)

    return types.void(target, types.int64, source, types.int64, types.int64), emit


@intrinsic
def float_at(_: Any, data: Any, at: Any, kind: Any) -> Any:
    """The `np.float32` or `np.float64` at any offset of a byte array, on a little-endian CPU."""
    stored = kind.instance_type

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = address(context, builder, data, args[0], args[1], _I64(stored.bitwidth // 8))
        pointer = builder.bitcast(first, context.get_value_type(stored).as_pointer())
        return context.cast(builder, builder.load(pointer, align=1), stored, types.float64)

    return types.float64(data, types.int64, kind), emit


@intrinsic
def put_float(_: Any, data: Any, at: Any, value: Any) -> Any:
    """The reverse of `float_at`, at the value's own precision."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = address(context, builder, data, args[0], args[1], _I64(value.bitwidth // 8))
        builder.store(args[2], builder.bitcast(first, args[2].type.as_pointer()), align=1)

    return types.void(data, types.int64, value), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Asks for the cache line of `array[index]`. It is only a hint, so any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        element = builder.gep(context.make_array(array)(context, builder, args[0]).data, args[1:])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, into_all_levels, as_data = _I32(0), _I32(3), _I32(1)
        pointer = builder.bitcast(element, cgutils.voidptr_t)
        builder.call(function, [pointer, to_read, into_all_levels, as_data])

    return types.void(array, types.int64), emit


@intrinsic
def now_ns(_: Any) -> Any:
    """The clock of `time.monotonic_ns`."""
    clock = getattr(time, "CLOCK_UPTIME_RAW", time.CLOCK_MONOTONIC)  # The first is macOS's.

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([_I64, _I64]))
        kind = ir.FunctionType(_I32, [_I32, timespec.type])
        function = cgutils.get_or_insert_function(builder.module, kind, "clock_gettime")
        builder.call(function, [_I32(clock), timespec])
        seconds, nanoseconds = cgutils.unpack_tuple(builder, builder.load(timespec), 2)
        return builder.add(builder.mul(seconds, _I64(10**9)), nanoseconds)

    return types.int64(), emit
