"""A logical channel: one bearer's queue in a UE, and its prioritised bit rate."""

from collections import deque
from math import ceil, inf
from typing import NamedTuple

from ulsched_client.bookkeeping import Bearer
from ulsched_client.bookkeeping.bearers import Flow
from ulsched_client.emulator.carrier import Carrier
from ulsched_client.emulator.mac.formats import formats_of

NO_PACKET = -1  # A full buffer has none.
_BUCKET_MS = 100  # bucketSizeDuration


class Segment(NamedTuple):
    """Some bytes of a packet."""

    channel: int
    packet: int
    arrival_tti: int
    size: int


class Channel:
    def __init__(self, index: int, bearer: Bearer, carrier: Carrier, has_overheads: bool) -> None:
        self.index, self._carrier = index, carrier
        self.queue: deque[Segment] = deque()
        #: Unsent payload. Infinite for a full buffer.
        self.size: float = 0
        self.served_tti = -inf
        self._header_bytes = formats_of(carrier).header_bytes * has_overheads
        self._length_bytes = formats_of(carrier).packet_header_bytes * has_overheads
        self._tokens, self._refilled_tti = 0.0, inf  # Bj of TS 36.321, 5.4.3.1.
        self.configure(bearer)

    def configure(self, bearer: Bearer) -> None:
        """The prioritised bit rate is the guaranteed one, and counts only payload."""
        self.priority = Flow(bearer).priority
        self._bytes_per_tti = bearer.guaranteed_bps * self._carrier.tti_ms / 8000
        if not self._bytes_per_tti:
            self._tokens = 0

    @property
    def needed_bytes(self) -> float:
        """The room that all its data takes in a block."""
        further = max(len(self.queue) - 1, 0)
        return self.size and self.size + self._header_bytes + further * self._length_bytes

    def refill(self, tti: int) -> None:
        earned = self._bytes_per_tti * max(tti - self._refilled_tti, 0)
        bucket = self._bytes_per_tti * self._carrier.ttis(_BUCKET_MS)
        self._tokens = min(self._tokens + earned, bucket)
        self._refilled_tti = tti

    def claim(self, room: int) -> int:
        """The room that its prioritised bit rate takes. Sparing a packet a cut may leave a debt."""
        if self._tokens <= 0 or room <= self._header_bytes:
            return 0
        payload = ceil(self._tokens) if self.size == inf else 0
        headers = self._header_bytes
        for segment in self.queue:
            if payload >= self._tokens or payload + headers + self._length_bytes >= room:
                break
            headers += self._length_bytes if payload else 0
            payload += segment.size
        payload = min(payload or self.queue[0].size, room - headers)
        self._tokens -= payload
        return payload + headers

    def take(self, tti: int, room: int, segments: list[Segment]) -> int:
        """Adds to `segments` what fits the room. Returns the room used, with headers."""
        left, header = room, self._header_bytes
        if self.size == inf and room > header:
            segments.append(Segment(self.index, NO_PACKET, tti, room - header))
            return room
        while self.queue and left > header:
            segment, left = self.queue.popleft(), left - header
            if segment.size > left:
                self.queue.appendleft(segment._replace(size=segment.size - left))
                segment = segment._replace(size=left)
            segments.append(segment)
            self.size -= segment.size
            left, header = left - segment.size, self._length_bytes
        return room - left
