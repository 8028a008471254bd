"""Sets protobuf fields from plain Python and NumPy values, naming the place of a bad one."""

import math
import re
import reprlib
import sys
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from ulsched.errors import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb

_INTEGER_BITS = {FieldDescriptor.TYPE_UINT32: 32, FieldDescriptor.TYPE_UINT64: 64}
#: Infinity in these is the contract's "absent: always backlogged".
_BACKLOGS = ("buffer_bytes", "bytes")


def put(message: Message, prefix: str, /, **values: Any) -> None:
    """Sets the named fields. None leaves a field unset."""
    fields: Mapping[str, Any] = message.DESCRIPTOR.fields_by_name
    for name, value in values.items():
        if name not in fields:
            raise InvalidRequestError(f"{prefix}{name}: no such field; {nearest(name, fields)}")
        if value is not None:
            _put_one(message, fields[name], prefix + name, value)


def fill(message: Message, place: str, value: Any) -> None:
    """Sets a message from another, from a mapping, or from a pair if it has two fields."""
    names = list(message.DESCRIPTOR.fields_by_name)
    message.SetInParent()
    if isinstance(value, type(message)):
        message.CopyFrom(value)
    elif isinstance(value, Mapping):
        put(message, f"{place}.", **{str(name): item for name, item in value.items()})
    elif isinstance(value, range) and value.step == 1 and isinstance(message, pb.RbRange):
        put(message, f"{place}.", start=value.start, count=len(value))
    elif isinstance(value, tuple | list | np.ndarray) and len(value) == len(names) == 2:
        put(message, f"{place}.", **dict(zip(names, value, strict=True)))
    else:
        form = "a pair" if len(names) == 2 else "a mapping"
        raise _wrong(place, value, f"{form} of {', '.join(names)}")


def enum_number(field: FieldDescriptor, place: str, name: str) -> int:
    """The value that `name` means, in any letter case, with or without the enum's prefix."""
    values = field.enum_type.values  # type: ignore[union-attr]
    prefix = values[0].name.removesuffix("UNSPECIFIED")
    numbers = {value.name.removeprefix(prefix): value.number for value in values}
    short = name.strip().upper().replace("-", "_").replace(" ", "_").removeprefix(prefix)
    if field.enum_type is pb.McsTable.DESCRIPTOR:  # As often written 256QAM.
        short = re.sub(r"^(\d+)_?QAM$", r"QAM\1", short)
    if short in numbers:
        return numbers[short]
    names = [value.name for value in values[1:]]
    # The prefix itself may be what is misspelt.
    close = get_close_matches(short, [*numbers, *names], n=1)
    advice = f"; did you mean {prefix}{close[0].removeprefix(prefix)}?" if close else ""
    raise _wrong(place, name, " or ".join(names) + advice)


def nearest(name: str, known: Iterable[str]) -> str:
    """Advice for a name that is not among the known ones."""
    spellings = {candidate.lower(): candidate for candidate in known}
    close = get_close_matches(name.lower(), spellings, n=1)
    snr = spellings.get("rb_snr_db") or spellings.get("rbsnrdb")
    if snr and re.search("si?nr(?!.?off)", name.lower()) and "downl" not in name.lower():
        # The nearest spelling may be the wrong one of the two, and nothing would show it.
        return (
            f"did you mean {snr}, the SNR if all power went into one RB, or build_request's"
            " measured_snr_db?"
        )
    if close:
        return f"did you mean {spellings[close[0]]}?"
    return f"expected one of {', '.join(spellings.values())}"


def is_mask(value: Any) -> bool:
    """Whether it gives RBs as True or False for each."""
    is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)
    return is_list and len(value) > 0 and all(isinstance(item, bool | np.bool_) for item in value)


def _runs(mask: Any) -> list[range]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [range(start, end) for start, end in edges.reshape(-1, 2)]


def _put_one(message: Message, field: Any, place: str, value: Any) -> None:
    holder = getattr(message, field.name)
    if field.message_type and field.message_type.GetOptions().map_entry:
        if not isinstance(value, Mapping):
            raise _wrong(place, value, "a mapping")
        key_field, value_field = field.message_type.fields
        for key, item in value.items():
            if item is not None and item != -math.inf:  # No path to the neighbour.
                holder[_scalar(key_field, place, key)] = _scalar(value_field, place, item)
    elif field.message_type and field.is_repeated:
        if not isinstance(value, Iterable) or isinstance(value, Mapping | str):
            raise _wrong(place, value, "a list")
        if field.message_type is pb.RbRange.DESCRIPTOR and is_mask(value):
            value = _runs(value)
        for index, item in enumerate(value):
            fill(holder.add(), f"{place}[{index}]", item)
    elif field.message_type:
        fill(holder, place, value)
    elif field.is_repeated:
        items = np.asarray(value).tolist() if hasattr(value, "__array__") else value
        items = items if isinstance(items, Iterable) and not isinstance(items, str) else [items]
        holder.extend(_scalar(field, f"{place}[{i}]", item) for i, item in enumerate(items))
    elif not (field.name in _BACKLOGS and isinstance(value, Real) and value == math.inf):
        setattr(message, field.name, _scalar(field, place, value))


def _scalar(field: FieldDescriptor, place: str, value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if field.type == field.TYPE_STRING:
        if isinstance(value, str):
            return value
        raise _wrong(place, value, "text")
    if field.type == field.TYPE_BOOL:
        if value in (False, True):
            return bool(value)
        raise _wrong(place, value, "True or False")
    if field.enum_type and isinstance(value, str):
        return enum_number(field, place, value)
    if not isinstance(value, int | float) or isinstance(value, bool):
        raise _wrong(place, value, "a number")
    if field.type in (field.TYPE_FLOAT, field.TYPE_DOUBLE):
        if isinstance(value, int) and abs(value) > sys.float_info.max:
            raise _wrong(place, value, "a number within float64's range")
        return value
    largest = 2 ** _INTEGER_BITS.get(field.type, 31) - 1
    if 0 <= value <= largest and value == int(value):
        return int(value)
    raise _wrong(place, value, f"a whole number from 0 to {largest}")


def _wrong(place: str, value: Any, expected: str) -> InvalidRequestError:
    return InvalidRequestError(f"{place}: {reprlib.repr(value)}, expected {expected}")
