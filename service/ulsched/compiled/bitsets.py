"""Bit sets of any size: records that hold nothing but an array of 64-bit `words`.

LLVM sees each as one wide integer, so an operation is a few instructions and no loop.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def words_for(num_bits: int) -> int:
    return -(-num_bits // 64)


def _pointers(builder: Any, record: Any, args: Any) -> list[Any]:
    wide = ir.IntType(8 * record.size)
    return [builder.bitcast(arg, wide.as_pointer()) for arg in args]


def _values(builder: Any, record: Any, args: Any) -> list[Any]:
    return [builder.load(pointer, align=8) for pointer in _pointers(builder, record, args)]


def _assign(builder: Any, record: Any, target: Any, value: Any) -> None:
    builder.store(value, *_pointers(builder, record, [target]), align=8)


@intrinsic
def overlap(_: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        both = builder.and_(*_values(builder, first, args))
        return builder.icmp_unsigned("!=", both, both.type(0))

    return types.boolean(first, first), emit


@intrinsic
def toggle(_: Any, bits: Any, others: Any) -> Any:
    """Adds members that are not in the set, or removes ones that are."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _assign(builder, bits, args[0], builder.xor(*_values(builder, bits, args)))

    return types.void(bits, bits), emit


@intrinsic
def unite(_: Any, union: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _assign(builder, union, args[0], builder.or_(*_values(builder, union, args[1:])))

    return types.void(union, union, union), emit


@intrinsic
def clear(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _assign(builder, bits, args[0], ir.IntType(8 * bits.size)(0))

    return types.void(bits), emit


@intrinsic
def count_members(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.trunc(builder.ctpop(*_values(builder, bits, args)), ir.IntType(64))

    return types.int64(bits), emit
