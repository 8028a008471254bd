"""Serialized request in, serialized response out."""

import time
from typing import Any, cast

from ulsched.compiled.borrowing import borrow, bytes_of
from ulsched.compiled.jit import entry
from ulsched.compiled.records import allocate
from ulsched.compiled.warm import warm_entries as warm_up
from ulsched.errors import InvalidRequestError
from ulsched.model.clock import lap, start_clock
from ulsched.model.limits import MAX_MESSAGE_BYTES
from ulsched.model.refusal import RefusedError, explain
from ulsched.model.report import Report
from ulsched.pipeline import schedule
from ulsched.v1.scheduler_pb2 import ScheduleRequest
from ulsched.wire.decode import decode
from ulsched.wire.encode import encode
from ulsched.wire.reader import Reader
from ulsched.wire.rewriting import rewrite
from ulsched.wire.writer import Writer
from ulsched.workspace import Workspace, new_workspace

__all__ = ["Engine", "warm_up"]

_IRREGULAR = -1
_FIRST_REQUEST = ScheduleRequest(
    cell={"num_rbs": 100, "num_rx_antennas": 1},
    users=[{"rnti": rnti, "channel": {"values": [10.0 + rnti] * 200}} for rnti in range(1, 5)],
).SerializeToString()


class Engine:
    """Owns the memory for one request at a time, so it serves one thread at a time."""

    def __init__(self) -> None:
        warm_up()
        self.workspace = new_workspace()
        #: The columns of `Report`, for the last request that succeeded.
        self.report = self.workspace["clock"]["report"][0]
        self._reader, writer = allocate(Reader), allocate(Writer)
        self._memory = self._reader, self.workspace, writer
        self._output = memoryview(writer["data"][0])
        # Past Numba's dispatcher, which would look up the arguments' types in each call.
        (compiled,) = cast(Any, answer).overloads.values()
        self._call = compiled.entry_point
        # Numba's first call of an entry point and the first use of each page are slow.
        self.schedule(_FIRST_REQUEST)

    def schedule(self, data: bytes, started_ns: int = 0, deadline_ns: int = 0) -> bytes:
        """Times are those of `time.monotonic_ns`; 0 means now, and no deadline."""
        started_ns = started_ns or time.monotonic_ns()
        size = self._answer(data, started_ns, deadline_ns, is_rewritten=False)
        if size == _IRREGULAR:
            size = self._answer(rewrite(data), started_ns, deadline_ns, is_rewritten=True)
        return bytes(self._output[:size])

    def _answer(self, data: bytes, started_ns: int, deadline_ns: int, is_rewritten: bool) -> int:
        view = memoryview(data).cast("B")
        size = len(view)
        if size > MAX_MESSAGE_BYTES:
            raise InvalidRequestError(
                f"request: {size} bytes, expected at most {MAX_MESSAGE_BYTES}"
            )
        try:
            return self._call(*self._memory, view, started_ns, deadline_ns, int(is_rewritten))
        except RefusedError:
            if self._reader["irregular"][0] and not is_rewritten:
                return _IRREGULAR
            raise InvalidRequestError(explain(self.workspace["problem"]["refusal"][0])) from None


@entry
def answer(
    readers: list[Reader],
    workspace: list[Workspace],
    writers: list[Writer],
    message: memoryview,
    started_ns: int,
    deadline_ns: int,
    is_rewritten: int,
) -> int:
    """The size of the response. It is one call, as a thread may wait for the GIL after each."""
    reader, work = readers[0], workspace[0]
    borrow(reader.data, message)
    if not decode(reader, work.problem) and not is_rewritten:
        return _IRREGULAR
    start_clock(work.problem, work.clock, started_ns, deadline_ns)
    lap(work.clock, Report.DECODE_NS.value)
    schedule(work, bytes_of(reader.data))
    ladders = work.table.rates.ladders
    return encode(reader, work.problem, ladders, work.answer, work.clock, writers[0])
