"""Sends unary calls on one channel, without waiting for answers or retrying a failure."""

import time
from collections import deque
from collections.abc import Sequence
from functools import partial

from google.protobuf.message import DecodeError

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import ScheduleError
from ulsched_client.load.tally import UNDECODABLE, Batch, Tally
from ulsched_client.rpc import calls
from ulsched_client.rpc.polling.call import SCHEDULE, framed, request_headers
from ulsched_client.rpc.polling.channel import Channel, UnaryCall


class UnaryLane:
    def __init__(self, channel: Channel, payloads: Sequence[bytes], tally: Tally) -> None:
        self._channel = channel
        self._payloads = payloads
        self._tally = tally
        self._headers = request_headers(SCHEDULE, tally.plan.timeout_s)
        self._in_flight: deque[UnaryCall] = deque()

    payload = staticmethod(framed)

    def send(self, batch: Batch) -> None:
        request, record = self._payloads[batch.sources[0]], partial(self._record, batch)
        self._in_flight.append(UnaryCall(self._channel, self._headers, request, record))

    def expire(self, now_ns: int) -> bool:
        """Fails what is past its timeout. Returns whether anything is still awaited."""
        timeout_s = self._tally.plan.timeout_s
        while self._in_flight:
            call = self._in_flight[0]
            if not call.has_ended:
                if now_ns - call.sent_ns < 1e9 * timeout_s:
                    return True
                call.cancel(calls.too_late(timeout_s))
            self._in_flight.popleft()
        return False

    def end(self) -> None:
        """Nothing more will be sent."""

    def _record(self, batch: Batch, replies: list[bytes], error: ScheduleError | None) -> None:
        now_ns = time.perf_counter_ns()
        if error:
            self._tally.failed(batch.due_ns, 1, error.code.name, error.message)
            return
        try:
            response = pb.ScheduleResponse.FromString(replies[0])
        except (DecodeError, IndexError):
            self._tally.failed(batch.due_ns, 1, "INTERNAL", UNDECODABLE)
        else:
            self._tally.answered(batch.due_ns, now_ns, batch.sources[0], response)
