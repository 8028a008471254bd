"""The connections to one target: one for each of its addresses, renewed when they end."""

import time
from collections.abc import Callable

from ulsched_client.errors import ScheduleError
from ulsched_client.rpc import calls
from ulsched_client.rpc.channels import Tls
from ulsched_client.rpc.polling.call import (
    MAX_SENDS,
    SCHEDULE,
    Call,
    Header,
    RefusedError,
    request_headers,
    unavailable,
)
from ulsched_client.rpc.polling.connection import Connection, Poller
from ulsched_client.rpc.polling.routes import CONNECT_TIMEOUT_S, routes_to

_RECONNECT_PERIOD_S = 0.1
#: After a request, its reply is polled for this long. Waking from a sleep would count as latency.
POLL_NS = 5_000_000
SLEEP_S = 0.01


class Channel:
    def __init__(self, target: str, tls: Tls | None, poller: Poller) -> None:
        """Connects, so that no call is charged for a handshake. Raises ScheduleError."""
        try:
            self._routes = routes_to(target, tls)
        except (OSError, ValueError) as error:
            raise unavailable(error) from None
        self.poller = poller
        self._connections = [Connection(route, poller) for route in self._routes]
        self._turn = 0
        give_up_s = time.monotonic() + CONNECT_TIMEOUT_S
        for each in self._connections:
            while not (each.is_greeted or each.failure):
                poller.poll(SLEEP_S)
                if time.monotonic() > give_up_s and not each.is_greeted:
                    each.fail("timeout while connecting")
        if all(each.failure for each in self._connections):
            raise unavailable("; ".join(each.failure.message for each in self._connections))  # type: ignore[union-attr]

    def connection(self) -> Connection:
        """The next in turn that works, or else one that is connecting, or else one that failed."""
        for _ in self._routes:
            self._turn = (self._turn + 1) % len(self._routes)
            each = self._connections[self._turn]
            if each.takes_calls:
                if each.is_greeted:
                    return each
            elif each.is_greeted or time.monotonic() > each.began_s + _RECONNECT_PERIOD_S:
                self._connections[self._turn] = Connection(self._routes[self._turn], self.poller)
        return max(self._connections, key=lambda each: each.takes_calls)

    def schedule(self, framed_request: bytes, timeout_s: float = calls.DEFAULT_TIMEOUT_S) -> bytes:
        """One unary call, awaited. Returns the serialized response, or raises ScheduleError."""
        errors: list[ScheduleError | None] = []
        call = UnaryCall(
            self,
            request_headers(SCHEDULE, timeout_s),
            framed_request,
            lambda _, error: errors.append(error),
        )
        while not call.has_ended:
            if (waited_ns := time.perf_counter_ns() - call.sent_ns) > 1e9 * timeout_s:
                call.cancel(calls.too_late(timeout_s))
            self.poller.poll(0 if waited_ns < POLL_NS else SLEEP_S)
        if errors[0] or not call.replies:
            raise errors[0] or calls.stream_ended()
        return call.replies[0]


class UnaryCall:
    """Leaves at once, and again if it is refused. `on_end` comes once, with the replies."""

    def __init__(
        self,
        channel: Channel,
        headers: list[Header],
        framed_request: bytes,
        on_end: Callable[[list[bytes], ScheduleError | None], None],
    ) -> None:
        self.replies: list[bytes] = []
        self._channel = channel
        self._headers = headers
        self._request = framed_request
        self._on_end = on_end
        self._sends = 0
        self.sent_ns = time.perf_counter_ns()
        self._send()

    @property
    def has_ended(self) -> bool:
        return self._call.has_ended

    def cancel(self, error: ScheduleError) -> None:
        self._connection.cancel(self._call, error)

    def _send(self) -> None:
        self._sends += 1
        self._connection = self._channel.connection()
        self._call = Call(lambda reply, _: self.replies.append(reply), self._end)
        self._connection.start(self._call, self._headers)
        self._connection.send(self._call, self._request, is_last=True)

    def _end(self, error: ScheduleError | None) -> None:
        if isinstance(error, RefusedError) and self._sends < MAX_SENDS:
            self._send()
        else:
            self._on_end(self.replies, error)
