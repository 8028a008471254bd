"""Typed and range-checked values of a parsed message."""

import math

import numpy as np

from ulsched.compiled.borrowing import bytes_of
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import float_at
from ulsched.model.limits import MAX_DB
from ulsched.model.problem import Problem
from ulsched.model.refusal import Refusal, phrase, refuse
from ulsched.wire.fields import field, layout, phrase_of
from ulsched.wire.reader import Message, Reader, has, malformed, parse_child, payload_bytes, raw

TOO_MANY = phrase("{0} entries, expected at most {1}")
WRONG_COUNT = phrase("{0} values, expected {1}")
_OUT_OF_RANGE = phrase("{0}, expected {1} to {2}")
_UNKNOWN_ENUM = phrase("unknown enum number {0}, expected 0 to {1}")
_BEYOND_BAND = phrase("start {0} and count {1}, expected RBs within the {2} of cell.num_rbs")
_EMPTY_RANGE = phrase("count 0, expected 1 or more RBs")
_BOTH_FORMS = phrase("both packed and values are set, expected one of them")
_ODD_BYTES = phrase("{0} bytes, expected 8 for each complex value (two float32)")

RB_RANGE = layout("cell.reserved_rbs")
_START, _COUNT = field("cell.reserved_rbs.start"), field("cell.reserved_rbs.count")
_COMPLEX_ARRAY = layout("users.channel")
_PACKED, _VALUES = field("users.channel.packed"), field("users.channel.values")
_NEPERS_PER_DB = math.log(10.0) / 10


@kernel
def reject(
    refusal: Refusal, field: int, complaint: int, got: float, first: float, second: float
) -> None:
    refuse(refusal, phrase_of(field), complaint, got, first, second)


@inline
def uint32(message: Message, field: int) -> int:
    return raw(message, field) & 0xFFFFFFFF


@inline
def within(refusal: Refusal, field: int, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        reject(refusal, field, _OUT_OF_RANGE, value, low, high)
    return value


@inline
def integer(refusal: Refusal, message: Message, field: int, low: int, high: int) -> int:
    value = uint32(message, field)
    if not low <= value <= high:
        reject(refusal, field, _OUT_OF_RANGE, float(value), float(low), float(high))
    return value


@kernel
def enum(refusal: Refusal, message: Message, field: int, last: int) -> int:
    if uint32(message, field) > last:
        reject(
            refusal, field, _UNKNOWN_ENUM, float(np.int32(raw(message, field))), float(last), 0.0
        )
    return uint32(message, field)


@inline
def float32(reader: Reader, message: Message, field: int) -> float:
    return float_in(reader, message, field, 0) if has(message, field) else 0.0


@inline
def float64(reader: Reader, message: Message, field: int) -> float:
    data = bytes_of(reader.data)
    return float_at(data, raw(message, field), np.float64) if has(message, field) else 0.0


@inline
def linear(refusal: Refusal, field: int, db: float) -> float:
    """A setting in dB or dBm, as a ratio or in mW."""
    return math.exp(within(refusal, field, db, -MAX_DB, MAX_DB) * _NEPERS_PER_DB) if db else 1.0


@inline
def num_floats(reader: Reader, refusal: Refusal, message: Message, field: int) -> int:
    if payload_bytes(message, field) % 4:
        malformed(reader, refusal, raw(message, field), False)
    return payload_bytes(message, field) // 4


@inline
def float_in(reader: Reader, message: Message, field: int, index: int) -> float:
    return float_at(bytes_of(reader.data), raw(message, field) + 4 * index, np.float32)


@kernel
def find_complex(reader: Reader, refusal: Refusal, parent: Message, field: int) -> tuple[int, int]:
    """Where a ComplexArray's floats start, and how many they are. Both forms are the same bytes."""
    array = reader.messages[2]
    parse_child(reader, refusal, parent, field, _COMPLEX_ARRAY, array)
    packed_bytes = payload_bytes(array, _PACKED)
    num_values = num_floats(reader, refusal, array, _VALUES)
    if num_values and packed_bytes:
        reject(refusal, field, _BOTH_FORMS, 0.0, 0.0, 0.0)
    if packed_bytes % 8:
        reject(refusal, field, _ODD_BYTES, float(packed_bytes), 0.0, 0.0)
    if packed_bytes:
        return raw(array, _PACKED), packed_bytes // 4
    return raw(array, _VALUES), num_values


@kernel
def rb_range(problem: Problem, message: Message, field: int, may_be_empty: bool) -> tuple[int, int]:
    """Start and count of a parsed RbRange."""
    start, width = uint32(message, _START), uint32(message, _COUNT)
    if width == 0 and not may_be_empty:
        reject(problem.refusal, field, _EMPTY_RANGE, 0.0, 0.0, 0.0)
    if start + width > problem.cell.num_rbs:
        reject(
            problem.refusal,
            field,
            _BEYOND_BAND,
            float(start),
            float(width),
            float(problem.cell.num_rbs),
        )
    return start, width
