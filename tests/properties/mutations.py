"""Ways to spoil a request: in its bytes, and in the values of its fields."""

import math
import struct

from google.protobuf.descriptor import FieldDescriptor as Field

from ulsched.v1.scheduler_pb2 import ScheduleRequest

_COUNTS = [0, 1, 2, 3, 4, 5, 7, 8, 9, 10, 28, 29, 64, 65, 110, 111, 128, 129, 255, 256, 257, 1025]
_COUNTS += [11, 12, 14, 15, 16, 27, 79, 80, 135, 136, 275, 276]
_COUNTS += [65523, 65524, 2**16, 2**31 - 1, 2**31, 2**32 - 2, 2**32 - 1]
_REALS = [0.0, 1e-45, 1e-30, 1e-7, 0.5, 1.0, 40.0, 70.0, 119.0, 200.0, 300.0, 301.0, 1e19, 3.4e38]
_REALS += [math.inf, math.nan]
_REALS += [-value for value in _REALS]
_EXTREMES = {
    Field.TYPE_BOOL: [False, True],
    Field.TYPE_ENUM: [0, 1, 2, 3, 4, 5, -1, 2**31 - 1, -(2**31)],
    Field.TYPE_UINT32: _COUNTS,
    Field.TYPE_UINT64: [*_COUNTS, 2**32, 2**53 + 1, 2**61, 2**63, 2**64 - 1],
    Field.TYPE_FLOAT: _REALS,
    Field.TYPE_DOUBLE: [*_REALS, 5e-324, 1e-300, 1e-100, 1e100, 1e300, 1.7e308],
    Field.TYPE_STRING: ["", "\0", "<b>%s{}\n", "\U0001f4e1", "x" * 200, "\xe9" * 9000],
}
# Endless and overlong varints, huge lengths, groups, wire types 6 and 7, and broken UTF-8.
_FRAGMENTS = [b"\xff" * 11, b"\xff" * 9 + b"\x01", b"\x80\x80\x80\x80\x00", b"\xff\xff\xff\xff\x0f"]
_FRAGMENTS += [b"\0", b"\x7b\x7c", b"\x7b", b"\x7c", b"\x0e", b"\x0f", b"\x22\x00", b"\x78\x01"]
_FRAGMENTS += [b"\x0a\x02\xc0\x80", b"\x0a\x03\xed\xa0\x80", b"\x0a\x04\xf4\x90\x80\x80"]


def mutate_bytes(data, other, random):
    """`data` after a few edits; `other` is a second request to borrow from."""
    data = bytearray(data)
    for _ in range(random.choice([1, 1, 1, 2, 4])):
        at, length = random.randrange(len(data) + 1), random.randint(1, 12)
        match random.randrange(8):
            case 0 | 1 if at < len(data):
                data[at] ^= 1 << random.randrange(8)
            case 2:
                data[at : at + 1] = random.randbytes(1)
            case 3:
                del data[at : random.choice([at + length, None])]
            case 4:
                at = random.choice([at, 0, len(data)])
                data[at:at] = random.choice(_FRAGMENTS)
            case 5:
                fragment = random.choice(_FRAGMENTS)
                data[at : at + len(fragment)] = fragment
            case 6:
                start = random.randrange(len(other))
                data[at : at + length] = other[start : start + length]
            case 7:  # Protobuf merges messages that follow each other.
                addition = ScheduleRequest()
                spoil(addition, random)
                data += random.choice([other, addition.SerializeToString()])
    return bytes(data)


def mutate_fields(data, random):
    request = ScheduleRequest.FromString(data)
    for _ in range(random.choice([1, 1, 1, 2, 2, 5])):
        spoil(request, random)
    return request.SerializeToString()


def spoil(message, random):
    """Changes one field at any depth. The schema is walked, so new fields are covered too."""
    fields = list(message.DESCRIPTOR.fields)
    field = random.choices(fields, [4 if each.message_type else 1 for each in fields])[0]
    value = getattr(message, field.name)
    if random.random() < 0.05:
        message.ClearField(field.name)
    elif field.message_type and field.message_type.GetOptions().map_entry:
        value[random.choice([*sorted(value) * 2, random.choice(_COUNTS)])] = random.choice(_REALS)
    elif field.is_repeated:
        _spoil_list(value, field, random)
    elif field.message_type:
        spoil(value, random)
    elif field.type == Field.TYPE_BYTES:
        setattr(message, field.name, _spoil_floats(value, random))
    else:
        setattr(message, field.name, random.choice(_EXTREMES[field.type]))


def _spoil_list(values, field, random):
    if values and random.random() < 0.15:
        if random.random() < 0.5:
            values.extend(list(values) * random.choice([1, 1, 3, 40]))
        else:
            del values[random.randrange(len(values))]
    elif field.message_type:
        spoil(random.choice(values) if values and random.random() < 0.9 else values.add(), random)
    elif values:
        values[random.randrange(len(values))] = random.choice(_EXTREMES[field.type])
    else:
        values.append(random.choice(_EXTREMES[field.type]))


def _spoil_floats(data, random):
    at, value = 4 * random.randrange(len(data) // 4 + 1), struct.pack("<f", random.choice(_REALS))
    one, every = data[:at] + value + data[at + 4 :], value * (len(data) // 4)
    return random.choice([one, one, every, data[: random.randrange(len(data) + 1)]])
