"""One message of `ScheduleStream`: its requests in, one outcome for each out."""

from collections.abc import Sequence

from google.protobuf.message import DecodeError
from grpc import StatusCode

from ulsched.model.limits import MAX_STREAM_REQUESTS
from ulsched.server.rpc.envelope import RawStreamResponse, requests_in
from ulsched.server.rpc.scheduling import Answer, Caller, Scheduling, refused
from ulsched.server.rpc.status import RequestFailedError
from ulsched.server.telemetry import series

#: Past this many requests in a message, one error each would overflow a client's default limit.
MAX_ERROR_OUTCOMES = 10_000

_OK = series.REQUEST_SLOTS[StatusCode.OK]


class Batch:
    """The port settles each request in order, with `add` or `fail`."""

    def __init__(self, scheduling: Scheduling, message: bytes, caller: Caller) -> None:
        scheduling.recorder.count(series.STREAM_METHOD.received)
        self.size = len(message)
        self._scheduling = scheduling
        self._reply = RawStreamResponse()
        self._outcomes = self._reply.outcomes
        self._answers: list[Answer] = []
        self._requests = self._split(message, caller)

    @property
    def is_done(self) -> bool:
        return len(self._outcomes) >= len(self._requests)

    def next_request(self) -> bytes:
        return self._requests[len(self._outcomes)]

    def add(self, answer: Answer) -> None:
        self._outcomes.add().response = answer.response
        self._answers.append(answer)

    def fail(self, failure: RequestFailedError, count: int = 1) -> None:
        self._scheduling.recorder.count(*[series.REQUEST_SLOTS[failure.code]] * count)
        error = {"code": failure.code.value[0], "message": failure.text}
        one = RawStreamResponse(outcomes=[{"error": error}]).SerializeToString()
        self._reply.MergeFromString(one * count)

    def reply(self) -> bytes:
        return self._reply.SerializeToString()

    def record(self, elapsed_ns: int) -> None:
        for answer in self._answers:
            self._scheduling.record_answer(answer, elapsed_ns)
        self._scheduling.recorder.count(*[_OK] * len(self._answers))

    def _split(self, message: bytes, caller: Caller) -> Sequence[bytes]:
        """The message's requests; or none, with the reason put in the reply."""
        try:
            requests = requests_in(message)
        except DecodeError:
            self.fail(refused("message: undecodable, expected a ScheduleStreamRequest", caller))
            return ()
        if (count := len(requests)) <= MAX_STREAM_REQUESTS:
            return requests
        text = f"requests: {count} in a message, expected at most {MAX_STREAM_REQUESTS}"
        self.fail(refused(text, caller), count if count <= MAX_ERROR_OUTCOMES else 1)
        return ()
