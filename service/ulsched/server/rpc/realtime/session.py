"""One caller's HTTP/2 session: nghttp2's events become calls, and their answers its frames."""

from contextlib import suppress

import ngh2
from ngh2 import NGH2Error, Setting

from ulsched.server.rpc.realtime import headers
from ulsched.server.rpc.realtime.calls import Call, Service
from ulsched.server.rpc.realtime.framing import framed
from ulsched.server.rpc.realtime.header_blocks import BrokenFramesError, HeaderBlocks
from ulsched.server.rpc.realtime.methods import open_call
from ulsched.server.rpc.realtime.wire import Wire
from ulsched.server.rpc.status import MAX_METADATA_BYTES, RequestFailedError

#: nghttp2 reopens a window when half of it is used, so a request of half this size never waits.
STREAM_WINDOW_BYTES = 1 << 20
#: Open calls beyond what the queue and the streams admit, so that excess is shed, not held back.
SPARE_CALLS = 1024
#: Never the limit: the port bounds the memory of all connections together.
_CONNECTION_WINDOW_BYTES = 2**31 - 1
#: An eNB may cancel a late call in every TTI, which nghttp2's own limits take for an attack.
_ANY_RATE = (10**6, 10**6)
_CONFIGURATION = ngh2.Configuration(
    auto_window_update=False,
    stream_reset_rate_limit=_ANY_RATE,
    glitch_rate_limit=_ANY_RATE,
)


