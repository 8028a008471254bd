"""Tells a frozen worker from one that is silent because it computes a long request."""

import os
from pathlib import Path
from typing import NamedTuple

#: Looks in a row at which it neither answered nor ran. They are counted and not timed, so that a
#: pause of the whole machine condemns nobody.
IDLE_LOOKS = 10
#: CPU time without an answer. The slowest legal request takes 12 s on a 2 GHz Xeon.
LONGEST_REQUEST_S = 15.0


class Usage(NamedTuple):
    cpu_s: float
    is_runnable: bool
    resident_bytes: float


def usage_of(pid: int) -> Usage | None:
    """None where the system does not tell."""
    try:
        # The fields after the command's name, which may hold anything (proc_pid_stat(5)).
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        return None
    cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return Usage(cpu_s, fields[0] == b"R", int(fields[21]) * os.sysconf("SC_PAGE_SIZE"))


class Pulse:
    def __init__(self) -> None:
        self._num_answers = self._idle_looks = 0
        self._cpu_s = self._cpu_at_answer_s = 0.0

    def is_frozen(self, num_answers: int, usage: Usage | None, is_warm: bool) -> bool:
        """One look. The worker has been asked something since the last."""
        if usage is None:
            return False
        has_answered, has_run = num_answers != self._num_answers, usage.cpu_s != self._cpu_s
        self._num_answers, self._cpu_s = num_answers, usage.cpu_s
        is_idle = not (has_answered or has_run or usage.is_runnable)
        self._idle_looks = self._idle_looks + 1 if is_idle else 0
        if has_answered or not is_warm:  # Compiling takes as long as it takes.
            self._cpu_at_answer_s = usage.cpu_s
        is_spinning = usage.cpu_s - self._cpu_at_answer_s > LONGEST_REQUEST_S
        return is_spinning or self._idle_looks >= IDLE_LOOKS
