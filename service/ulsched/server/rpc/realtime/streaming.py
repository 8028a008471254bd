"""`ScheduleStream`."""

from time import monotonic_ns

from grpc import StatusCode

from ulsched.server.rpc.batch import Batch
from ulsched.server.rpc.deadlines import abandoned
from ulsched.server.rpc.realtime.calls import BidirectionalCall, Carrier, Service
from ulsched.server.rpc.realtime.headers import Head
from ulsched.server.rpc.scheduling import Job
from ulsched.server.rpc.status import RequestFailedError, warming
from ulsched.server.telemetry.series import STREAM_METHOD


class ScheduleStreamCall(BidirectionalCall):
    """Each request takes a turn by itself, so that a long message does not hold up others."""

    def __init__(self, service: Service, carrier: Carrier, stream_id: int, head: Head) -> None:
        if not service.is_warm or service.num_open_streams >= service.settings.max_streams:
            failure = service.scheduling.shed("too_many_streams") if service.is_warm else warming()
            service.scheduling.turn_away(STREAM_METHOD, failure)
            raise failure
        super().__init__(service, carrier, stream_id, head)
        service.scheduling.recorder.count(STREAM_METHOD.started)
        service.num_open_streams += 1
        self._batch: Batch | None = None
        self._message_began_ns = 0
        #: Waiting behind its own stream's requests is no reason to shed one.
        self._free_since_ns = 0
        self._is_held = False

    def advance(self) -> None:
        self.service.active_ns = monotonic_ns()
        if self._is_held:
            self._free_since_ns = self.service.active_ns
        super().advance()
        self._is_held = self.inbox.has_message and not self.is_waiting

    def take_turn(self) -> None:
        if not self.is_active():
            raise abandoned(self.expiry_ns)
        # A message's later requests start when the one before has ended.
        started_ns = self._free_since_ns
        if self._batch is None:
            self._message_began_ns = started_ns = self.inbox.began_ns
            self._batch = Batch(self.service.scheduling, self.inbox.take(), self)
        batch = self._batch
        if not batch.is_done:
            self._compute_next(batch, started_ns)
        self._free_since_ns = monotonic_ns()
        if not batch.is_done:
            self.wait()
            return
        self.reply(batch.reply())
        self._batch = None
        batch.record(self._free_since_ns - self._message_began_ns)
        self.service.scheduling.recorder.count(STREAM_METHOD.sent)
        self.advance()

    def held_bytes(self) -> int:
        return super().held_bytes() + (self._batch.size if self._batch else 0)

    def ended(self, failure: RequestFailedError | None) -> None:
        self.service.num_open_streams -= 1
        if self._batch:
            self._batch.record(monotonic_ns() - self._message_began_ns)
        code = failure.code if failure else StatusCode.OK
        life_ns = monotonic_ns() - self.opened_ns
        self.service.scheduling.recorder.call_ended(STREAM_METHOD, code, life_ns)

    def _compute_next(self, batch: Batch, started_ns: int) -> None:
        job = Job(batch.next_request(), self, started_ns, started_ns, self.expiry_ns)
        try:
            batch.add(self.service.compute(job, max(self._free_since_ns, self.inbox.fed_ns)))
        except RequestFailedError as failure:
            batch.fail(failure)
