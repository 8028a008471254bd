"""gRPC on top of one HTTP/2 stream: the headers, the framing of messages, and the status."""

import time
from collections.abc import Callable, Iterable
from urllib.parse import unquote_to_bytes

import grpc

from ulsched_client.errors import CODES, ScheduleError

SCHEDULE = b"/ulsched.v1.SchedulerService/Schedule"
SCHEDULE_STREAM = b"/ulsched.v1.SchedulerService/ScheduleStream"
_PREFIX_BYTES = 5  # One for compression, which we never accept, and four for the length.
#: How often a refused request is sent in all. A proxy may take only a few on each connection.
MAX_SENDS = 32

Header = tuple[bytes, bytes]


class RefusedError(ScheduleError):
    """HTTP/2 promises that the server did nothing with this call, so it may be sent again."""


def framed(message: bytes) -> bytes:
    return len(message).to_bytes(_PREFIX_BYTES) + message


def unframed(frame: bytes) -> bytes:
    return frame[_PREFIX_BYTES:]


def request_headers(path: bytes, timeout_s: float | None = None) -> list[Header]:
    headers = [
        (b":method", b"POST"),
        (b":path", path),
        (b"content-type", b"application/grpc"),
        (b"te", b"trailers"),
    ]
    if timeout_s is not None:  # The value may have eight digits.
        per_s, unit = (1e6, b"u") if timeout_s < 99 else (1e3, b"m")
        headers.append((b"grpc-timeout", b"%d%s" % (round(per_s * timeout_s), unit)))
    return headers


def timeout_of(headers: list[Header]) -> float | None:
    """The seconds that `request_headers` was given."""
    value = dict(headers).get(b"grpc-timeout")
    return int(value[:-1]) / (1e6 if value.endswith(b"u") else 1e3) if value else None


def unavailable(why: object) -> ScheduleError:
    return ScheduleError(grpc.StatusCode.UNAVAILABLE, str(why))


def refused() -> RefusedError:
    return RefusedError(grpc.StatusCode.UNAVAILABLE, "the server refused the stream")


class Call:
    """`on_message` gets each reply with its time. `on_end` comes once, with None for OK."""

    def __init__(
        self,
        on_message: Callable[[bytes, int], None],
        on_end: Callable[[ScheduleError | None], None],
    ) -> None:
        self.stream_id = 0
        self.has_ended = False
        self._on_message = on_message
        self._on_end = on_end
        self._received = b""

    def receive_data(self, data: bytes) -> None:
        now_ns, data = time.perf_counter_ns(), self._received + data
        while len(data) >= (end := _PREFIX_BYTES + int.from_bytes(data[1:_PREFIX_BYTES])):
            self._on_message(data[_PREFIX_BYTES:end], now_ns)
            data = data[end:]
        self._received = data

    def receive_headers(self, headers: Iterable[Header]) -> None:
        fields = dict(headers)
        if (status := fields.get(b"grpc-status")) == b"0":
            self.end(None)
        elif status is not None:
            code = CODES.get(int(status) if status.isdigit() else -1, grpc.StatusCode.UNKNOWN)
            text = unquote_to_bytes(fields.get(b"grpc-message", b"")).decode(errors="replace")
            self.end(ScheduleError(code, text))
        elif (status := fields.get(b":status", b"200")) != b"200":
            self.end(unavailable(f"HTTP status {status.decode()}"))

    def end(self, error: ScheduleError | None) -> None:
        if not self.has_ended:
            self.has_ended = True
            # A cycle through these would leave each call to the collector, whose pauses count.
            on_end, self._on_end, self._on_message = self._on_end, _ignore, _ignore
            on_end(error)


def _ignore(*_: object) -> None:
    pass
