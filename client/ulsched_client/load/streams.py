"""Sends stream messages on one channel, without waiting for answers or retrying a failure."""

import time
from collections import deque
from collections.abc import Sequence

from google.protobuf.message import DecodeError
from google.protobuf.wrappers_pb2 import BytesValue

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import ScheduleError
from ulsched_client.load.tally import UNDECODABLE, Batch, Tally
from ulsched_client.rpc import calls
from ulsched_client.rpc.polling.call import (
    MAX_SENDS,
    SCHEDULE_STREAM,
    Call,
    RefusedError,
    framed,
    request_headers,
)
from ulsched_client.rpc.polling.channel import Channel

_ONE_EMPTY_REQUEST = pb.ScheduleStreamRequest(requests=[{}]).SerializeToString()


class StreamLane:
    """Opens a new stream when one ends or its connection is going away, and awaits the old one."""

    def __init__(self, channel: Channel, payloads: Sequence[bytes], tally: Tally) -> None:
        self._open = lambda: _Stream(channel, payloads, tally)
        self._streams = [self._open()]

    @staticmethod
    def payload(request: bytes) -> bytes:
        """A message with one request, even a damaged one. Joined, such messages are one."""
        return BytesValue(value=request).SerializeToString() or _ONE_EMPTY_REQUEST  # Both field 1.

    def send(self, batch: Batch) -> None:
        if not self._streams[-1].takes_messages:
            self._streams[-1].end()
            self._streams = [*(each for each in self._streams if not each.has_ended), self._open()]
        self._streams[-1].send(batch)

    def expire(self, now_ns: int) -> bool:
        """Fails what is past its timeout. Returns whether anything is still awaited."""
        for stream in self._streams:
            stream.expire(now_ns)
        return not all(stream.has_ended for stream in self._streams)

    def end(self) -> None:
        """Nothing more will be sent."""
        self._streams[-1].end()


class _Stream:
    """Ends when its oldest message is past the timeout. If it is refused, it starts over."""

    def __init__(self, channel: Channel, payloads: Sequence[bytes], tally: Tally) -> None:
        self._channel = channel
        self._payloads = payloads
        self._tally = tally
        self._pending: deque[Batch] = deque()
        self._ended_ns: int | None = None
        self._starts = 0
        self._start()

    @property
    def has_ended(self) -> bool:
        return self._call.has_ended

    @property
    def takes_messages(self) -> bool:
        return not self.has_ended and self._connection.takes_calls

    def send(self, batch: Batch) -> None:
        self._pending.append(batch)
        if self.has_ended:  # There was no connection to start on.
            self._on_end(self._connection.failure)
        else:
            self._connection.send(self._call, self._message(batch), is_last=False)

    def expire(self, now_ns: int) -> None:
        timeout_s = self._tally.plan.timeout_s
        since_ns = self._pending[0].due_ns if self._pending else self._ended_ns
        if since_ns is not None and now_ns - since_ns > 1e9 * timeout_s:
            self._connection.cancel(self._call, calls.too_late(timeout_s))

    def end(self) -> None:
        self._ended_ns = time.perf_counter_ns()
        self._connection.send(self._call, b"", is_last=True)

    def _start(self) -> None:
        self._starts += 1
        self._connection = self._channel.connection()
        self._call = Call(self._record, self._on_end)
        self._connection.start(self._call, request_headers(SCHEDULE_STREAM))

    def _message(self, batch: Batch) -> bytes:
        return framed(b"".join([self._payloads[source] for source in batch.sources]))

    def _record(self, reply: bytes, now_ns: int) -> None:
        if not self._pending:
            return
        batch = self._pending.popleft()
        try:
            outcomes = calls.outcomes(pb.ScheduleStreamResponse.FromString(reply))
        except DecodeError:
            self._tally.failed(batch.due_ns, len(batch.sources), "INTERNAL", UNDECODABLE)
            return
        if len(outcomes) != len(batch.sources):
            problem = f"{len(outcomes)} outcomes for {len(batch.sources)} requests"
            self._tally.failed(batch.due_ns, len(batch.sources), "INTERNAL", problem)
            return
        for source, outcome in zip(batch.sources, outcomes, strict=True):
            if isinstance(outcome, ScheduleError):
                self._tally.failed(batch.due_ns, 1, outcome.code.name, outcome.message)
            else:
                self._tally.answered(batch.due_ns, now_ns, source, outcome)

    def _on_end(self, error: ScheduleError | None) -> None:
        if isinstance(error, RefusedError) and self._pending and self._starts < MAX_SENDS:
            self._start()
            messages = b"".join(map(self._message, self._pending))
            self._connection.send(self._call, messages, is_last=self._ended_ns is not None)
            return
        error = error or calls.stream_ended()
        while self._pending:
            batch = self._pending.popleft()
            self._tally.failed(batch.due_ns, len(batch.sources), error.code.name, error.message)
        self._connection.cancel(self._call, error)  # Our half of the stream may still be open.
