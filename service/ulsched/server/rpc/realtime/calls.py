"""What all calls on the real-time port have in common, and what they share."""

from time import monotonic_ns
from typing import TYPE_CHECKING, Protocol

from ulsched.server.rpc.deadlines import NEVER_NS, abandoned
from ulsched.server.rpc.health import Health
from ulsched.server.rpc.realtime.arrivals import Arrivals
from ulsched.server.rpc.realtime.framing import Inbox
from ulsched.server.rpc.realtime.headers import Head
from ulsched.server.rpc.realtime.turns import Turns
from ulsched.server.rpc.scheduling import Answer, Job, Scheduling
from ulsched.server.rpc.status import RequestFailedError
from ulsched.server.settings import Settings

if TYPE_CHECKING:
    from ulsched.engine import Engine


#: Less than this is acknowledged only after the answer, as it cannot shut a window.
_WORTH_ACKNOWLEDGING_BYTES = 128 * 1024


class Service:
    """The state of one worker, which every call may touch."""

    #: Set once `is_warm`.
    engine: "Engine"

    def __init__(self, settings: Settings, scheduling: Scheduling) -> None:
        self.settings = settings
        self.scheduling = scheduling
        self.health = Health()
        self.arrivals = Arrivals()
        self.turns: Turns[Call] = Turns()
        self.is_warm = False
        self.is_closing = False
        self.num_waiting_calls = 0
        self.num_open_streams = 0
        #: When a request was last read or answered. The port polls for a while after that.
        self.active_ns = 0

    def compute(self, job: Job, ready_ns: int) -> Answer:
        """The request has been whole since `ready_ns`: a slow sender is no sign of overload."""
        if monotonic_ns() - ready_ns > self.settings.max_queue_ms * 1_000_000:
            if job.expiry_ns > monotonic_ns():
                raise self.scheduling.shed("queue_timeout")
            raise abandoned(job.expiry_ns)
        try:
            return self.scheduling.compute(job, self.engine)
        finally:
            # What a caller sends on seeing this answer must not seem to have waited for it.
            self.arrivals.poll()


class Carrier(Protocol):
    """What a call needs of its connection."""

    def peer(self) -> str: ...

    def acknowledge(self, stream_id: int, num_bytes: int) -> None: ...

    def send(self, call: "Call", message: bytes) -> None: ...

    def finish(self, call: "Call", failure: RequestFailedError | None) -> None: ...

    def hold_if_backed_up(self, call: "Call") -> bool: ...

    def settle(self) -> None: ...

    def flush(self) -> None: ...


class Call:
    """One HTTP/2 stream. `advance` and `take_turn` may raise RequestFailedError to end it."""

    def __init__(self, service: Service, carrier: Carrier, stream_id: int, head: Head) -> None:
        self.service = service
        self.carrier = carrier
        self.stream_id = stream_id
        self.opened_ns = head.arrived_ns
        self.expiry_ns = head.expiry_ns
        self.inbox = Inbox(head.fields.encoding)
        self.has_half_closed = False
        self.has_responded = False
        self.is_waiting = False
        self._unacknowledged_bytes = 0

    def advance(self) -> None:
        """Does what has become possible, short of computing."""
        raise NotImplementedError

    def take_turn(self) -> None:
        """Does one piece of the work for which it called `wait`."""
        raise NotImplementedError

    def ended(self, failure: RequestFailedError | None) -> None:
        """Lets go of what the call holds, and records it."""

    def held_bytes(self) -> int:
        return len(self.inbox.data)

    def peer(self) -> str:
        return self.carrier.peer()

    def is_active(self) -> bool:
        """A call that is cancelled gives up its turn at once, so only its deadline is left."""
        return monotonic_ns() < self.expiry_ns

    def receive(self, data: bytes, is_last: bool, arrived_ns: int) -> None:
        self.inbox.feed(data, arrived_ns)
        self.has_half_closed = is_last
        self._unacknowledged_bytes += len(data)
        if self._unacknowledged_bytes > _WORTH_ACKNOWLEDGING_BYTES:
            self.reopen_window()
        self.resume()

    def date(self, assumed_ns: int, known_ns: int) -> None:
        """The kernel knows when its last bytes came, which were taken to be as old as can be."""
        is_alone = not self.inbox.fed_ns or self.inbox.date(assumed_ns, known_ns)
        if is_alone and self.opened_ns == assumed_ns:
            self.opened_ns = known_ns
            if self.expiry_ns != NEVER_NS:
                self.expiry_ns += known_ns - assumed_ns

    def resume(self) -> None:
        if not self.is_waiting:
            try:
                self.advance()
            except RequestFailedError as failure:
                self.end(failure)

    def reopen_window(self) -> None:
        """Not behind a whole message: a shut window is what holds a fast caller back."""
        if not self.inbox.has_message:
            self._acknowledge()

    def wait(self) -> None:
        self.is_waiting = True
        self.service.turns.add(self.carrier, self)

    def run(self) -> None:
        """For the call that `Turns.pop` gave."""
        self._stop_waiting()
        try:
            self.take_turn()
        except RequestFailedError as failure:
            self.end(failure)

    def end(self, failure: RequestFailedError | None = None) -> None:
        if self.is_waiting:
            self.service.turns.remove(self.carrier, self)
            self._stop_waiting()
        self.carrier.finish(self, failure)
        self.ended(failure)
        self._acknowledge()

    def abandon(self) -> None:
        self.end(abandoned(self.expiry_ns))

    def _stop_waiting(self) -> None:
        self.is_waiting = False

    def _acknowledge(self) -> None:
        if self._unacknowledged_bytes:
            self.carrier.acknowledge(self.stream_id, self._unacknowledged_bytes)
            self._unacknowledged_bytes = 0


class BidirectionalCall(Call):
    """Takes a message only when the last answer is on its way, and ends with OK at shutdown."""

    def reply(self, message: bytes) -> None:
        self.carrier.send(self, message)
        self.carrier.flush()
        self.reopen_window()

    def advance(self) -> None:
        if self.service.is_closing or (self.has_half_closed and not self.inbox.has_message):
            self.end()
        elif self.inbox.has_message and not self.carrier.hold_if_backed_up(self):
            self.wait()
