"""Vectors of eight floats for compiled code.

Spelling vectors out, rather than hoping for the auto-vectoriser, gives packed instructions on
every CPU and no scalar remainder loops. Arrays are padded so that the last vector fits.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ulsched.compiled.jit import inline
from ulsched.compiled.machine import address
from ulsched.compiled.vector_type import (
    FLOAT32,
    FLOAT64,
    LANES,
    MASK,
    Vector,
    VectorType,
    as_vector,
    common_type,
)

_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
# Added to a float64, it leaves no bits for a fraction.
_ROUNDER = 1.5 * 2.0**52


def _pointer(context: Any, builder: Any, array: Any, args: Any) -> Any:
    first = address(context, builder, array, args[0], args[1], ir.IntType(64)(LANES))
    return builder.bitcast(first, context.get_value_type(VectorType(array.dtype)).as_pointer())


class _VolatileStore(ir.StoreInstr):
    """LLVM would turn plain stores into masked ones, slow on AMD, and short loops into memset."""

    def descr(self, text: list[str]) -> None:
        value, pointer = (f"{operand.type} {operand.get_reference()}" for operand in self.operands)
        text.append(f"store volatile {value}, {pointer}, align 4\n")


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index : index + 8]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_pointer(context, builder, array, args), align=4)

    return VectorType(array.dtype)(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array[index : index + 8] = value`, a vector or a scalar."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = as_vector(context, builder, args[2], value, VectorType(array.dtype))
        builder._insert(
            _VolatileStore(builder.block, vector, _pointer(context, builder, array, args))
        )

    return types.void(array, types.int64, value), emit


def _floats_at(context: Any, builder: Any, kind: Any, data: Any, at: Any) -> Any:
    first = address(
        context, builder, kind, data, at, ir.IntType(64)(32 * LANES // kind.dtype.bitwidth)
    )
    return builder.load(
        builder.bitcast(first, context.get_value_type(FLOAT32).as_pointer()), align=1
    )


@intrinsic
def floats_at(_: Any, data: Any, at: Any) -> Any:
    """Eight float32 at any offset of a byte array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _floats_at(context, builder, data, args[0], args[1])

    return FLOAT32(data, types.int64), emit


