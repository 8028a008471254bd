"""A worker process as the main process sees it. It is a new interpreter: gRPC survives no fork."""

import pickle
import socket
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from ulsched.server.process.line import Assignment, Closed, Order, Status
from ulsched.server.process.pulse import Pulse, usage_of
from ulsched.server.telemetry.capture import Captured
from ulsched.server.telemetry.recorder import zeros

_MAIN = "ulsched.server.process.worker"
#: A worker that has owed an answer for this long gets no new connections.
_LAGGING_S = 1.0


class Child:
    def __init__(
        self, assignment: Assignment, save: Callable[[Captured], None], log: Callable[[bytes], None]
    ) -> None:
        self.assignment = assignment
        self.born_s = time.monotonic()
        #: A stuck or dead worker keeps its last one.
        self.status = Status(is_warm=False, answers=True, totals=zeros())
        self.num_connections = 0
        self._save, self._log = save, log
        self._changed = threading.Condition()
        self._num_asked = self._num_answered = self._last_failed_probe = 0
        self._owed_since_s = 0.0
        self._has_hung_up = False
        self._pulse = Pulse()
        self._line, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-P", "-m", _MAIN, str(theirs.fileno())]
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, pass_fds=[theirs.fileno()]
            )
        self._reader = threading.Thread(target=self._listen, name="line", daemon=True)
        self._reader.start()

    @property
    def is_realtime(self) -> bool:
        return self.assignment.address is None

    @property
    def is_alive(self) -> bool:
        return self.process.poll() is None

    @property
    def is_lagging(self) -> bool:
        owes = self._num_answered < self._num_asked
        return owes and time.monotonic() - self._owed_since_s > _LAGGING_S

    def is_frozen(self) -> bool:
        """For one look in each round of the supervisor."""
        usage = usage_of(self.process.pid)
        return self._pulse.is_frozen(self._num_answered, usage, self.status.is_warm)

    def ask(self, order: Order) -> int:
        """Returns the number to pass to `hear`."""
        with self._changed:
            if self._num_answered == self._num_asked:
                self._owed_since_s = time.monotonic()
            try:
                self._line.send(order, socket.MSG_DONTWAIT)
            except OSError:
                return self._num_asked + 1
            self._num_asked += 1
            return self._num_asked

    def hear(self, number: int, give_up_s: float) -> bool:
        """Whether the answer came in time, and was not that of a failed probe."""
        with self._changed:
            self._changed.wait_for(
                lambda: self._num_answered >= number or self._has_hung_up,
                max(give_up_s - time.monotonic(), 0),
            )
            return self._last_failed_probe < number <= self._num_answered

    def hand_over(self, connected: socket.socket) -> bool:
        rights = (socket.SOL_SOCKET, socket.SCM_RIGHTS, struct.pack("i", connected.fileno()))
        with self._changed:
            try:
                self._line.sendmsg([Order.ADOPT], [rights], socket.MSG_DONTWAIT)
            except OSError:
                return False
            self.num_connections += 1
            return True

    def await_end(self, give_up_s: float) -> None:
        """Kills it if need be, and hears it out."""
        try:
            self.process.wait(max(give_up_s - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            self.process.kill()
        self._reader.join(0.05)

    def _listen(self) -> None:
        assert self.process.stdin
        with suppress(OSError), self.process.stdin as assignment:
            pickle.dump(self.assignment, assignment)
        with suppress(OSError, EOFError, pickle.UnpicklingError), self._line.makefile("rb") as file:
            while True:
                self._take(pickle.load(file))
        with self._changed:
            self._has_hung_up = True
            self._line.close()
            self._changed.notify_all()

    def _take(self, message: Status | Closed | Captured | bytes) -> None:
        if isinstance(message, Captured):
            self._save(message)
        elif isinstance(message, bytes):
            self._log(message)
        elif isinstance(message, Closed):
            with self._changed:
                self.num_connections -= 1
        else:
            with self._changed:
                self.status = message
                self._num_answered += 1
                self._owed_since_s = time.monotonic()
                if not message.answers:
                    self._last_failed_probe = self._num_answered
                self._changed.notify_all()
