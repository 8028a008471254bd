"""The loop of a real-time worker: read what has come, then compute and answer one request."""

import gc
import logging
import os
import select
import socket
import time
from collections.abc import Callable
from time import monotonic_ns
from typing import TYPE_CHECKING, cast

from ulsched.server.rpc import tls
from ulsched.server.rpc.realtime.calls import Service
from ulsched.server.rpc.realtime.connection import Connection
from ulsched.server.rpc.realtime.wire import TlsWire, Wire
from ulsched.server.rpc.scheduling import Scheduling
from ulsched.server.settings import Settings
from ulsched.server.telemetry import series
from ulsched.server.telemetry.capture import Capture
from ulsched.server.telemetry.recorder import Recorder, Totals

if TYPE_CHECKING:
    from ulsched.engine import Engine

#: Half of the usual limit on open files.
MAX_CONNECTIONS = 512
#: For the calls of all connections. It has room for every stream's window at the default limit.
MAX_HELD_BYTES = 288 << 20
#: Timeouts are checked this often.
TICK_S = 0.25

#: What an answer needs to reach a caller on the same host.
_RETURN_TRIP_NS = 250_000
#: A stall shows only as a sleep that ends late, so one shorter than this can go unnoticed.
_LONGEST_NAP_S = 0.002
_AUDIT_EVERY_BYTES = 8 << 20
#: Objects that outlive their request. Collecting this many takes tens of microseconds.
_COLLECT_AFTER_OBJECTS = 1000

_log = logging.getLogger(__name__)


class RealtimePort:
    """`on_close` is called once for each connection that `adopt` was given."""

    def __init__(
        self,
        settings: Settings,
        keys: tls.Keys | None,
        capture: Capture,
        on_close: Callable[[], None],
    ) -> None:
        self._recorder = Recorder()
        self._service = Service(settings, Scheduling(self._recorder, capture, _RETURN_TRIP_NS))
        self.health = self._service.health
        self.health.watchers.add(self._resume_calls)
        self._tls = tls.context(keys) if keys else None
        self._on_close = on_close
        self._poll_ns = int(settings.realtime_poll_ms * 1e6)
        self._arrivals = self._service.arrivals
        self._connections: dict[int, Connection] = {}
        self._other_readers: dict[int, Callable[[], None]] = {}
        self._next_tick_ns = 0
        self._unaudited_bytes = 0

    @property
    def has_connections(self) -> bool:
        return bool(self._connections)

    def watch(self, descriptor: int, read: Callable[[], None]) -> None:
        self._arrivals.poller.register(descriptor, select.EPOLLIN)
        self._other_readers[descriptor] = read

    def unwatch(self, descriptor: int) -> None:
        self._arrivals.poller.unregister(descriptor)
        del self._other_readers[descriptor]

    def admit_calls(self, engine: "Engine") -> None:
        self._service.engine, self._service.is_warm = engine, True
        # From here on it runs only in `_tick`, never inside a request.
        gc.disable()

    def adopt(self, connected: socket.socket) -> None:
        try:
            if len(self._connections) >= MAX_CONNECTIONS:
                self._recorder.count(series.slot(series.SHED, "too_many_connections"))
                raise ConnectionRefusedError
            wire = TlsWire(connected, self._tls) if self._tls else Wire(connected)
        except OSError:
            connected.close()
            self._on_close()
            return
        connection = Connection(self._service, wire, self._forget)
        self._connections[connected.fileno()] = connection
        if self._service.is_closing:
            connection.ask_to_leave()
        connection.settle()

    def step(self, longest_sleep_s: float = TICK_S) -> None:
        service = self._service
        is_busy = service.turns.length or monotonic_ns() - service.active_ns < self._poll_ns
        if self._connections:
            longest_sleep_s = min(longest_sleep_s, _LONGEST_NAP_S)
        ready = self._arrivals.poll(0 if is_busy else longest_sleep_s)
        for descriptor, _ in ready:
            if connection := self._connections.get(descriptor):
                self._read(connection)
            elif read := self._other_readers.get(descriptor):
                read()
        if service.turns.length:
            self._give_turn()
        elif is_busy and not ready:
            # Whatever else needs this core had better have it now than in the next request.
            os.sched_yield()
        if self._unaudited_bytes > _AUDIT_EVERY_BYTES:
            self._bound_memory()
        if (now_ns := monotonic_ns()) >= self._next_tick_ns:
            self._tick(now_ns)

    def begin_closing(self) -> None:
        """Each connection closes once its accepted calls are answered."""
        self._service.is_closing = True
        for connection in list(self._connections.values()):
            connection.ask_to_leave()
        self._resume_calls()

    def totals(self) -> Totals:
        totals = self._recorder.totals()
        totals[series.slot(series.QUEUE_LENGTH)] = self._service.turns.length
        totals[series.slot(series.OPEN_STREAMS)] = self._service.num_open_streams
        totals[series.slot(series.REALTIME_SERVING)] = self.health.is_serving
        totals[series.slot(series.CPU)] = time.process_time()
        return totals

    def _read(self, connection: Connection) -> None:
        try:
            self._unaudited_bytes += connection.on_ready()
        except Exception:
            _give_up(connection)

    def _give_turn(self) -> None:
        call = self._service.turns.pop()
        try:
            call.run()
            call.carrier.settle()
        except Exception:
            _give_up(cast(Connection, call.carrier))
        self._service.active_ns = monotonic_ns()

    def _tick(self, now_ns: int) -> None:
        self._next_tick_ns = now_ns + int(TICK_S * 1e9)
        for connection in list(self._connections.values()):
            connection.mind_the_time(now_ns)
        self._bound_memory()
        if self._service.is_warm and gc.get_count()[0] > _COLLECT_AFTER_OBJECTS:
            gc.collect()

    def _bound_memory(self) -> None:
        """Past the limit, the connection that holds the most loses its calls."""
        self._unaudited_bytes = 0
        held = {connection: connection.held_bytes() for connection in self._connections.values()}
        while sum(held.values()) > MAX_HELD_BYTES:
            largest = max(held, key=held.__getitem__)
            del held[largest]
            for call in list(largest.calls.values()):
                call.end(self._service.scheduling.shed("memory"))
            largest.settle()
            if largest.unread_bytes():
                largest.close()

    def _resume_calls(self) -> None:
        for connection in list(self._connections.values()):
            connection.resume_calls()

    def _forget(self, connection: Connection) -> None:
        del self._connections[connection.wire.socket.fileno()]
        self._on_close()


def _give_up(connection: Connection) -> None:
    """A fault of ours costs one connection, not every cell on this core."""
    _log.exception("a connection failed", extra={"fields": {"peer": connection.peer()}})
    connection.close()
