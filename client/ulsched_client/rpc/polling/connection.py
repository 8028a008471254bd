"""One HTTP/2 connection, which never blocks. ngh2 keeps its state; this moves the bytes."""

import os
import selectors
import socket
import ssl
import threading
import time
from concurrent.futures import Future
from contextlib import suppress

import grpc
import ngh2

from ulsched_client.errors import ScheduleError
from ulsched_client.rpc.polling.call import Call, Header, refused, unavailable
from ulsched_client.rpc.polling.routes import Route

_WINDOW_BYTES = 1 << 30
#: Bounds what waits for a stalled peer outside ngh2, where cancelling a call cannot free it.
_WRITE_BYTES = 1 << 18
_READ_BYTES = 1 << 16  # More than a TLS record, so that none is left half read.
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_BUSY_SLEEP_S = 0.001
_yield_core = getattr(os, "sched_yield", lambda: time.sleep(0))
_RESET_CODES = {
    ngh2.ErrorCode.CANCEL: grpc.StatusCode.CANCELLED,
    ngh2.ErrorCode.ENHANCE_YOUR_CALM: grpc.StatusCode.RESOURCE_EXHAUSTED,
}


class Poller:
    """Serves all of one thread's connections."""

    def __init__(self) -> None:
        self.selector = selectors.DefaultSelector()
        #: Those that are still connecting, or have bytes that their socket did not take.
        self.busy: set[Connection] = set()

    def poll(self, sleep_s: float = 0.0) -> None:
        """Handles what has arrived. If nothing has, it may sleep that long for something."""
        if self.busy:
            sleep_s = min(sleep_s, _BUSY_SLEEP_S)
            for connection in list(self.busy):
                connection.flush()
        if not self.selector.get_map():  # Windows refuses to wait on no sockets.
            time.sleep(sleep_s)
            return
        ready = self.selector.select(sleep_s)
        for key, _ in ready:
            key.data.read()
        if not ready:
            _yield_core()  # A server on this same core could not answer while we poll.

    def close(self) -> None:
        for connection in {*self.busy, *(key.data for key in self.selector.get_map().values())}:
            connection.fail("the caller closed the connection")
        self.selector.close()


class Connection:
    """It takes calls at once. They wait while a thread opens the socket."""

    def __init__(self, route: Route, poller: Poller) -> None:
        self.began_s = time.monotonic()
        self.is_greeted = False
        self.failure: ScheduleError | None = None
        self._poller = poller
        self._calls: dict[int, Call] = {}
        self._unwritten = memoryview(b"")
        self._origin = [
            (b":scheme", b"https" if route.context else b"http"),
            (b":authority", route.authority.encode()),
        ]
        self._http2 = ngh2.Connection(ngh2.Role.CLIENT)
        self._http2.initiate_connection({ngh2.Setting.INITIAL_WINDOW_SIZE: _WINDOW_BYTES})
        self._http2.set_local_window_size(_WINDOW_BYTES)
        self._socket: socket.socket | None = None
        self._opening: Future[socket.socket] = Future()
        threading.Thread(target=self._open, args=[route], daemon=True).start()
        poller.busy.add(self)

    @property
    def takes_calls(self) -> bool:
        return self.failure is None and self._http2.can_send_request

    def start(self, call: Call, headers: list[Header]) -> None:
        if self.failure:
            call.end(self.failure)
        else:
            call.stream_id = self._http2.send_request(self._origin + headers)
            self._calls[call.stream_id] = call

    def send(self, call: Call, framed: bytes, is_last: bool) -> None:
        if not call.has_ended:
            with suppress(ngh2.NGH2Error):  # The stream is closing, and its end will be reported.
                self._http2.send_data(call.stream_id, framed, end_stream=is_last)
            self.flush()

    def cancel(self, call: Call, error: ScheduleError) -> None:
        call.end(error)
        if self._calls.pop(call.stream_id, None):
            with suppress(ngh2.NGH2Error):
                self._http2.reset_stream(call.stream_id)
            self._poller.busy.add(self)

    def flush(self) -> None:
        if self.failure or (self._socket is None and not self._opening.done()):
            return
        try:
            if self._socket is None:
                self._socket = self._opening.result()
                self._poller.selector.register(self._socket, selectors.EVENT_READ, self)
            while data := self._unwritten or memoryview(self._http2.data_to_send(_WRITE_BYTES)):
                self._unwritten = data
                self._unwritten = data[self._socket.send(data) :]
            self._poller.busy.discard(self)
        except _WOULD_BLOCK:
            self._poller.busy.add(self)
        except (OSError, ngh2.NGH2Error) as error:
            while self._receive():  # Its last answers and its GOAWAY may still be unread.
                pass
            self.fail(error)
        if not self.takes_calls:  # ngh2 refuses a call that had not left only when its turn comes.
            self._handle_events()

    def read(self) -> None:
        if self._receive() and self._http2.want_write:
            self.flush()

    def fail(self, why: object) -> None:
        if self.failure:
            return
        self.failure = unavailable(why)
        self._poller.busy.discard(self)
        if self._socket:
            self._poller.selector.unregister(self._socket)
            self._socket.close()
        while self._calls:
            self._calls.popitem()[1].end(self.failure)

    def _receive(self) -> bool:
        """Returns whether anything came."""
        if self.failure or self._socket is None:
            return False
        try:
            if not (data := self._socket.recv(_READ_BYTES)):
                raise ConnectionError("the server closed the connection")
            self._http2.receive_data(data)
        except _WOULD_BLOCK:
            return False
        except (OSError, ngh2.NGH2Error) as error:
            self.fail(error)
            return False
        self._handle_events()
        return True

    def _handle_events(self) -> None:
        if self.failure:
            return
        for event in self._http2.events():
            self._handle(event)
        if not self._calls and not self.takes_calls:
            self.fail("the server is going away")

    def _open(self, route: Route) -> None:
        try:
            self._opening.set_result(route.open())
        except Exception as error:
            self._opening.set_exception(OSError(f"cannot connect: {error}"))

    def _handle(self, event: ngh2.Event) -> None:
        call = self._calls.get(getattr(event, "stream_id", 0))
        if isinstance(event, ngh2.GoAwayReceived):
            for stream_id in [each for each in self._calls if each > event.last_stream_id]:
                self._calls.pop(stream_id).end(refused())
        elif call is None:
            self.is_greeted |= isinstance(event, ngh2.SettingsReceived)
        elif isinstance(event, ngh2.DataReceived):
            call.receive_data(event.data)
        elif isinstance(event, (ngh2.ResponseReceived, ngh2.TrailersReceived)):
            call.receive_headers(event.headers)
        elif isinstance(event, ngh2.StreamClosed):
            del self._calls[call.stream_id]
            if event.error_code == ngh2.ErrorCode.REFUSED_STREAM:
                call.end(refused())
            elif not call.has_ended:
                code = _RESET_CODES.get(event.error_code, grpc.StatusCode.INTERNAL)  # type: ignore[call-overload]
                call.end(ScheduleError(code, f"the stream closed with code {event.error_code}"))
