"""`Schedule`."""

from time import monotonic_ns

from grpc import StatusCode

from ulsched.server.rpc.deadlines import abandoned
from ulsched.server.rpc.realtime.calls import Call, Carrier, Service
from ulsched.server.rpc.realtime.headers import Head
from ulsched.server.rpc.scheduling import Answer, Job, refused
from ulsched.server.rpc.status import NO_MESSAGE, RequestFailedError, warming
from ulsched.server.telemetry.series import UNARY_METHOD


class ScheduleCall(Call):
    def __init__(self, service: Service, carrier: Carrier, stream_id: int, head: Head) -> None:
        if not service.is_warm:
            service.scheduling.turn_away(UNARY_METHOD, warming())
            raise warming()
        super().__init__(service, carrier, stream_id, head)
        service.scheduling.recorder.count(UNARY_METHOD.started)
        self._answer: Answer | None = None

    def advance(self) -> None:
        service = self.service
        service.active_ns = monotonic_ns()
        if self.inbox.has_message:
            service.num_waiting_calls += 1
            self.wait()
            if service.num_waiting_calls > service.settings.max_queue:
                self._shed_one()
        elif self.has_half_closed:
            raise refused(NO_MESSAGE, self)

    def take_turn(self) -> None:
        began_ns = self.inbox.began_ns
        self.opened_ns = min(self.opened_ns, began_ns)  # Either may be an estimate.
        request = self.inbox.take()
        self.service.scheduling.recorder.count(UNARY_METHOD.received)
        job = Job(request, self, began_ns, began_ns, self.expiry_ns)
        self._answer = self.service.compute(job, self.inbox.fed_ns)
        if not self.is_active():
            raise abandoned(self.expiry_ns)
        self.carrier.send(self, self._answer.response)
        self.end()

    def ended(self, failure: RequestFailedError | None) -> None:
        elapsed_ns = monotonic_ns() - self.opened_ns
        if self._answer:
            self.carrier.flush()
        code = failure.code if failure else StatusCode.OK
        self.service.scheduling.record_unary(code, self._answer, elapsed_ns)

    def _stop_waiting(self) -> None:
        self.is_waiting = False
        self.service.num_waiting_calls -= 1

    def _shed_one(self) -> None:
        """The newest call of the longest queue, so that a flood costs only its own sender."""
        queue = self.service.turns.longest_queue(among_equals=self.carrier)
        shed = next((call for call in reversed(queue) if isinstance(call, ScheduleCall)), self)
        shed.end(self.service.scheduling.shed("queue_full"))
        if shed.carrier is not self.carrier:
            shed.carrier.settle()
