"""Which server a call tries next: balancing, retry, and leaving out one that does not answer."""

import itertools
import math
import random
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import grpc

from ulsched.v1 import scheduler_pb2 as pb
from ulsched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from ulsched_client.errors import ScheduleError
from ulsched_client.rpc.channels import is_one_server

#: The least work that proves a server schedules. Its health check might answer without that.
EMPTY_CELL = pb.ScheduleRequest(cell=pb.Cell(num_rbs=1))
PROBE_TIMEOUT_S = 1.0
_PROBE_PERIOD_S = 0.1
_FIRST_PAUSE_S = 0.025
_LONGEST_PAUSE_S = 1.0
#: A channel is replaced once calls have waited this long on it in vain, in all.
_RENEW_AFTER_S = 1.0
#: Of a long timeout the first server gets this share, so that another can still be tried.
_FIRST_SHARE = 0.8
_LONG_TIMEOUT_S = 5.0
# A stopping server cancels calls that no handler has seen yet. RESOURCE_EXHAUSTED is left out,
# since trying again would feed an overload.
_RETRIED = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)
_SILENT = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED)


class Transport(NamedTuple):
    """What differs between the blocking client and asyncio's."""

    open_channel: Callable[[str], Any]
    #: Closes a channel without waiting.
    discard_channel: Callable[[Any], object]
    #: Sends `EMPTY_CELL` through a stub without waiting, and returns a future.
    start_probe: Callable[[Any], Any]


class Replica:
    """One target. Once it is silent, probes take the risk of calling it, not callers."""

    def __init__(self, target: str, transport: Transport) -> None:
        self.is_silent = False
        #: Its open channels, each with its stub. A call holds that stub for as long as it lasts.
        self.channels: dict[Any, weakref.ref[Any]] = {}
        self._target = target
        self._transport = transport
        self._probe: Any = None
        self._next_probe_s = 0.0
        self._lock = threading.Lock()
        self._connect()

    def note_miss(self, stub: Any, waited_s: float) -> None:
        """gRPC keeps a frozen address in its turns. On a new channel it fails the handshake."""
        with self._lock:
            if stub is self.stub:
                self._lost_s += waited_s
                if self._lost_s >= _RENEW_AFTER_S:
                    self._connect()

    def _connect(self) -> None:
        for channel, stub in list(self.channels.items()):
            if stub() is None:
                del self.channels[channel]
                self._transport.discard_channel(channel)
        channel = self._transport.open_channel(self._target)
        self.stub = SchedulerServiceStub(channel)
        self.channels[channel] = weakref.ref(self.stub)
        self._lost_s = 0.0

    def probe_if_due(self) -> None:
        now_s = time.monotonic()
        if now_s >= self._next_probe_s and (self._probe is None or self._probe.done()):
            self._next_probe_s = now_s + _PROBE_PERIOD_S
            self._probe = self._transport.start_probe(self.stub)
            self._probe.add_done_callback(self._on_probed)

    def _on_probed(self, probe: Any) -> None:
        if not probe.cancelled():
            error = probe.exception()
            if error is None or error.code() not in _SILENT:
                self.is_silent = False


class Replicas:
    """The servers that a client takes turns over, and its settings for a call."""

    def __init__(
        self, targets: Sequence[str], transport: Transport, timeout_s: float, retries: int
    ) -> None:
        if retries < 0:
            raise ValueError(f"retries: {retries}, expected 0 or more")
        self.retries = retries
        self._timeout_s = _positive(timeout_s)
        self._all = [Replica(target, transport) for target in targets]
        self._can_fail_over = not is_one_server(targets) and (retries > 0 or len(targets) > 1)
        self._turns = itertools.count()

    def channels(self) -> list[Any]:
        return [channel for replica in self._all for channel in list(replica.channels)]

    def patience_s(self, timeout_s: float) -> float:
        """How long a first attempt waits. Nothing sooner tells a frozen server from a busy one."""
        is_shared = self._can_fail_over and timeout_s >= _LONG_TIMEOUT_S
        return _FIRST_SHARE * timeout_s if is_shared else timeout_s

    def timeout_s(self, override_s: float | None) -> float:
        return self._timeout_s if override_s is None else _positive(override_s)

    def in_order(self, first: Replica | None) -> list[Replica]:
        """All of them: `first`, the one whose turn it is, and the silent ones last."""
        if len(self._all) == 1:
            return self._all
        turn = next(self._turns)
        answering: list[Replica] = []
        silent: list[Replica] = []
        for replica in self._all:
            if replica is not first:
                (silent if replica.is_silent else answering).append(replica)
        for replica in silent:
            replica.probe_if_due()
        return ([first] if first else []) + _rotated(answering, turn) + _rotated(silent, turn)


class Attempts:
    """One call's way through the replicas, under one deadline. A stream stays with its `first`."""

    def __init__(self, replicas: Replicas, timeout_s: float, first: Replica | None = None) -> None:
        self._order = replicas.in_order(first)
        self._retries = replicas.retries
        self._failures = 0
        self._began_s = time.monotonic()
        self._last_s = self._began_s + timeout_s
        #: Of the attempt at hand.
        self.deadline_s = self._began_s + replicas.patience_s(timeout_s)
        self.stub = self.replica.stub

    @property
    def replica(self) -> Replica:
        return self._order[self._failures % len(self._order)]

    def remaining_s(self) -> float | None:
        return None if math.isinf(self.deadline_s) else self.deadline_s - time.monotonic()

    def pause_after(self, error: ScheduleError) -> float:
        """Seconds to wait before the next attempt. Raises `error` if there is to be none."""
        now_s, is_retried = time.monotonic(), error.code in _RETRIED
        if error.code in _SILENT:
            self.replica.is_silent = True
        if error.code == grpc.StatusCode.DEADLINE_EXCEEDED:
            self.replica.note_miss(self.stub, now_s - self._began_s)
            is_retried = self.deadline_s < self._last_s
            self.deadline_s = self._last_s
        self._failures += 1
        rounds, within_round = divmod(self._failures, len(self._order))
        pause_s = 0.0
        if rounds > 1 and not within_round:  # A restart is usually over with one fresh attempt.
            pause_s = min(_FIRST_PAUSE_S * 4 ** min(rounds - 2, 8), _LONGEST_PAUSE_S)
            pause_s *= random.uniform(1.0, 1.5)
        if not is_retried or rounds > self._retries or now_s + pause_s >= self._last_s:
            raise error from None
        self._began_s = now_s + pause_s
        is_last = self._failures + 1 == len(self._order) * (self._retries + 1)
        if is_last or self._began_s >= self.deadline_s:
            self.deadline_s = self._last_s
        self.stub = self.replica.stub
        return pause_s


def _rotated(replicas: list[Replica], turn: int) -> list[Replica]:
    start = turn % max(1, len(replicas))
    return replicas[start:] + replicas[:start]


def _positive(timeout_s: float) -> float:
    if not timeout_s > 0:
        raise ValueError(f"timeout_s: {timeout_s}, expected more than 0")
    return timeout_s if timeout_s < 1e8 else math.inf  # gRPC's clock overflows.
