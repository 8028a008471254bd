"""A caller's socket, plain or TLS. Nothing here blocks."""

import socket
import ssl
import struct
import time
from contextlib import suppress

from ulsched.server.addresses import Address

MAX_READ_BYTES = 512 * 1024

#: Linux's number for it, which the socket module lacks.
_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("ll")
_STAMP_BYTES = socket.CMSG_SPACE(_TIMESPEC.size)
#: One thread reads, and uses up each read before the next.
_BUFFER = memoryview(bytearray(MAX_READ_BYTES))


class Wire:
    def __init__(self, connected: socket.socket) -> None:
        self.socket = connected
        #: What the socket had no room for.
        self.unsent = bytearray()
        self.is_broken = False
        #: Whether the last read left nothing in the socket.
        self.is_emptied = False
        #: If so, and on TCP, when the kernel got its last byte. Otherwise 0.
        self.stamp_ns = 0
        self.peer = "unix:"
        connected.setblocking(False)
        if connected.family != socket.AF_UNIX:
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with suppress(OSError):
                connected.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
            version = "ipv4" if connected.family == socket.AF_INET else "ipv6"
            self.peer = f"{version}:{Address(*connected.getpeername()[:2])}"

    def receive(self, max_bytes: int) -> bytes | memoryview:
        """What has come, valid until the next call on any wire."""
        try:
            size, stamps, _, _ = self.socket.recvmsg_into([_BUFFER[:max_bytes]], _STAMP_BYTES)
            self.is_broken |= size == 0
        except OSError as error:
            size, stamps = 0, []
            self.is_broken |= not isinstance(error, BlockingIOError)
        self.is_emptied, self.stamp_ns = size < max_bytes, 0
        if self.is_emptied and stamps and stamps[0][1] == _SO_TIMESTAMPNS:
            seconds, nanoseconds = _TIMESPEC.unpack(stamps[0][2])
            waited_ns = max(time.time_ns() - seconds * 1_000_000_000 - nanoseconds, 0)
            self.stamp_ns = time.monotonic_ns() - waited_ns
        return _BUFFER[:size]

    def send(self, data: bytes) -> None:
        sent = 0 if self.unsent else self._write(data)
        if sent < len(data):
            self.unsent += data[sent:]

    def send_rest(self) -> None:
        del self.unsent[: self._write(self.unsent)]

    def _write(self, data: bytes | bytearray) -> int:
        try:
            return self.socket.send(data)
        except BlockingIOError:
            return 0
        except OSError:
            self.is_broken = True
            return len(data)


class TlsWire(Wire):
    """Passes nothing either way until the handshake, with its check of the caller, is done."""

    def __init__(self, connected: socket.socket, context: ssl.SSLContext) -> None:
        super().__init__(connected)
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._early: bytes | None = b""

    def receive(self, max_bytes: int) -> bytes | memoryview:
        self._incoming.write(super().receive(max_bytes))
        records = []
        try:
            if self._early is not None:
                self._tls.do_handshake()
                early, self._early = self._early, None
                self.send(early)
            while record := self._tls.read(MAX_READ_BYTES):
                records.append(record)
            self.is_broken = True
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLError:
            self.is_broken = True
        if self._outgoing.pending:
            super().send(self._outgoing.read())
        return b"".join(records)

    def send(self, data: bytes) -> None:
        if self._early is not None:
            self._early += data
            return
        try:
            self._tls.write(data)
        except ssl.SSLError:
            self.is_broken = True
        super().send(self._outgoing.read())
