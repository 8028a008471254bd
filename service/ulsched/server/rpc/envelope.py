"""Twins of the contract's messages that hold bytes where it holds messages or text.

The two are the same on the wire. So protobuf splits and joins a stream message without parsing
what is inside, and an undecodable request reaches the engine, which refuses it alone.
"""

from collections.abc import Sequence
from typing import Any, cast

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from ulsched.v1 import scheduler_pb2

_OPAQUE = (".ulsched.v1.ScheduleRequest", ".ulsched.v1.ScheduleResponse")
_LABEL_FIELDS = ("cell_id", "tti")
_MAX_LABEL_BYTES = 128


def _twins() -> dict[str, Any]:
    contract = descriptor_pb2.FileDescriptorProto.FromString(scheduler_pb2.DESCRIPTOR.serialized_pb)
    request = next(each for each in contract.message_type if each.name == "ScheduleRequest")
    contract.message_type.add(
        name="Label", field=[field for field in request.field if field.name in _LABEL_FIELDS]
    )
    for message in contract.message_type:
        for field in message.field:
            if field.type_name in _OPAQUE or field.name == "cell_id":
                field.ClearField("type_name")
                field.type = field.TYPE_BYTES
    pool = descriptor_pool.DescriptorPool()
    pool.Add(contract)
    file = pool.FindFileByName(contract.name)
    messages = file.message_types_by_name.items()
    return {name: message_factory.GetMessageClass(message) for name, message in messages}


# All are kept: protobuf would build a class anew, inside a request, after each collection.
_TWINS = _twins()
RawStreamRequest = _TWINS["ScheduleStreamRequest"]
RawStreamResponse = _TWINS["ScheduleStreamResponse"]
_REQUESTS_TAG = RawStreamRequest(requests=[b""]).SerializeToString()[:1]


def requests_in(message: bytes) -> Sequence[bytes]:
    """Those of a stream's message. A lone one comes as a view, as protobuf would copy it twice."""
    size = 0
    if message[:1] == _REQUESTS_TAG:
        for at, byte in enumerate(message[1:5]):
            size |= (byte & 127) << 7 * at
            if byte < 128:
                if at + 2 + size == len(message):
                    return [cast(bytes, memoryview(message)[at + 2 :])]
                break
    return RawStreamRequest.FromString(message).requests


def label_of(request: bytes) -> dict[str, object]:
    """A request's cell and TTI for the log, however wrong its other fields are."""
    try:
        label = _TWINS["Label"].FromString(request)
    except DecodeError:
        return {}
    cell_id = label.cell_id[:_MAX_LABEL_BYTES].decode(errors="replace")
    return {"cell_id": cell_id, "tti": label.tti} if request else {}
