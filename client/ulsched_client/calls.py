"""What the blocking and the asyncio client share: balancing, retry and stream messages."""

import itertools
import math
import random
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import grpc

from ulsched.model.limits import MAX_STREAM_REQUESTS
from ulsched.v1 import scheduler_pb2 as pb
from ulsched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from ulsched_client.errors import CODES, ScheduleError

DEFAULT_TIMEOUT_S = 10.0
DEFAULT_RETRIES = 3
_FIRST_PAUSE_S = 0.025
_LONGEST_PAUSE_S = 1.0
# A stopping server cancels calls that no handler has seen yet. RESOURCE_EXHAUSTED is left out,
# since trying again would feed an overload.
_RETRIED = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)

Outcome = pb.ScheduleResponse | ScheduleError


class Replicas:
    """The servers that a client takes turns over, and its settings for a call."""

    def __init__(self, channels: Sequence[Any], timeout_s: float, retries: int) -> None:
        if retries < 0:
            raise ValueError(f"retries: {retries}, expected 0 or more")
        self.stubs = [SchedulerServiceStub(channel) for channel in channels]
        self.retries = retries
        self._timeout_s = _positive(timeout_s)
        self._turns = itertools.count()

    def timeout_s(self, override_s: float | None) -> float:
        return self._timeout_s if override_s is None else _positive(override_s)

    def next_turn(self) -> int:
        return next(self._turns)


class Attempts:
    """One call's way through the replicas, under one deadline."""

    def __init__(self, replicas: Replicas, timeout_s: float) -> None:
        self._replicas = replicas
        self._turn = replicas.next_turn()
        self._failures = 0
        self.deadline_s = time.monotonic() + timeout_s

    @property
    def stub(self) -> Any:
        stubs = self._replicas.stubs
        return stubs[(self._turn + self._failures) % len(stubs)]

    def remaining_s(self) -> float | None:
        return None if math.isinf(self.deadline_s) else self.deadline_s - time.monotonic()

    def pause_after(self, error: ScheduleError) -> float:
        """Seconds to wait before the next attempt. Raises `error` if there is to be none."""
        self._failures += 1
        rounds, within_round = divmod(self._failures, len(self._replicas.stubs))
        pause_s = 0.0
        if rounds > 1 and not within_round:  # A restart is usually over with one fresh attempt.
            pause_s = min(_FIRST_PAUSE_S * 4 ** min(rounds - 2, 8), _LONGEST_PAUSE_S)
            pause_s *= random.uniform(1.0, 1.5)
        if (
            error.code not in _RETRIED
            or rounds > self._replicas.retries
            or time.monotonic() + pause_s >= self.deadline_s
        ):
            raise error from None
        return pause_s


def stream_messages(requests: Iterable[pb.ScheduleRequest]) -> Iterator[pb.ScheduleStreamRequest]:
    remaining = iter(requests)
    while batch := list(itertools.islice(remaining, MAX_STREAM_REQUESTS)):
        yield pb.ScheduleStreamRequest(requests=batch)


def outcomes(reply: pb.ScheduleStreamResponse) -> list[Outcome]:
    return [
        outcome.response
        if outcome.HasField("response")
        else ScheduleError(
            CODES.get(outcome.error.code, grpc.StatusCode.UNKNOWN), outcome.error.message
        )
        for outcome in reply.outcomes
    ]


def stream_ended() -> ScheduleError:
    return ScheduleError(grpc.StatusCode.UNAVAILABLE, "the server ended the stream")


def too_late(timeout_s: float) -> ScheduleError:
    return ScheduleError(grpc.StatusCode.DEADLINE_EXCEEDED, f"no reply within {timeout_s:g} s")


def _positive(timeout_s: float) -> float:
    if not timeout_s > 0:
        raise ValueError(f"timeout_s: {timeout_s}, expected more than 0")
    return timeout_s if timeout_s < 1e8 else math.inf  # gRPC's clock overflows.
