"""Takes the header blocks out of a caller's frames before nghttp2 sees them.

nghttp2 holds headers to HTTP's rules, and its binding cannot turn that off. It would refuse what
gRPC callers send, such as a socket path as the authority or a space at the end of a value. So we
decode each block, and nghttp2 gets a stand-in that only opens or ends the stream.
"""

import struct
from collections.abc import Callable

import hpack

from ulsched.server.rpc.realtime.headers import Fields, read_fields

#: HPACK's state runs through every block, so one that is too long to decode ends the connection.
MAX_DECODED_BYTES = 128 * 1024

_PREFACE_BYTES = 24
#: The length and the type in one number, the flags, and the stream (RFC 9113, 4.1).
_FRAME = struct.Struct(">IBI")
_DATA, _HEADERS, _CONTINUATION = 0, 1, 9
_END_STREAM, _END_HEADERS, _PADDED, _PRIORITY = 0x1, 0x4, 0x8, 0x20
_STREAM_ID_BITS = 2**31 - 1
_PRIORITY_BYTES = 5
#: What a frame of a block counts for at least, so that a run of empty ones ends too.
_LEAST_FRAME_BYTES = 8192
#: POST, http, / and an authority, none of which enters the dynamic table.
_STAND_IN = b"\x83\x86\x84\x01\x01x"
_REMEMBERED_BLOCKS = 16
_REMEMBERED_BLOCK_BYTES = 512


class BrokenFramesError(Exception):
    """The connection cannot go on."""


class HeaderBlocks:
    def __init__(self, pass_on: Callable[[bytes | memoryview], None]) -> None:
        #: By stream, for the session to take.
        self.opened: dict[int, Fields] = {}
        #: The stream whose headers or message the last byte belonged to, or 0.
        self.last_stream_id = 0
        self._pass_on = pass_on
        self._decoder = hpack.Decoder(MAX_DECODED_BYTES)
        # A caller repeats its headers, and decoding them takes longer than all else but the engine.
        self._known: dict[bytes, Fields] = {}
        self._passing_bytes = _PREFACE_BYTES
        self._unfinished = bytearray()
        self._awaited_bytes = 0
        self._block = bytearray()
        self._block_stream_id = self._block_flags = self._block_wire_bytes = 0
        self._newest_stream_id = 0

    def feed(self, data: bytes | memoryview) -> None:
        if self._unfinished:
            self._unfinished += data
            if len(self._unfinished) < self._awaited_bytes:
                return
            data, self._unfinished = bytes(self._unfinished), bytearray()
        size, passed, at = len(data), 0, self._passing_bytes
        while at < size:
            self._awaited_bytes, self.last_stream_id = _FRAME.size, 0
            if at + _FRAME.size > size:
                break
            length_and_type, flags, stream_id = _FRAME.unpack_from(data, at)
            length, kind = length_and_type >> 8, length_and_type & 0xFF
            end, stream_id = at + _FRAME.size + length, stream_id & _STREAM_ID_BITS
            if kind == _HEADERS or self._block_stream_id:
                self._vet(kind, stream_id, length)
                if end > size:
                    self._awaited_bytes = end - at
                    break
                if passed < at:
                    self._pass_on(data[passed:at])
                self._collect(kind, flags, stream_id, data[at + _FRAME.size : end])
                passed = end
            elif kind == _DATA and length:
                self.last_stream_id = stream_id
            at = end
        if passed < min(at, size):
            self._pass_on(data[passed:at])
        self._passing_bytes = max(at - size, 0)
        if at < size:
            self._unfinished += data[at:]

    def _vet(self, kind: int, stream_id: int, length: int) -> None:
        if self._block_stream_id and (kind, stream_id) != (_CONTINUATION, self._block_stream_id):
            raise BrokenFramesError("a header block is interrupted")
        if not stream_id or self._block_wire_bytes + length >= MAX_DECODED_BYTES:
            raise BrokenFramesError("a header block has no stream, or no end")

    def _collect(self, kind: int, flags: int, stream_id: int, payload: bytes | memoryview) -> None:
        self._block_wire_bytes += max(len(payload), _LEAST_FRAME_BYTES)
        if kind == _HEADERS:
            self._block_stream_id, self._block_flags = stream_id, flags
            if flags & (_PADDED | _PRIORITY):
                payload = _fragment(flags, payload)
        self._block += payload
        if flags & _END_HEADERS:
            self._finish_block()

    def _finish_block(self) -> None:
        block, stream_id = bytes(self._block), self._block_stream_id
        self._block.clear()
        self._block_stream_id = self._block_wire_bytes = 0
        fields, stand_in = self._known.get(block) or self._decode(block), b""
        if stream_id > self._newest_stream_id:  # Otherwise these are trailers.
            self._newest_stream_id = self.last_stream_id = stream_id
            self.opened[stream_id], stand_in = fields, _STAND_IN
        flags = self._block_flags & _END_STREAM | _END_HEADERS
        self._pass_on(_FRAME.pack(len(stand_in) << 8 | _HEADERS, flags, stream_id) + stand_in)

    def _decode(self, block: bytes) -> Fields:
        table = self._decoder.header_table
        before = table.maxsize, tuple(table.dynamic_entries)
        try:
            fields = read_fields(self._decoder.decode(block, raw=True))  # type: ignore[arg-type]
        except hpack.HPACKError as error:
            raise BrokenFramesError(str(error)) from None
        is_unchanged = before == (table.maxsize, tuple(table.dynamic_entries))
        if not is_unchanged or len(self._known) >= _REMEMBERED_BLOCKS:
            self._known.clear()
        if is_unchanged and len(block) <= _REMEMBERED_BLOCK_BYTES:
            self._known[block] = fields
        return fields


def _fragment(flags: int, payload: bytes | memoryview) -> bytes | memoryview:
    """What a HEADERS frame holds of its block, without padding and priority."""
    is_padded = bool(flags & _PADDED)
    start = is_padded + (_PRIORITY_BYTES if flags & _PRIORITY else 0)
    end = len(payload) - (payload[0] if is_padded and payload else 0)
    if end < start:
        raise BrokenFramesError("a HEADERS frame is shorter than its padding")
    return payload[start:end]
