"""What all callers share: their defaults, stream messages, and the ways that a stream fails."""

import itertools
from collections.abc import Iterable, Iterator

import grpc

from ulsched.model.limits import MAX_STREAM_REQUESTS
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import CODES, ScheduleError

DEFAULT_TIMEOUT_S = 10.0
DEFAULT_RETRIES = 3

Outcome = pb.ScheduleResponse | ScheduleError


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