class Session:
    """nghttp2 reads ahead of the events, so a stream or the session may be gone when we answer.

    That raises NGH2Error, which is dropped here: a later event reports the end.
    """

    def __init__(self, service: Service, wire: Wire) -> None:
        self.wire = wire
        self.calls: dict[int, Call] = {}
        self.is_over = False
        self.has_greeted = False
        self.last_pong = b""
        self._service = service
        # Calls that wait for their last answer to leave.
        self._held: set[Call] = set()
        # Streams that we have ended while their caller may still be sending.
        self._half_open: set[int] = set()
        self.h2 = ngh2.Connection(ngh2.Role.SERVER, _CONFIGURATION)
        self._header_blocks = HeaderBlocks(self.h2.receive_data)
        max_calls = service.settings.max_queue + service.settings.max_streams + SPARE_CALLS
        self.h2.initiate_connection(
            {
                Setting.MAX_CONCURRENT_STREAMS: max_calls,
                Setting.INITIAL_WINDOW_SIZE: STREAM_WINDOW_BYTES,
                Setting.MAX_FRAME_SIZE: STREAM_WINDOW_BYTES,
                Setting.MAX_HEADER_LIST_SIZE: MAX_METADATA_BYTES,
            }
        )
        self.h2.set_local_window_size(_CONNECTION_WINDOW_BYTES)

    def receive(self, data: bytes | memoryview, since_ns: int) -> int:
        """Returns the number of events. No byte of `data` came before `since_ns`."""
        try:
            self._header_blocks.feed(data)
        except (NGH2Error, BrokenFramesError):
            with suppress(NGH2Error):
                self.h2.terminate_connection(ngh2.ErrorCode.PROTOCOL_ERROR)
            self.is_over = True
            return 0
        num_events = self._handle_events(since_ns)
        self._header_blocks.opened.clear()  # Of streams that nghttp2 refused.
        if self.wire.stamp_ns and (call := self.calls.get(self._header_blocks.last_stream_id)):
            call.date(since_ns, self.wire.stamp_ns)
        return num_events

    def peer(self) -> str:
        return self.wire.peer

    def acknowledge(self, stream_id: int, num_bytes: int) -> None:
        try:  # noqa: SIM105 - `suppress` would cost every request a microsecond.
            self.h2.acknowledge_received_data(num_bytes, stream_id)
        except NGH2Error:
            pass

    def send(self, call: Call, message: bytes) -> None:
        try:
            if not call.has_responded:
                call.has_responded = True
                self.h2.send_response(call.stream_id, headers.RESPONSE)
            self.h2.send_data(call.stream_id, framed(message))
        except NGH2Error:
            pass

    def finish(self, call: Call, failure: RequestFailedError | None) -> None:
        del self.calls[call.stream_id]
        self._held.discard(call)
        self._send_status(call.stream_id, failure, call.has_responded)
        if not call.has_half_closed:
            self._half_open.add(call.stream_id)

    def hold_if_backed_up(self, call: Call) -> bool:
        """If so, the call is resumed when its caller has read what we sent."""
        if is_backed_up := self._is_backed_up(call.stream_id):
            self._held.add(call)
        return is_backed_up

    def flush(self) -> None:
        try:
            if data := self.h2.data_to_send():
                self.wire.send(data)
        except NGH2Error:
            self.is_over = True

    def settle(self) -> None:
        """Sends what is ready, and follows up on what that has freed."""
        self.flush()
        if (self._held or self._half_open) and not self.is_over:
            self._follow_up()
            self.flush()
        if not self.is_over:
            self._handle_events()

    def abandon_calls(self) -> None:
        for call in list(self.calls.values()):
            call.abandon()

    def _is_backed_up(self, stream_id: int) -> bool:
        return bool(self.wire.unsent or self.h2.queued_body_size(stream_id))

    def _follow_up(self) -> None:
        # Not before its body has left: a reset overtakes whatever is queued.
        for stream_id in [each for each in self._half_open if not self.h2.queued_body_size(each)]:
            self._half_open.remove(stream_id)
            self.h2.reset_stream(stream_id, ngh2.ErrorCode.NO_ERROR)
        for call in [each for each in self._held if not self._is_backed_up(each.stream_id)]:
            self._held.remove(call)
            call.resume()

    def _handle_events(self, arrived_ns: int = 0) -> int:
        events = self.h2.events()
        for event in events:
            if isinstance(event, ngh2.DataReceived):
                if call := self.calls.get(event.stream_id):
                    call.receive(event.data, event.end_stream, arrived_ns)
                else:
                    self.acknowledge(event.stream_id, len(event.data))
            elif isinstance(event, ngh2.StreamClosed):
                if call := self.calls.get(event.stream_id):
                    call.abandon()
                self._half_open.discard(event.stream_id)
            elif isinstance(event, ngh2.RequestReceived):
                self._open(event, arrived_ns)
            elif isinstance(event, ngh2.TrailersReceived):
                if call := self.calls.get(event.stream_id):
                    call.receive(b"", True, arrived_ns)
            elif isinstance(event, ngh2.SettingsReceived):
                self.has_greeted = True
            elif isinstance(event, ngh2.PingAcknowledged):
                self.last_pong = event.opaque_data
            elif isinstance(event, ngh2.ConnectionClosed):
                self.is_over = True
        return len(events)

    def _open(self, event: ngh2.RequestReceived, arrived_ns: int) -> None:
        fields = self._header_blocks.opened[event.stream_id]
        if fields.refusal:
            self._turn_away(event, fields.refusal)
            return
        try:
            call = open_call(self._service, self, event.stream_id, headers.Head(fields, arrived_ns))
        except RequestFailedError as failure:
            self._turn_away(event, headers.RESPONSE + headers.trailers_of(failure))
            return
        self.calls[event.stream_id] = call
        if event.end_stream or self._service.is_closing:
            call.receive(b"", event.end_stream, arrived_ns)

    def _turn_away(self, event: ngh2.RequestReceived, response: headers.Headers) -> None:
        with suppress(NGH2Error):
            self.h2.send_response(event.stream_id, response, end_stream=True)
        if not event.end_stream:
            self._half_open.add(event.stream_id)

    def _send_status(
        self, stream_id: int, failure: RequestFailedError | None, has_responded: bool
    ) -> None:
        trailers = headers.trailers_of(failure) if failure else headers.OK
        try:
            if has_responded:
                self.h2.send_trailers(stream_id, trailers)
            else:
                self.h2.send_response(stream_id, headers.RESPONSE + trailers, end_stream=True)
        except NGH2Error:
            pass
