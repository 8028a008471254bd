"""Writes the protobuf wire format in compiled code."""

from typing import Annotated

import numpy as np

from ulsched.compiled.borrowing import bytes_of
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_bytes, highest_bit, put_float
from ulsched.compiled.records import Bytes, Floats, Ints
from ulsched.model.limits import (
    MAX_INTERFERENCE_LIMITS,
    MAX_MESSAGE_BYTES,
    MAX_RBS,
    MAX_SLICES,
    MAX_USERS,
    MAX_USERS_PER_RB,
)
from ulsched.v1.scheduler_pb2 import ScheduleResponse
from ulsched.wire.fields import most_bytes
from ulsched.wire.reader import Reader, Span

_MOST_ENTRIES = {
    "grants": MAX_USERS,
    "co_scheduled_rntis": MAX_USERS_PER_RB,
    "unscheduled": MAX_USERS,
    "interference": MAX_INTERFERENCE_LIMITS,
    "interference_db": MAX_INTERFERENCE_LIMITS,
    "slices": MAX_SLICES,
    "slice_rb": MAX_SLICES,
}
_MOST_BYTES = most_bytes(ScheduleResponse.DESCRIPTOR, _MOST_ENTRIES)


class Writer:
    at: int
    #: By RB: one more than the number of the chunk that starts there.
    chunk_at: Annotated[Ints, MAX_RBS]
    #: The request's texts come back too.
    data: Annotated[Bytes, MAX_MESSAGE_BYTES + _MOST_BYTES]


@kernel
def put_varint(writer: Writer, value: int) -> None:
    at = writer.at
    while not 0 <= value < 128:
        writer.data[at] = value & 127 | 128
        at, value = at + 1, value >> 7 & (1 << 57) - 1
    writer.data[at], writer.at = value, at + 1


@inline
def _put_tag(writer: Writer, tag: int) -> None:
    if tag < 128:
        writer.data[writer.at] = tag
        writer.at += 1
    else:
        put_varint(writer, tag)


@kernel
def put_integer(writer: Writer, tag: int, value: int) -> None:
    """Leaves out zero, as proto3 does."""
    if value:
        _put_tag(writer, tag)
        put_varint(writer, value)


@kernel
def put_double(writer: Writer, tag: int, value: float) -> None:
    _put_tag(writer, tag)
    put_float(writer.data, writer.at, value)
    writer.at += 8


@kernel
def put_single(writer: Writer, tag: int, value: float) -> None:
    _put_tag(writer, tag)
    put_float(writer.data, writer.at, np.float32(value))
    writer.at += 4


@kernel
def put_text(writer: Writer, tag: int, reader: Reader, span: Span) -> None:
    put_integer(writer, tag, span.end - span.begin)
    copy_bytes(writer.data, writer.at, bytes_of(reader.data), span.begin, span.end - span.begin)
    writer.at += span.end - span.begin


@kernel
def put_doubles(writer: Writer, tag: int, values: Floats, count: int) -> None:
    put_integer(writer, tag, 8 * count)
    for index in range(count):
        put_float(writer.data, writer.at, values[index])
        writer.at += 8


@inline
def begin(writer: Writer, tag: int) -> int:
    """Opens a message, for `end` to close. Its length gets one byte, which is usually enough."""
    _put_tag(writer, tag)
    writer.at += 1
    return writer.at


@inline
def end(writer: Writer, opened_at: int) -> None:
    if writer.at - opened_at < 128:
        writer.data[opened_at - 1] = writer.at - opened_at
    else:
        _end_long(writer, opened_at)


@kernel
def _end_long(writer: Writer, opened_at: int) -> None:
    """Moves the message up, to make room for its length."""
    size = writer.at - opened_at
    shift = highest_bit(size) // 7
    for at in range(writer.at - 1, opened_at - 1, -1):
        writer.data[at + shift] = writer.data[at]
    writer.at = opened_at - 1
    put_varint(writer, size)
    writer.at += size
