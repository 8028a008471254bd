"""Keeps a backlog of unary calls from hiding in gRPC's core.

Python accepts one call per round of its polling thread. When requests are so light that Python,
not the engine, is the bottleneck, it accepts calls only as fast as it answers them. Our queue then
stays empty, while the real one grows in the core, where nothing counts or sheds it.

Such a backlog shows as one read after another that a newly accepted call overtakes. Calls then
take turns to read. A turn lasts more than a round, so accepting outruns answering and the backlog
moves into the bounded queue. Once that is full, each turn also pauses, which leaves the GIL to
shedding. The first read that nothing overtakes ends all this.
"""

import threading
import time
from collections.abc import Iterator

_BACKLOG_RUN = 8
_PAUSE_S = 0.002
#: A caller that takes this long to send its request loses its turn, and holds up no one further.
_STALL_S = 0.1


class Intake:
    def __init__(self) -> None:
        #: Calls that the polling thread has seen; only it writes this.
        self.arrivals = 0
        #: Set when it sheds one.
        self.has_shed = False
        self._overtaken_run = 0
        self._turn = threading.Lock()
        self._turns_taken = 0
        self._waiting: set[int] = set()

    @property
    def queue_length(self) -> int:
        return len(self._waiting)

    def read(self, messages: Iterator[bytes]) -> bytes | None:
        """A unary call's message, or None if the caller sent none."""
        turn = self._await_turn() if self._overtaken_run >= _BACKLOG_RUN else None
        if turn and self.has_shed and self._overtaken_run >= _BACKLOG_RUN:
            self.has_shed = False
            time.sleep(_PAUSE_S)
        arrivals = self.arrivals
        try:
            return next(messages, None)
        finally:
            self._overtaken_run = self._overtaken_run + 1 if self.arrivals != arrivals else 0
            if turn:
                turn.release()

    def _await_turn(self) -> "threading.Lock | None":
        turn = self._turn
        self._waiting.add(me := threading.get_ident())
        try:
            while turn is self._turn:
                turns_taken = self._turns_taken
                if turn.acquire(timeout=_STALL_S):
                    self._turns_taken += 1
                    return turn
                if turns_taken == self._turns_taken:
                    self._turn = threading.Lock()
            return None
        finally:
            self._waiting.remove(me)
