"""Sends unary calls on one connection, without waiting for answers and without retries."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from queue import SimpleQueue
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import from_rpc
from ulsched_client.load.tally import Batch, Tally

_METHOD = "/ulsched.v1.SchedulerService/Schedule"
_CALLERS = 4


class UnaryLane:
    """A few threads make blocking calls; when all are busy, a call goes out as a future.

    A future on an idle channel makes gRPC start a thread, which would count as latency.
    """

    def __init__(self, channel: grpc.Channel, payloads: Sequence[bytes], tally: Tally) -> None:
        self._method: Any = channel.unary_unary(_METHOD)
        self._payloads = payloads
        self._tally = tally
        self._sent = 0
        self._done = threading.Semaphore(0)
        self._inboxes: list[SimpleQueue[Batch | None]] = [SimpleQueue() for _ in range(_CALLERS)]
        self._idle = list(self._inboxes)
        for inbox in self._inboxes:
            threading.Thread(target=self._serve, args=[inbox], daemon=True).start()

    @staticmethod
    def payload(request: pb.ScheduleRequest) -> bytes:
        return request.SerializeToString()

    def send(self, batch: Batch) -> None:
        self._sent += 1
        if self._idle:
            self._idle.pop().put(batch)
        else:
            call = self._method.future(self._payloads[batch.sources[0]], self._tally.plan.timeout_s)
            call.add_done_callback(lambda done: self._record(batch, done.result))

    def _serve(self, inbox: SimpleQueue[Batch | None]) -> None:
        for batch in iter(inbox.get, None):
            payload = self._payloads[batch.sources[0]]
            self._record(batch, partial(self._method, payload, self._tally.plan.timeout_s))
            self._idle.append(inbox)

    def _record(self, batch: Batch, get_reply: Callable[[], bytes]) -> None:
        try:
            reply = get_reply()
            now_ns = time.monotonic_ns()
            response = pb.ScheduleResponse.FromString(reply)
            self._tally.answered(batch.due_ns, now_ns, batch.sources[0], response)
        except grpc.RpcError as error:
            failure = from_rpc(error)
            self._tally.failed(batch.due_ns, 1, failure.code.name, failure.message)
        except DecodeError:
            self._tally.failed(batch.due_ns, 1, "INTERNAL", "the response cannot be decoded")
        finally:
            self._done.release()

    def finish(self) -> None:
        """Waits for every call. Each has a deadline, so this ends."""
        for _ in range(self._sent):
            self._done.acquire()
        for inbox in self._inboxes:
            inbox.put(None)
