"""Keeps a backlog of unary calls from hiding in gRPC's core.

Python accepts one call per round of its polling thread. When requests are so light that Python,
not the engine, is the bottleneck, it accepts calls only as fast as it answers them. Our queue then
stays empty, while the real one grows in the core, where nothing counts or sheds it.

With such a backlog, a newly accepted call overtakes most reads of a message; without, few. While
most are overtaken, calls take turns to read. A turn lasts more than a round, so accepting outruns
answering and the backlog moves into the bounded queue. If it lasts while that queue is full, each
turn also waits for several calls to be shed. That is a count and not a time, so that a slow machine
sheds as large a share as a fast one.
"""

import time
from collections.abc import Iterator

from ulsched.server.rpc.grpcio.turn import Turn

# Pressure is the number of recent reads that were overtaken, less those that were not.
_PRESSURE_FOR_TURNS = 8
_PRESSURE_FOR_PAUSES = 15
_MOST_PRESSURE = 16
_SHED_PER_TURN = 8
_PAUSE_S = 0.0005
#: If they take longer to come, the backlog is gone.
_LULL_S = 0.05
#: Calls wait no longer for one turn, which a caller that is slow to send its request may hold.
_PATIENCE_S = 0.25


class Intake:
    def __init__(self) -> None:
        #: Calls that the polling thread has seen; only it writes this.
        self.arrivals = 0
        #: Set when it sheds one.
        self.has_shed = False
        self._pressure = 0
        # Admission has already bounded the calls that can wait here.
        self._turn = Turn()

    @property
    def has_backlog(self) -> bool:
        return self._pressure >= _PRESSURE_FOR_TURNS

    @property
    def queue_length(self) -> int:
        return self._turn.queue_length

    def read(self, messages: Iterator[bytes]) -> bytes | None:
        """A unary call's message, or None if the caller sent none."""
        turn = self._await_turn() if self._pressure >= _PRESSURE_FOR_TURNS else None
        arrivals = self.arrivals
        try:
            return next(messages, None)
        finally:
            if self.arrivals != arrivals:
                self._pressure = min(self._pressure + 1, _MOST_PRESSURE)
            elif self._pressure > 0:
                self._pressure -= 1
            if turn:
                turn.pass_on()

    def _await_turn(self) -> Turn | None:
        turn = self._turn
        if not turn.take(_PATIENCE_S):
            if turn is self._turn:
                self._turn = Turn()
            return None
        if self.has_shed and self._pressure >= _PRESSURE_FOR_PAUSES:
            self.has_shed = False
            self._pause_for_shedding()
        return turn

    def _pause_for_shedding(self) -> None:
        enough, give_up_s = self.arrivals + _SHED_PER_TURN, time.monotonic() + _LULL_S
        while self.arrivals < enough and time.monotonic() < give_up_s:
            time.sleep(_PAUSE_S)
