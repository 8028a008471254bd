"""gRPC's use of HTTP/2 headers and trailers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import quote

from grpc import StatusCode

from ulsched.server.rpc.deadlines import NEVER_NS
from ulsched.server.rpc.realtime.framing import ENCODINGS
from ulsched.server.rpc.status import MAX_METADATA_BYTES, RequestFailedError

Headers = tuple[tuple[bytes, bytes], ...]

RESPONSE: Headers = (
    (b":status", b"200"),
    (b"content-type", b"application/grpc"),
    (b"grpc-accept-encoding", b", ".join(ENCODINGS)),
)
OK: Headers = ((b"grpc-status", b"0"),)

_UNIT_NS = {b"n": 1, b"u": 10**3, b"m": 10**6, b"S": 10**9, b"M": 60 * 10**9, b"H": 3600 * 10**9}
_MAX_TIMEOUT_DIGITS = 10
#: Three years. A longer timeout stands for none, as on the other port.
_MAX_TIMEOUT_NS = 10**17
_UNESCAPED = bytes(range(0x20, 0x7F)).replace(b"%", b"")
#: What each field counts for beside its name and value (RFC 9113, 6.5.2).
_FIELD_BYTES = 32
_GRPC_CONTENT = re.compile(rb"application/grpc($|[+;])", re.IGNORECASE)


class Fields(NamedTuple):
    """What a call's headers say."""

    path: bytes = b""
    encoding: bytes = b"identity"
    timeout_ns: int | None = None
    #: The whole response, if the headers are refused.
    refusal: Headers = ()


@dataclass(slots=True)
class Head:
    fields: Fields
    arrived_ns: int

    @property
    def expiry_ns(self) -> int:
        timeout_ns = self.fields.timeout_ns
        return NEVER_NS if timeout_ns is None else self.arrived_ns + timeout_ns


def read_fields(headers: Sequence[tuple[bytes, bytes]]) -> Fields:
    """The statuses are those of gRPC's protocol. White space around a value is dropped."""
    size = sum(len(name) + len(value) + _FIELD_BYTES for name, value in headers)
    if size > MAX_METADATA_BYTES:
        text = f"received metadata size exceeds hard limit ({size} vs. {MAX_METADATA_BYTES})"
        return _refused(StatusCode.RESOURCE_EXHAUSTED, text)
    values = {name: value.strip() for name, value in headers}
    if not _GRPC_CONTENT.match(values.get(b"content-type", b"")):
        return _refused(StatusCode.INTERNAL, "content-type: expected application/grpc", b"415")
    if values.get(b":method") != b"POST":
        return _refused(StatusCode.INTERNAL, ":method: expected POST", b"405")
    encoding = values.get(b"grpc-encoding", b"identity")
    if encoding not in ENCODINGS:
        text = f"grpc-encoding: expected one of {b', '.join(ENCODINGS).decode()}"
        return _refused(StatusCode.UNIMPLEMENTED, text)
    try:
        timeout_ns = _timeout_ns(values[b"grpc-timeout"]) if b"grpc-timeout" in values else None
    except ValueError:
        return _refused(StatusCode.INTERNAL, "Error parsing 'grpc-timeout' metadata")
    return Fields(values.get(b":path", b""), encoding, timeout_ns)


def trailers_of(failure: RequestFailedError) -> Headers:
    # HTTP/2 forbids a space at either end of a value.
    text = quote(failure.text.strip(" "), _UNESCAPED).encode()
    return (b"grpc-status", b"%d" % failure.code.value[0]), (b"grpc-message", text)


def _refused(code: StatusCode, text: str, http_status: bytes = b"200") -> Fields:
    trailers = trailers_of(RequestFailedError(code, text))
    return Fields(refusal=((b":status", http_status), *RESPONSE[1:], *trailers))


def _timeout_ns(timeout: bytes) -> int | None:
    digits, unit_ns = timeout[:-1], _UNIT_NS.get(timeout[-1:])
    if not (unit_ns and digits.isdigit() and len(digits) <= _MAX_TIMEOUT_DIGITS):
        raise ValueError(timeout)
    timeout_ns = int(digits) * unit_ns
    return None if timeout_ns > _MAX_TIMEOUT_NS else timeout_ns
