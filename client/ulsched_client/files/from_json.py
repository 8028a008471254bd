"""Protobuf JSON, with enum names in any letter case and an error that gives its place.

Protobuf's parser converts the values. The walk over the fields is ours, for the sake of the errors.
"""

import json
import math
import re
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from ulsched.builder.fields import enum_number, nearest
from ulsched.errors import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import CommandError
from ulsched_client.files.places import Steps, dotted, line_and_column, syntax_advice
from ulsched_client.files.sizes import MAX_JSON_VALUES, MAX_OBJECTS

AnyMessage = TypeVar("AnyMessage", bound=Message)

_BASE64 = re.compile(r"[A-Za-z0-9+/_\s-]*[=\s]*")
#: An identifier, or a map's key, such as 46e1. JSON reads 460, but no program writes that so.
_HEX_IDENTIFIER = re.compile(
    r'"(?:rnti|id|slice_?id|exclusion_?group)"\s*:\s*"?(\d{1,6}e\d{1,3})\b|"(\d{1,6}e\d{1,3})"\s*:',
    re.IGNORECASE,
)
_EXPECTED = {
    FieldDescriptor.TYPE_BOOL: "true or false",
    FieldDescriptor.TYPE_BYTES: "base64 text",
    FieldDescriptor.TYPE_DOUBLE: "a number",
    FieldDescriptor.TYPE_ENUM: "an enum name",
    FieldDescriptor.TYPE_FLOAT: "a number within float32's range",
    FieldDescriptor.TYPE_STRING: "text in quotes",
    FieldDescriptor.TYPE_UINT32: f"a whole number from 0 to {2**32 - 1}",
    FieldDescriptor.TYPE_UINT64: f"a whole number from 0 to {2**64 - 1}",
}


class _Fault(Exception):
    """Its arguments are the steps to the faulty value, and what is wrong with it."""


class _Object(dict[str, Any]):
    """Keeps its members, since a dict would silently drop a repeated name."""

    def __init__(self, members: list[tuple[str, Any]]) -> None:
        super().__init__(members)
        self.members = members


def parse_json(name: str, text: str, message: AnyMessage) -> AnyMessage:
    if text.count(",") > MAX_JSON_VALUES or text.count("{") > MAX_OBJECTS:
        raise CommandError(f"{name}: too large, with more values than a request can hold")
    if found := _HEX_IDENTIFIER.search(text):
        line, digits = text.count("\n", 0, found.start()) + 1, found[1] or found[2]
        raise CommandError(
            f"{name}:{line}: {digits} looks like hex, which JSON does not have."
            f" Write 0x{digits} as {int(digits, 16)}"
        )
    try:
        document = json.loads(text, object_pairs_hook=_Object, parse_constant=str)
    except json.JSONDecodeError as error:
        raise CommandError(f"{name}:{error.lineno}:{error.colno}: {syntax_advice(error)}") from None
    except (RecursionError, ValueError):
        raise CommandError(f"{name}: nested too deeply, or a number is too long") from None
    try:
        _read_object(message, document, ())
    except _Fault as fault:
        steps, problem = fault.args
        line, column = line_and_column(text, steps)
        raise CommandError(f"{name}:{line}:{column}: {dotted(steps)}: {problem}") from None
    return message


def _read_object(message: Message, value: Any, steps: Steps) -> None:
    if not isinstance(value, _Object):
        raise _wrong(steps, value, f"one {message.DESCRIPTOR.name} as an object in braces")
    message.SetInParent()
    fields = _spellings(message)
    seen = set()
    for key, item in value.members:
        if key not in fields:
            raise _Fault((*steps, key), _unknown_field(message, key, value))
        if fields[key] in seen:
            raise _Fault((*steps, key), "given twice")
        seen.add(fields[key])
        if item is not None:
            _read_field(message, fields[key], item, (*steps, key))


def _read_field(message: Message, field: Any, value: Any, steps: Steps) -> None:
    holder = getattr(message, field.name)
    if field.message_type and field.message_type.GetOptions().map_entry:
        _read_map(holder, field, value, steps)
    elif field.is_repeated:
        if not isinstance(value, list):
            raise _wrong(steps, value, "a list in square brackets")
        for index, item in enumerate(value):
            if field.message_type:
                _read_object(holder.add(), item, (*steps, index))
            else:
                holder.extend(_convert(type(message), field, item, (*steps, index)))
    elif field.message_type:
        _read_object(holder, value, steps)
    else:
        setattr(message, field.name, _convert(type(message), field, value, steps))


def _read_map(holder: Any, field: Any, value: Any, steps: Steps) -> None:
    if not isinstance(value, _Object):
        raise _wrong(steps, value, 'an object such as {"17": -120.5}')
    for key, item in value.members:
        number, gain = (
            _convert(holder.GetEntryClass(), part, given, (*steps, key))
            for part, given in zip(field.message_type.fields, (key, item), strict=True)
        )
        if number in holder:
            raise _Fault((*steps, key), "given twice")
        holder[number] = gain


def _convert(kind: type[Message], field: Any, value: Any, steps: Steps) -> Any:
    if field.enum_type and isinstance(value, str) and not value.isdecimal():
        try:
            return enum_number(field, "", value)
        except InvalidRequestError as error:
            raise _Fault(steps, str(error).removeprefix(": ")) from None
    if field.type == field.TYPE_FLOAT and field.is_repeated and _is_small_number(value):
        return [value]  # Channels hold thousands of these.
    try:
        if not _misread(field, value):
            wrapped = [value] if field.is_repeated else value
            return getattr(json_format.ParseDict({field.name: wrapped}, kind()), field.name)
    except json_format.ParseError:
        pass
    raise _wrong(steps, value, _EXPECTED[field.type])


def _is_small_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e38


def _misread(field: Any, value: Any) -> bool:
    """Whether protobuf's parser would take this value for one that was not meant."""
    if field.type == field.TYPE_BYTES:
        return not (isinstance(value, str) and _BASE64.fullmatch(value))
    if field.enum_type and isinstance(value, float):
        return not (math.isfinite(value) and value.is_integer())
    return value is None or (isinstance(value, bool) and field.type != field.TYPE_BOOL)


def _spellings(message: Message | type[Message]) -> dict[str, Any]:
    fields: Any = message.DESCRIPTOR.fields
    return {name: field for field in fields for name in (field.name, field.json_name)}


def _unknown_field(message: Message, key: str, members: _Object) -> str:
    kinds = (pb.ScheduleRequest, pb.ScheduleResponse)
    for other in kinds if isinstance(message, kinds) else ():
        if members.keys() <= _spellings(other).keys():
            return f"this is a {other.__name__}, expected a {message.DESCRIPTOR.name}"
    fields: Any = message.DESCRIPTOR.fields
    is_camel = any(name != name.lower() and "_" not in name for name in members)
    names = [field.json_name if is_camel else field.name for field in fields]
    return f"no such field in {message.DESCRIPTOR.name}; {nearest(key, names)}"


def _wrong(steps: Steps, value: Any, expected: str) -> _Fault:
    came = json.dumps(value, ensure_ascii=False)
    return _Fault(steps, f"{came if len(came) <= 40 else came[:37] + '...'}, expected {expected}")
