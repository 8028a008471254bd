"""The same calls through grpcio, for a target that only gRPC can resolve or dial."""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import grpc

from ulsched_client.errors import ScheduleError, from_rpc
from ulsched_client.rpc.channels import Tls, channel_opener
from ulsched_client.rpc.polling.call import SCHEDULE, Call, Header, framed, timeout_of, unframed
from ulsched_client.rpc.polling.channel import Channel
from ulsched_client.rpc.polling.connection import Poller
from ulsched_client.rpc.polling.routes import CONNECT_TIMEOUT_S


class GrpcioChannel(Channel):
    def __init__(self, target: str, tls: Tls | None, poller: Poller) -> None:
        self.poller = poller
        self._relay = Relay(channel_opener(tls)(target), poller)

    def connection(self) -> Any:
        return self._relay


class Relay:
    """Stands in for a `Connection`. grpcio's threads queue events, and the poller runs them."""

    # grpcio renews its connections by itself.
    takes_calls = True
    failure = None

    def __init__(self, channel: grpc.Channel, poller: Poller) -> None:
        with suppress(grpc.FutureTimeoutError):  # The calls will then say why.
            grpc.channel_ready_future(channel).result(CONNECT_TIMEOUT_S)
        self._channel = channel
        self._events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._unsent_timeouts_s: dict[Call, float | None] = {}
        self._outboxes: dict[Call, queue.SimpleQueue[bytes | None]] = {}
        self._rpcs: dict[Call, Any] = {}
        poller.busy.add(self)  # type: ignore[arg-type]

    def start(self, call: Call, headers: list[Header]) -> None:
        path = dict(headers)[b":path"]
        if path == SCHEDULE:
            self._unsent_timeouts_s[call] = timeout_of(headers)
            return
        outbox = self._outboxes[call] = queue.SimpleQueue()
        method: Any = self._channel.stream_stream(path.decode())
        rpc = self._rpcs[call] = method(iter(outbox.get, None))
        threading.Thread(target=self._read_stream, args=[call, rpc], daemon=True).start()

    def send(self, call: Call, message: bytes, is_last: bool) -> None:
        if call in self._unsent_timeouts_s:
            method: Any = self._channel.unary_unary(SCHEDULE.decode())
            self._rpcs[call] = method.future(unframed(message), self._unsent_timeouts_s.pop(call))
            self._rpcs[call].add_done_callback(partial(self._read_answer, call))
        elif outbox := self._outboxes.get(call):
            if message:
                outbox.put(unframed(message))
            if is_last:
                outbox.put(None)

    def cancel(self, call: Call, error: ScheduleError | None) -> None:
        if outbox := self._outboxes.pop(call, None):
            outbox.put(None)
        if rpc := self._rpcs.pop(call, None):
            rpc.cancel()
        call.end(error)

    def flush(self) -> None:
        while not self._events.empty():
            self._events.get()()

    def fail(self, _why: object) -> None:
        self._channel.close()
        for outbox in self._outboxes.values():
            outbox.put(None)

    def _read_answer(self, call: Call, rpc: Any) -> None:
        is_ok = rpc.code() == grpc.StatusCode.OK
        if is_ok:
            self._events.put(partial(_deliver, call, rpc.result()))
        self._events.put(partial(self.cancel, call, None if is_ok else from_rpc(rpc)))

    def _read_stream(self, call: Call, rpc: Any) -> None:
        error = None
        try:
            for reply in rpc:
                self._events.put(partial(_deliver, call, reply))
        except grpc.RpcError as failure:
            error = from_rpc(failure)
        self._events.put(partial(self.cancel, call, error))


def _deliver(call: Call, reply: bytes) -> None:
    if not call.has_ended:
        call.receive_data(framed(reply))
