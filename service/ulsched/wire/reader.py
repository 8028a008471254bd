"""Reads the protobuf wire format in compiled code, with every offset checked.

Python would spend longer fetching a request's fields than the kernels take to schedule it. Only
the usual encoding is read here. A request that repeats a single field, does not pack its numbers,
or has a group or text beyond ASCII is marked irregular, for `rewriting.py` to vet and rewrite.
"""

from typing import Annotated

from ulsched.compiled.borrowing import Borrowed, bytes_of
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Bytes, Ints, Ints32
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_USERS
from ulsched.model.refusal import Refusal, phrase, refuse
from ulsched.wire.fields import (
    DELIMITED,
    FIXED32,
    FIXED64,
    LAYOUTS,
    MESSAGES,
    SLOTS,
    START_GROUP,
    UNKNOWN,
    VARINT,
    slot_of,
)

_REQUEST = phrase("request")
_MALFORMED = phrase("cannot be decoded at byte {0}, expected a serialized ScheduleRequest")
# A key or a length of more bytes is padded, and libraries differ on what they take.
_USUAL_VARINT_BYTES = 4
#: A prime. No more than 65 RNTIs leave the same remainder.
NUM_BUCKETS = 1021


class Message:
    """The fields of one message, by slot. Of a repeated one, the count and the last."""

    begin: int
    end: int
    layout: int
    #: The fields that it has, as a bit set. The arrays hold nothing for the others.
    present: int
    count: Annotated[Ints, SLOTS]
    #: A varint's value; else where the payload starts.
    value: Annotated[Ints, SLOTS]
    size: Annotated[Ints, SLOTS]


class Span:
    begin: int
    end: int


class Reader:
    data: Borrowed
    irregular: bool
    #: The message being read at each depth.
    messages: Annotated[list[Message], 4]
    # What the response echoes.
    tti: int
    cell_id: Span
    limit_names: Annotated[list[Span], MAX_INTERFERENCE_LIMITS]
    #: A hash table of the users by RNTI, as a table of all RNTIs would miss the cache each time.
    #: By remainder: the last user that has it, or -1. By user: the one before it, and its RNTI.
    bucket: Annotated[Ints32, NUM_BUCKETS]
    previous: Annotated[Ints32, MAX_USERS]
    rnti: Annotated[Ints32, MAX_USERS]
    #: By user: whether the limit being read lists it.
    has_gain: Annotated[Bytes, MAX_USERS]


@inline
def has(message: Message, field: int) -> bool:
    return message.present >> slot_of(field) & 1 == 1


@inline
def count(message: Message, field: int) -> int:
    return message.count[slot_of(field)] if has(message, field) else 0


@inline
def raw(message: Message, field: int) -> int:
    """A varint's value, or where the payload starts."""
    return message.value[slot_of(field)] if has(message, field) else 0


@inline
def payload_bytes(message: Message, field: int) -> int:
    return message.size[slot_of(field)] if has(message, field) else 0


@kernel
def malformed(reader: Reader, refusal: Refusal, at: int, is_group: bool) -> None:
    """A group is legal, but only the library knows where it ends."""
    reader.irregular = is_group
    refuse(refusal, _REQUEST, _MALFORMED, float(at), 0.0, 0.0)


@inline
def varint(reader: Reader, refusal: Refusal, at: int, end: int) -> tuple[int, int]:
    """Its value and its end."""
    data = bytes_of(reader.data)
    if at < end and data[at] < 128:
        return int(data[at]), at + 1
    value = shift = 0
    while at < end and shift < 64:
        byte = int(data[at])
        value |= (byte & 127) << shift
        at, shift = at + 1, shift + 7
        if byte < 128:
            return value, at
    malformed(reader, refusal, at, False)
    return 0, end


@inline
def _next_field(
    reader: Reader, refusal: Refusal, begin: int, end: int
) -> tuple[int, int, int, int]:
    """Its key, its value or the start of its payload, the size of that, and its end."""
    key, at = varint(reader, refusal, begin, end)
    kind = key & 7
    if not 0 < key >> 3 < 1 << 29 or kind not in (VARINT, FIXED64, DELIMITED, FIXED32):
        malformed(reader, refusal, at, kind == START_GROUP)
    if at - begin > _USUAL_VARINT_BYTES:
        reader.irregular = True
    if kind == VARINT:
        value, at = varint(reader, refusal, at, end)
        return key, value, 0, at
    size, payload = 8 if kind == FIXED64 else 4, at
    if kind == DELIMITED:
        size, payload = varint(reader, refusal, at, end)
        if payload - at > _USUAL_VARINT_BYTES:
            reader.irregular = True
    if not 0 <= size <= end - payload:
        malformed(reader, refusal, payload, False)
    return key, payload, size, payload + size


@inline
def _find_slot(layout: int, number: int) -> int:
    """That of the field with this number, or an empty one."""
    slot = number & SLOTS - 1
    while LAYOUTS[layout, slot] >> 3 != number and LAYOUTS[layout, slot] != UNKNOWN:
        slot = slot + 1 & SLOTS - 1
    return slot


@kernel
def parse(
    reader: Reader, refusal: Refusal, message: Message, layout: int, begin: int, end: int
) -> None:
    at, present = begin, 0
    while at < end:
        key, value, size, at = _next_field(reader, refusal, at, end)
        slot, kind = _find_slot(layout, key >> 3), key & 7
        expected = LAYOUTS[layout, slot] & 7
        if kind == expected or (expected == MESSAGES and kind == DELIMITED):
            if present >> slot & 1:
                reader.irregular |= expected != MESSAGES
                message.count[slot] += 1
            else:
                present |= 1 << slot
                message.count[slot] = 1
            message.value[slot], message.size[slot] = value, size
        elif expected != UNKNOWN:
            reader.irregular = True
    message.begin, message.end, message.layout, message.present = begin, end, layout, present


@inline
def parse_child(
    reader: Reader, refusal: Refusal, parent: Message, field: int, layout: int, child: Message
) -> bool:
    """An absent child reads as an empty one. Returns whether it was there."""
    begin = raw(parent, field)
    parse(reader, refusal, child, layout, begin, begin + payload_bytes(parent, field))
    return has(parent, field)


@kernel
def parse_next(
    reader: Reader,
    refusal: Refusal,
    parent: Message,
    field: int,
    layout: int,
    child: Message,
    after: int,
) -> int:
    """Parses the first element of a repeated field from byte `after` on, and returns its end."""
    number = LAYOUTS[parent.layout, slot_of(field)] >> 3
    while True:
        key, begin, _, after = _next_field(reader, refusal, after, parent.end)
        if key == number << 3 | DELIMITED:
            parse(reader, refusal, child, layout, begin, after)
            return after


@kernel
def note_text(reader: Reader, message: Message, field: int, span: Span) -> None:
    span.begin = raw(message, field)
    span.end = span.begin + payload_bytes(message, field)
    for at in range(span.begin, span.end):
        reader.irregular |= bytes_of(reader.data)[at] >= 128
