"""A connection's life: when it is read, how it is asked to leave, and when it is given up."""

import random
import select
import socket
from collections.abc import Callable
from contextlib import suppress
from time import monotonic_ns

from ngh2 import NGH2Error

from ulsched.server.rpc.deadlines import NEVER_NS
from ulsched.server.rpc.realtime.calls import Service
from ulsched.server.rpc.realtime.session import Session
from ulsched.server.rpc.realtime.wire import MAX_READ_BYTES, Wire

#: What a call counts for besides its bytes. Generous, so that memory also bounds their number.
CALL_BYTES = 16 * 1024
#: A read should take less time than a request. A peer of tiny frames gets smaller reads.
_EVENTS_PER_READ = 32
_MIN_READ_BYTES = 512
_FIRST_READ_BYTES = 4096

_SECOND_NS = 1_000_000_000
_GREETING_NS = 10 * _SECOND_NS
_PING_AFTER_NS = 60 * _SECOND_NS
_VANISHED_AFTER_NS = 80 * _SECOND_NS
#: For the caller to see a GOAWAY, and then for it to read our last bytes.
_PARTING_NS = _SECOND_NS // 2
_KEEPALIVE, _FAREWELL = b"keepaliv", b"farewell"


class Connection(Session):
    def __init__(
        self, service: Service, wire: Wire, on_close: Callable[["Connection"], None]
    ) -> None:
        super().__init__(service, wire)
        self.is_closed = False
        self._arrivals, self._poller = service.arrivals, service.arrivals.poller
        self._descriptor = wire.socket.fileno()
        self._on_close = on_close
        self._read_bytes = _FIRST_READ_BYTES
        self._awaited = select.EPOLLIN
        self._has_pinged = self._is_leaving = self._has_hung_up = False
        self._born_ns = self._heard_ns = self._unwatched_ns = monotonic_ns()
        # Spread, so that callers that came together do not all reconnect together.
        age_s = service.settings.max_connection_age_s * random.uniform(0.9, 1.1)
        self._too_old_ns = self._born_ns + int(age_s * _SECOND_NS) if age_s else NEVER_NS
        self._last_call_ns = self._close_ns = NEVER_NS
        self._poller.register(wire.socket, self._awaited)
        # Its caller may have been sending ever since the main process passed it on.
        self._arrivals.unwatched_since(self._descriptor, self._arrivals.oldest_ns())

    def on_ready(self) -> int:
        """Returns a bound on what this added to `held_bytes`, replies aside."""
        added_bytes = 0
        if self.wire.unsent:
            self.wire.send_rest()
        else:
            added_bytes = self._read()
        self.settle()
        return added_bytes

    def settle(self) -> None:
        if self.is_closed:
            return
        if self._last_call_ns != NEVER_NS and self.last_pong == _FAREWELL:
            self._refuse_new_calls()
        try:
            super().settle()
        except NGH2Error:
            self.is_over = True
        if self.wire.is_broken:
            self.close()
            return
        if self.is_over:
            self._hang_up()
        # Nothing is read from a caller that does not read, or its answers would pile up.
        awaited = select.EPOLLOUT if self.wire.unsent else select.EPOLLIN
        if awaited != self._awaited:
            self._awaited = awaited
            self._poller.modify(self.wire.socket, awaited)
            if awaited == select.EPOLLOUT:
                self._unwatched_ns = self._arrivals.since_ns(self._descriptor)
            else:
                self._arrivals.unwatched_since(self._descriptor, self._unwatched_ns)

    def held_bytes(self) -> int:
        calls = sum(CALL_BYTES + call.held_bytes() for call in self.calls.values())
        return calls + self.unread_bytes()

    def unread_bytes(self) -> int:
        return len(self.wire.unsent) + self.h2.queued_body_size()

    def resume_calls(self) -> None:
        for call in list(self.calls.values()):
            call.resume()
        self.settle()

    def ask_to_leave(self) -> None:
        """A first GOAWAY. Calls that cross it are still served; the ping tells when none can."""
        if not self._is_leaving:
            self._is_leaving = True
            self._last_call_ns = monotonic_ns() + _PARTING_NS
            with suppress(NGH2Error):
                self.h2.send_shutdown_notice()
                self.flush()
                self.h2.ping(_FAREWELL)

    def mind_the_time(self, now_ns: int) -> None:
        silent_ns = now_ns - self._heard_ns
        is_mute = not self.has_greeted and (
            self._is_leaving or now_ns - self._born_ns > _GREETING_NS
        )
        if is_mute or silent_ns > _VANISHED_AFTER_NS or now_ns > self._close_ns:
            self.close()
            return
        if silent_ns > _PING_AFTER_NS and not self._has_pinged:
            with suppress(NGH2Error):
                self.h2.ping(_KEEPALIVE)
        self._has_pinged = silent_ns > _PING_AFTER_NS
        if now_ns > self._last_call_ns:
            self._refuse_new_calls()
        if now_ns > self._too_old_ns:
            self.ask_to_leave()
        for call in [each for each in self.calls.values() if now_ns >= each.expiry_ns]:
            call.abandon()
        self.settle()

    def close(self) -> None:
        if not self.is_closed:
            self.is_closed = True
            self._poller.unregister(self.wire.socket)
            self._arrivals.emptied(self._descriptor)
            self._on_close(self)
            self.abandon_calls()
            self.wire.socket.close()

    def _read(self) -> int:
        since_ns = self._arrivals.since_ns(self._descriptor)
        data, self._heard_ns = self.wire.receive(self._read_bytes), monotonic_ns()
        if self.wire.is_emptied:
            self._arrivals.emptied(self._descriptor)
        if not data or self.is_over:
            return 0
        since_ns = min(since_ns, self.wire.stamp_ns or since_ns)
        num_bytes, num_events = len(data), self.receive(data, since_ns)
        if num_events > _EVENTS_PER_READ:
            self._read_bytes = max(num_bytes * _EVENTS_PER_READ // num_events, _MIN_READ_BYTES)
        elif num_bytes * 2 > self._read_bytes:
            self._read_bytes = min(self._read_bytes * 2, MAX_READ_BYTES)
        return num_bytes + num_events * CALL_BYTES

    def _refuse_new_calls(self) -> None:
        """The second GOAWAY. nghttp2 ends the session when the last call has ended."""
        self._last_call_ns = NEVER_NS
        with suppress(NGH2Error):
            self.h2.send_goaway()

    def _hang_up(self) -> None:
        """Closing with input unread would reset the connection, and lose the last answers."""
        self.abandon_calls()
        if not (self.wire.unsent or self._has_hung_up):
            self._has_hung_up = True
            self._close_ns = monotonic_ns() + _PARTING_NS
            with suppress(OSError):
                self.wire.socket.shutdown(socket.SHUT_WR)
