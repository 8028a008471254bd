"""The blocking client."""

import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Self

import grpc

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import ScheduleError, from_rpc
from ulsched_client.rpc import calls
from ulsched_client.rpc.channels import Tls, channel_opener, parse_targets
from ulsched_client.rpc.replicas import (
    EMPTY_CELL,
    PROBE_TIMEOUT_S,
    Attempts,
    Replica,
    Replicas,
    Transport,
)


class Client:
    """Calls one server, or several in turn. Threads may share it.

    A target is "host:port" or "unix:path". `timeout_s` covers a call with all its retries.
    `retries` counts the further rounds over the targets when all are unavailable.
    """

    def __init__(
        self,
        target: str | Sequence[str] = "127.0.0.1:50051",
        *,
        tls: Tls | None = None,
        timeout_s: float = calls.DEFAULT_TIMEOUT_S,
        retries: int = calls.DEFAULT_RETRIES,
    ) -> None:
        targets = parse_targets(target)
        transport = Transport(channel_opener(tls), lambda channel: channel.close(), _start_probe)
        self._replicas = Replicas(targets, transport, timeout_s, retries)

    def schedule(
        self, request: pb.ScheduleRequest, *, timeout_s: float | None = None
    ) -> pb.ScheduleResponse:
        """Schedules one cell for one TTI, or raises ScheduleError."""
        attempts = Attempts(self._replicas, self._replicas.timeout_s(timeout_s))
        while True:
            try:
                return attempts.stub.Schedule(request, timeout=attempts.remaining_s())
            except grpc.RpcError as error:
                time.sleep(attempts.pause_after(from_rpc(error)))

    def stream(self, *, timeout_s: float | None = None) -> "Stream":
        """A stream to use in a `with` block. `timeout_s` applies to each message."""
        return Stream(self._replicas, self._replicas.timeout_s(timeout_s))

    def close(self) -> None:
        for channel in self._replicas.channels():
            channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _start_probe(stub: Any) -> grpc.Future:
    return stub.Schedule.future(EMPTY_CELL, timeout=PROBE_TIMEOUT_S)


class Stream:
    """Many cells in a message. It reopens by itself after a restart or a missed deadline."""

    def __init__(self, replicas: Replicas, timeout_s: float) -> None:
        self._replicas = replicas
        self._timeout_s = timeout_s
        self._call: _StreamCall | None = None
        self._replica: Replica | None = None
        self._stub: Any = None
        self._lock = threading.Lock()

    def schedule(
        self, requests: Iterable[pb.ScheduleRequest]
    ) -> list[pb.ScheduleResponse | ScheduleError]:
        """A response or an error for each request, in order. Raises if the stream itself fails."""
        with self._lock:
            replies = map(self._exchange, calls.stream_messages(requests))
            return [outcome for reply in replies for outcome in calls.outcomes(reply)]

    def _exchange(self, message: pb.ScheduleStreamRequest) -> pb.ScheduleStreamResponse:
        attempts = Attempts(self._replicas, self._timeout_s, self._replica if self._call else None)
        while True:
            if self._call is None:
                self._replica, self._stub = attempts.replica, attempts.stub
                patience_s = self._replicas.patience_s(self._timeout_s)
                self._call = _StreamCall(self._stub, self._timeout_s, patience_s)
            try:
                return self._call.exchange(message, attempts.deadline_s)
            except BaseException as error:
                self.close()  # A late reply must never pass for the next message's.
                if not isinstance(error, ScheduleError):
                    raise
                time.sleep(attempts.pause_after(error))

    def close(self) -> None:
        call, self._call = self._call, None
        if call:
            call.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _StreamCall:
    """One gRPC stream. gRPC has no deadline for a message, so a thread cancels a late one."""

    def __init__(self, stub: Any, timeout_s: float, patience_s: float) -> None:
        self._timeout_s = timeout_s
        self._patience_s = patience_s
        self._outbox: SimpleQueue[pb.ScheduleStreamRequest | None] = SimpleQueue()
        self._replies = stub.ScheduleStream(iter(self._outbox.get, None))
        self._deadline_s: float | None = None
        self._expired = False
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def exchange(
        self, message: pb.ScheduleStreamRequest, deadline_s: float
    ) -> pb.ScheduleStreamResponse:
        if self._expired:  # Cancelled just as the last reply came.
            raise calls.stream_ended()
        self._deadline_s = deadline_s
        if self._watcher.ident is None:
            self._watcher.start()
        self._outbox.put(message)
        try:
            reply = next(self._replies)
        except StopIteration:
            raise calls.stream_ended() from None
        except grpc.RpcError as error:
            raise calls.too_late(self._timeout_s) if self._expired else from_rpc(error) from None
        self._deadline_s = None
        return reply

    def _watch(self) -> None:
        # A later message's deadline is `patience_s` away, so sending needs no wake-up call.
        while True:
            deadline_s = self._deadline_s
            wait_s = self._patience_s if deadline_s is None else deadline_s - time.monotonic()
            if wait_s <= 0:
                self._expired = True
                self._replies.cancel()
                return
            if self._closed.wait(min(wait_s, 3600)):
                return

    def close(self) -> None:
        self._outbox.put(None)
        if self._deadline_s is None:  # Idle: end with OK, so that the server counts no error.
            ended = threading.Event()
            threading.Thread(target=self._drain, args=[ended], daemon=True).start()
            ended.wait(min(self._timeout_s, 1.0))
        self._closed.set()
        self._replies.cancel()

    def _drain(self, ended: threading.Event) -> None:
        with suppress(grpc.RpcError):
            next(self._replies, None)
        ended.set()