# The rounds of an 8 x 8 transposition: how far apart the rows of a pair are, and its shuffles.
_TRANSPOSITION = (
    (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
    (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
    (1, [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]),
)


@intrinsic
def transpose(_: Any, target: Any, at: Any, step: Any, data: Any, first: Any, stride: Any) -> Any:
    """`target[at + step * j + i]` becomes float j of those at `data[first + i * stride]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        numbers = [ir.IntType(64)(lane) for lane in range(LANES)]
        starts = [builder.add(args[4], builder.mul(args[5], number)) for number in numbers]
        rows = [_floats_at(context, builder, data, args[3], start) for start in starts]
        for distance, *shuffles in _TRANSPOSITION:
            for low in (row for row in range(LANES) if not row & distance):
                pair = rows[low], rows[low + distance]
                rows[low], rows[low + distance] = (
                    builder.shuffle_vector(*pair, _INTEGERS(shuffle)) for shuffle in shuffles
                )
        for number, row in zip(numbers, rows, strict=True):
            index = builder.add(args[1], builder.mul(args[2], number))
            builder.store(row, _pointer(context, builder, target, (args[0], index)), align=4)

    return types.void(target, types.int64, types.int64, data, types.int64, types.int64), emit


@intrinsic
def permute(_: Any, vector: Any, lanes: Any, at: Any) -> Any:
    """Lane i gets `vector[lanes[at + i]]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sources, result = (
            builder.load(_pointer(context, builder, lanes, args[1:]), align=4),
            args[0],
        )
        for lane in map(ir.IntType(32), range(LANES)):
            value = builder.extract_element(args[0], builder.extract_element(sources, lane))
            result = builder.insert_element(result, value, lane)
        return result

    return vector(vector, lanes, types.int64), emit


def _conversion(target: VectorType) -> Any:
    def convert(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return as_vector(context, builder, args[0], value, target)

        return target(value), emit

    return intrinsic(convert)


#: A scalar or a vector as a vector of that precision.
floats32, floats64 = _conversion(FLOAT32), _conversion(FLOAT64)


@intrinsic
def lane_numbers(_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_value_type(FLOAT32)([float(lane) for lane in range(LANES)])

    return FLOAT32(), emit


@intrinsic
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    kind = common_type(chosen, other)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = as_vector(context, builder, args[1], chosen, kind)
        return builder.select(args[0], first, as_vector(context, builder, args[2], other, kind))

    return kind(MASK, chosen, other), emit


@intrinsic
def as_bits(_: Any, mask: Any) -> Any:
    """Bit i is set where lane i is true."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(MASK), emit


def _choice(order: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(order, a, b), a, b)


def _lane_by_lane(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def operation(_: Any, left: Any, right: Any) -> Any:
        kind = common_type(left, right)

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first = as_vector(context, builder, args[0], left, kind)
            return combine(builder, first, as_vector(context, builder, args[1], right, kind))

        return kind(left, right), emit

    return intrinsic(operation)


def _across_lanes(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def operation(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            value = args[0]
            for distance in (4, 2, 1):
                swap = _INTEGERS([lane ^ distance for lane in range(LANES)])
                value = combine(builder, value, builder.shuffle_vector(value, value, swap))
            first = builder.extract_element(value, ir.IntType(32)(0))
            return context.cast(builder, first, vector.element, types.float64)

        return types.float64(vector), emit

    return intrinsic(operation)


maximum, minimum = _lane_by_lane(_choice(">")), _lane_by_lane(_choice("<"))
first_lane = _across_lanes(lambda builder, a, b: a)
largest, smallest = _across_lanes(_choice(">")), _across_lanes(_choice("<"))
total = _across_lanes(lambda builder, a, b: builder.fadd(a, b))


@intrinsic
def _binary_exponent(_: Any, vector: Any) -> Any:
    """floor(log2(x)), and two to that power, from the bits of positive floats."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.lshr(builder.bitcast(args[0], _INTEGERS), _INTEGERS(23))
        exponent = builder.sitofp(builder.sub(biased, _INTEGERS(127)), args[0].type)
        power = builder.bitcast(builder.shl(biased, _INTEGERS(23)), args[0].type)
        return context.make_tuple(builder, signature.return_type, [exponent, power])

    return types.UniTuple(FLOAT32, 2)(FLOAT32), emit


@inline
def log2_1p(x: Vector) -> Vector:
    """log2(1 + x) by the series of artanh, to 5e-7 relative however small x is."""
    exponent, power = _binary_exponent((x + 1.0) * math.sqrt(2.0))
    t = (x + (1.0 - power)) / (x + (1.0 + power))
    square = t * t
    series = 1.0 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7)))
    return exponent + t * series * (2 / math.log(2.0))


@inline
def expm1(x: Vector) -> Vector:
    """exp(x) - 1 in float64, to 1e-9 relative up to x = 64: a series, then ten doublings."""
    y = x * (1 / 1024)
    result = y * (1.0 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720))))))
    for _ in range(10):
        result = result * (result + 2.0)
    return result


@intrinsic
def _power_of_two(_: Any, shifted: Any) -> Any:
    """2^n in float64, from `n + _ROUNDER`, whose lowest bits are n."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), LANES)
        biased = builder.add(builder.bitcast(args[0], words), words(1023))
        return builder.bitcast(builder.shl(biased, words(52)), args[0].type)

    return FLOAT64(FLOAT64), emit


@inline
def from_db(db: Vector) -> Vector:
    """10^(db / 10) in float64, to 1e-13 relative within 3,000 dB of zero."""
    octaves = floats64(db) * (math.log2(10.0) / 10)
    shifted = octaves + _ROUNDER
    x = (octaves - (shifted - _ROUNDER)) * math.log(2.0)
    square = x * x  # The series of exp, as its even and its odd terms.
    even = 1 / 24 + square * (1 / 720 + square * (1 / 40320 + square * (1 / 3628800)))
    odd = 1 / 120 + square * (1 / 5040 + square * (1 / 362880 + square * (1 / 39916800)))
    even, odd = 1.0 + square * (1 / 2 + square * even), 1.0 + square * (1 / 6 + square * odd)
    return (even + x * odd) * _power_of_two(shifted)


@inline
def padded(count: int) -> int:
    """`count` rounded up to whole vectors."""
    return (count + LANES - 1) & -LANES
