"""Field numbers and wire types for compiled code, looked up in the generated descriptors."""

import re
from typing import Any

import numpy as np
from google.protobuf.descriptor import FieldDescriptor

from ulsched.compiled.jit import inline
from ulsched.model.refusal import phrase
from ulsched.v1 import scheduler_pb2

VARINT, FIXED64, DELIMITED, START_GROUP, FIXED32 = 0, 1, 2, 3, 5
#: In a layout: a field that may come many times, each a message; a slot that holds no field.
MESSAGES, UNKNOWN = 6, 7
#: A message keeps each field in a slot: its number modulo this, or else the next free one.
SLOTS = 64
_LONGEST_TAG_BYTES, _LONGEST_VARINT_BYTES = 5, 10

_WIRE_TYPES = {
    FieldDescriptor.TYPE_DOUBLE: FIXED64,
    FieldDescriptor.TYPE_FLOAT: FIXED32,
    FieldDescriptor.TYPE_STRING: DELIMITED,
    FieldDescriptor.TYPE_BYTES: DELIMITED,
    FieldDescriptor.TYPE_MESSAGE: DELIMITED,
}


def _descriptor(path: str) -> Any:
    message: Any = scheduler_pb2.ScheduleRequest.DESCRIPTOR
    for name in re.sub(r"\[.*?\]", "", path).split("."):
        found = message.fields_by_name[name]
        message = found.message_type
    return found


def _wire_type(descriptor: Any) -> int:
    if descriptor.is_repeated:
        return MESSAGES if descriptor.message_type else DELIMITED
    return _WIRE_TYPES.get(descriptor.type, VARINT)


def _layout_of(message: Any) -> list[int]:
    """By slot: a field's number and, in the low three bits, its wire type."""
    if len(message.fields) >= SLOTS:
        raise ValueError(f"{message.name}: {len(message.fields)} fields, expected under {SLOTS}")
    slots = [UNKNOWN] * SLOTS
    for descriptor in sorted(message.fields, key=lambda each: each.number):
        slot = descriptor.number % SLOTS
        while slots[slot] != UNKNOWN:
            slot = (slot + 1) % SLOTS
        slots[slot] = descriptor.number << 3 | _wire_type(descriptor)
    return slots


def _messages_in(message: Any) -> list[Any]:
    children = [each.message_type for each in message.fields if each.message_type]
    return [message, *(inner for child in children for inner in _messages_in(child))]


_MESSAGES = list(dict.fromkeys(_messages_in(scheduler_pb2.ScheduleRequest.DESCRIPTOR)))
LAYOUTS = np.array([_layout_of(message) for message in _MESSAGES], np.int64)


def field(path: str, name: str | None = None) -> int:
    """A field of the request: its slot in the low bits, above them its name in errors."""
    descriptor = _descriptor(path)
    numbers = [entry >> 3 for entry in _layout_of(descriptor.containing_type)]
    return phrase(name or path) * SLOTS + numbers.index(descriptor.number)


@inline
def slot_of(field: int) -> int:
    return field & SLOTS - 1


@inline
def phrase_of(field: int) -> int:
    return field // SLOTS


def layout(path: str = "") -> int:
    """The row of `LAYOUTS` for a message of the request."""
    return _MESSAGES.index(_descriptor(path).message_type) if path else 0


def tag(message: Any, name: str) -> int:
    """The tag of a field of a response message."""
    descriptor = message.DESCRIPTOR.fields_by_name[name]
    kind = _wire_type(descriptor)
    return descriptor.number << 3 | (DELIMITED if kind == MESSAGES else kind)


def most_bytes(message: Any, most_entries: dict[str, int]) -> int:
    """A bound on a message's size without its texts, given one on each repeated field."""
    total = 0
    for each in message.fields:
        if each.is_repeated and each.name not in most_entries:
            raise ValueError(f"{each.full_name}: the writer needs a limit on its entries")
        inner = most_bytes(each.message_type, most_entries) if each.message_type else 0
        count = most_entries[each.name] if each.is_repeated else 1
        total += count * (_LONGEST_TAG_BYTES + _LONGEST_VARINT_BYTES + inner)
    return total
