"""Sends stream messages on one connection, without waiting for answers and without retries."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from queue import SimpleQueue
from typing import Any

import grpc

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import calls
from ulsched_client.errors import ScheduleError, from_rpc
from ulsched_client.load.tally import Batch, Tally

_METHOD = "/ulsched.v1.SchedulerService/ScheduleStream"


class StreamLane:
    """Opens a new stream when one ends, or when its oldest message is past the timeout."""

    def __init__(self, channel: grpc.Channel, payloads: Sequence[bytes], tally: Tally) -> None:
        self._method: Any = channel.stream_stream(
            _METHOD, response_deserializer=pb.ScheduleStreamResponse.FromString
        )
        self._payloads = payloads
        self._tally = tally
        self._stream: _Stream | None = None

    @staticmethod
    def payload(request: pb.ScheduleRequest) -> bytes:
        """Serialized messages, joined, are one message with all their requests."""
        return pb.ScheduleStreamRequest(requests=[request]).SerializeToString()

    def send(self, batch: Batch) -> None:
        if self._stream is None or not self._stream.offer(batch):
            self._stream = _Stream(self._method, self._payloads, self._tally, batch)

    def finish(self) -> None:
        if self._stream:
            self._stream.finish()


class _Stream:
    def __init__(self, method: Any, payloads: Sequence[bytes], tally: Tally, first: Batch) -> None:
        self._tally = tally
        self._pending = deque([first])
        self._lock = threading.Lock()
        self._ended = False
        self._outbox: SimpleQueue[Batch | None] = SimpleQueue()
        self._outbox.put(first)
        self._replies = method(
            b"".join([payloads[source] for source in batch.sources])
            for batch in iter(self._outbox.get, None)
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def offer(self, batch: Batch) -> bool:
        with self._lock:
            timeout_s = self._tally.plan.timeout_s
            if self._pending and batch.due_ns - self._pending[0].due_ns > 1e9 * timeout_s:
                self._end(calls.too_late(timeout_s))
            if not self._ended:
                self._pending.append(batch)
                self._outbox.put(batch)
            return not self._ended

    def finish(self) -> None:
        self._outbox.put(None)
        self._reader.join(self._tally.plan.timeout_s)
        with self._lock:
            self._end(calls.too_late(self._tally.plan.timeout_s))

    def _read(self) -> None:
        ending = calls.stream_ended()
        try:
            for reply in self._replies:
                now_ns = time.monotonic_ns()
                with self._lock:
                    if self._pending:
                        self._record(self._pending.popleft(), now_ns, calls.outcomes(reply))
        except grpc.RpcError as error:
            ending = from_rpc(error)
        with self._lock:
            self._end(ending)

    def _record(self, batch: Batch, now_ns: int, outcomes: list[calls.Outcome]) -> None:
        if len(outcomes) != len(batch.sources):
            problem = f"{len(outcomes)} outcomes for {len(batch.sources)} requests"
            self._tally.failed(batch.due_ns, len(batch.sources), "INTERNAL", problem)
            return
        for source, outcome in zip(batch.sources, outcomes, strict=True):
            if isinstance(outcome, ScheduleError):
                self._tally.failed(batch.due_ns, 1, outcome.code.name, outcome.message)
            else:
                self._tally.answered(batch.due_ns, now_ns, source, outcome)

    def _end(self, error: ScheduleError) -> None:
        self._ended = True
        while self._pending:
            batch = self._pending.popleft()
            self._tally.failed(batch.due_ns, len(batch.sources), error.code.name, error.message)
        self._outbox.put(None)
        self._replies.cancel()
