"""gRPC's messages in an HTTP/2 stream: a flag for compression, four bytes of length, the bytes.

The statuses are those that grpcio's core gives, so that a caller meets the same on both ports.
"""

import zlib
from collections import deque
from typing import cast

from grpc import StatusCode

from ulsched.model.limits import MAX_MESSAGE_BYTES
from ulsched.server.rpc.status import RequestFailedError

#: zlib's `wbits` for each `grpc-encoding`.
ENCODINGS = {b"identity": 0, b"deflate": zlib.MAX_WBITS, b"gzip": zlib.MAX_WBITS | 16}

_PREFIX_BYTES = 5
#: grpcio inflates one block past the limit, and names the size of a message that ends within it.
_MAX_INFLATED_BYTES = MAX_MESSAGE_BYTES + 1024
#: Past this many waiting messages, a later one counts from the arrival of an earlier one.
_MAX_ARRIVALS = 1024


def framed(message: bytes) -> bytes:
    return len(message).to_bytes(_PREFIX_BYTES) + message


class Inbox:
    """The bytes of a call that have yet to be taken. A message in one frame is never copied."""

    __slots__ = ("_later", "_size", "_taken", "_wbits", "began_ns", "data", "fed_ns", "has_message")

    def __init__(self, encoding: bytes) -> None:
        self._wbits = ENCODINGS[encoding]
        self.data: bytes | bytearray = b""
        #: Whether `take` has a message, or a reason to refuse one.
        self.has_message = False
        #: When the first and the last of its bytes came.
        self.began_ns = self.fed_ns = 0
        self._size = self._taken = 0
        # The place in the stream and the time of each arrival behind the first message's start.
        self._later: deque[tuple[int, int]] | None = None

    def feed(self, data: bytes, arrived_ns: int) -> None:
        if not self.data:
            self.data, self.began_ns = data, arrived_ns
        else:
            if arrived_ns != self.fed_ns:
                self._note_arrival(arrived_ns)
            if isinstance(self.data, bytearray):
                self.data += data
            else:
                self.data = bytearray().join((self.data, data))
        self.fed_ns = arrived_ns
        self._look()

    def date(self, assumed_ns: int, known_ns: int) -> bool:
        """Corrects the time of its last bytes, unless they belong to more than one message."""
        if self.fed_ns != assumed_ns or len(self.data) > _PREFIX_BYTES + self._size:
            return False
        if self.began_ns == assumed_ns:
            self.began_ns = known_ns
        self.fed_ns = known_ns
        return True

    def take(self) -> bytes:
        """The next message, perhaps as a view. After a RequestFailedError the call must end."""
        flag, size = self.data[0], self._size
        _check_size(size)
        end = _PREFIX_BYTES + size
        if end == len(self.data):
            message = cast(bytes, memoryview(self.data)[_PREFIX_BYTES:])
            self.data, self.has_message, self._later = b"", False, None
        else:
            message = bytes(self.data[_PREFIX_BYTES:end])
            # A bytearray drops its front without moving the rest.
            self.data = self.data if isinstance(self.data, bytearray) else bytearray(self.data)
            del self.data[:end]
            self._taken += end
            while self._later and self._later[0][0] <= self._taken:
                self.began_ns = self._later.popleft()[1]
            self._look()
        return self._inflate(message, flag) if flag else message

    def _note_arrival(self, arrived_ns: int) -> None:
        if self._later is None:
            self._later = deque()
        if len(self._later) < _MAX_ARRIVALS:
            self._later.append((self._taken + len(self.data), arrived_ns))

    def _look(self) -> None:
        room = len(self.data) - _PREFIX_BYTES
        self._size = int.from_bytes(self.data[1:_PREFIX_BYTES])
        self.has_message = room >= 0 and not room < self._size <= MAX_MESSAGE_BYTES

    def _inflate(self, message: bytes, flag: int) -> bytes:
        if flag != 1:
            raise _internal(f"message: its flag is {flag}, expected 0 or 1")
        if not self._wbits:
            raise _internal("Compression bit set but no encoding configured")
        inflater = zlib.decompressobj(self._wbits)
        try:
            plain = inflater.decompress(message, _MAX_INFLATED_BYTES)
        except zlib.error:
            raise _internal("Decompression failed due to zlib error") from None
        if len(plain) == _MAX_INFLATED_BYTES:
            text = "Decompressed message larger than max"
            raise RequestFailedError(StatusCode.RESOURCE_EXHAUSTED, text)
        if inflater.unused_data:
            raise _internal("Decompression failed due to not all input consumed")
        if not inflater.eof:
            raise _internal("Decompression failed due to data error")
        _check_size(len(plain))
        return plain


def _check_size(size: int) -> None:
    if size > MAX_MESSAGE_BYTES:
        text = f"SERVER: Received message larger than max ({size} vs. {MAX_MESSAGE_BYTES})"
        raise RequestFailedError(StatusCode.RESOURCE_EXHAUSTED, text)


def _internal(text: str) -> RequestFailedError:
    return RequestFailedError(StatusCode.INTERNAL, text)
