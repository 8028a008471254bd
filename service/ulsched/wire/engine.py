"""Serialized request in, serialized response out."""

import time

from google.protobuf.message import DecodeError

from ulsched import pipeline
from ulsched.compiled.records import allocate
from ulsched.compiled.warm import warm_entries as warm_up
from ulsched.errors import InvalidRequestError
from ulsched.model.limits import MAX_MESSAGE_BYTES
from ulsched.model.refusal import RefusedError, explain
from ulsched.v1.scheduler_pb2 import ScheduleRequest
from ulsched.wire.decode import decode
from ulsched.wire.encode import encode
from ulsched.wire.reader import Reader
from ulsched.wire.writer import Writer

__all__ = ["Engine", "warm_up"]

_FIRST_REQUEST = ScheduleRequest(
    cell={"num_rbs": 100, "num_rx_antennas": 1},
    users=[{"rnti": rnti, "channel": {"values": [10.0 + rnti] * 200}} for rnti in range(1, 5)],
).SerializeToString()


class Engine:
    """Owns the memory for one request at a time, so it serves one thread at a time."""

    def __init__(self) -> None:
        warm_up()
        self.workspace = pipeline.new_workspace()
        #: The columns of `Report`, for the last request that succeeded.
        self.report = self.workspace["clock"]["report"][0]
        self._reader, self._writer = allocate(Reader), allocate(Writer)
        self._input = memoryview(self._reader["data"][0])
        self._output = memoryview(self._writer["data"][0])
        # Numba's first call of each entry point and the first use of each page are slow.
        self.schedule(_FIRST_REQUEST)

    def schedule(self, data: bytes, started_ns: int = 0, deadline_ns: int = 0) -> bytes:
        """Times are those of `time.monotonic_ns`; 0 means now, and no deadline."""
        started_ns = started_ns or time.monotonic_ns()
        try:
            self._decode(data, started_ns, deadline_ns)
            pipeline.schedule(self.workspace)
        except RefusedError:
            raise InvalidRequestError(explain(self.workspace["problem"]["refusal"][0])) from None
        return bytes(self._output[: encode(self._reader, self.workspace, self._writer)])

    def _decode(self, data: bytes, started_ns: int, deadline_ns: int) -> None:
        try:
            if decode(self._reader, self.workspace, self._receive(data), started_ns, deadline_ns):
                return
        except RefusedError:
            if not self._reader["irregular"][0]:
                raise
        decode(self._reader, self.workspace, self._receive(_rewrite(data)), started_ns, deadline_ns)

    def _receive(self, data: bytes) -> int:
        size = len(data)
        if size > MAX_MESSAGE_BYTES:
            raise InvalidRequestError(
                f"request: {size} bytes, expected at most {MAX_MESSAGE_BYTES}"
            )
        self._input[:size] = data
        return size


def _rewrite(data: bytes) -> bytes:
    """The usual encoding of a request, which also proves that its texts are UTF-8."""
    try:
        request = ScheduleRequest.FromString(data)
    except DecodeError:
        message = "request: cannot be decoded, expected a serialized ScheduleRequest"
        raise InvalidRequestError(message) from None
    request.DiscardUnknownFields()
    return request.SerializeToString()
