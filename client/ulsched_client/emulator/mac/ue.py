"""One UE's MAC above HARQ: multiplexing, buffer reports and scheduling requests.

It follows TS 36.321 and 38.321, 5.4.3.1, 5.4.4 and 5.4.5. Each bearer is one logical channel in a
group of its own. Timers are read when the UE is called, so an idle one needs no calls.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from ulsched_client.bookkeeping import Bearer
from ulsched_client.emulator.carrier import DEFAULT_CARRIER, Carrier
from ulsched_client.emulator.mac.channel import Channel, Segment
from ulsched_client.emulator.mac.formats import SHORT_BYTES, formats_of

PERIODIC_MS = 20  # periodicBSR-Timer
RETX_MS = 320  # retxBSR-Timer
BUFFER_BYTES = 150_000  # Ours, for each bearer.

#: By bearer, the upper end of the level of what is left. None where a truncated report is silent.
Report = list[int | None]


class Pdu(NamedTuple):
    """What a new block holds."""

    segments: list[Segment]
    report: Report | None
    padding_bytes: int

    @property
    def payload_bytes(self) -> int:
        return sum([segment.size for segment in self.segments])


class Ue:
    """A channel is named by its bearer's position. TTIs must not run backward.

    Without `has_overheads`, headers and reports take no room from the data.
    """

    def __init__(
        self,
        bearers: Sequence[Bearer],
        carrier: Carrier = DEFAULT_CARRIER,
        *,
        has_overheads: bool = True,
    ) -> None:
        self.channels: list[Channel] = []
        self._carrier, self._has_overheads = carrier, has_overheads
        self._formats = formats_of(carrier)
        self._periodic_ttis, self._retx_ttis = carrier.ttis(PERIODIC_MS), carrier.ttis(RETX_MS)
        self._is_regular_pending = False
        self._periodic_tti = self._retx_tti = inf  # When each timer expires.
        self.set_bearers(bearers)

    def set_bearers(self, bearers: Sequence[Bearer]) -> None:
        """A position that stays keeps its data, and one that goes loses it."""
        del self.channels[len(bearers) :]
        for index, bearer in enumerate(bearers):
            if index < len(self.channels):
                self.channels[index].configure(bearer)
            else:
                self.channels.append(Channel(index, bearer, self._carrier, self._has_overheads))

    @property
    def has_data(self) -> bool:
        return any([channel.size for channel in self.channels])

    def offer(
        self, tti: int, channel: int, size: int, packet: int = 0, most_bytes: float = BUFFER_BYTES
    ) -> bool:
        """Queues a packet, unless the channel would then hold over `most_bytes`."""
        own = self.channels[channel]
        if own.size + size > most_bytes:
            return False
        self._add(tti, own, size)
        own.queue.append(Segment(channel, packet, tti, size))
        return True

    def saturate(self, tti: int, channel: int) -> None:
        """Makes the channel a full buffer."""
        self._add(tti, self.channels[channel], inf)
        self.channels[channel].queue.clear()

    def resend(self, tti: int, segments: Sequence[Segment]) -> None:
        """RLC queues again what HARQ gave up, except for full buffers and bearers that are gone."""
        for segment in reversed(segments):
            if segment.channel < len(self.channels):
                channel = self.channels[segment.channel]
                if channel.size < inf:
                    self._add(tti, channel, segment.size)
                    channel.queue.appendleft(segment)

    def discard(self, tti: int, channel: int, older_than_ttis: int) -> list[Segment]:
        self._check_retx_timer(tti)
        own, dropped = self.channels[channel], []
        while own.queue and tti - own.queue[0].arrival_tti > older_than_ttis:
            dropped.append(own.queue.popleft())
            own.size -= dropped[-1].size
        return dropped

    def requests(self, tti: int) -> bool:
        """Whether it sends a scheduling request, if it has an occasion and no PUSCH in `tti`."""
        self._check_retx_timer(tti)
        return self._is_regular_pending

    def assemble(self, tti: int, size_bytes: int) -> Pdu:
        """Fills a grant for new data."""
        self._check_retx_timer(tti)
        self._retx_tti = tti + self._retx_ttis
        waiting = [channel for channel in self.channels if channel.size]
        # Equal priorities take turns.
        waiting.sort(key=lambda channel: (channel.priority, channel.served_tti))
        is_long = len(waiting) > 1
        report_bytes = self._formats.long_report_bytes(len(waiting)) if is_long else SHORT_BYTES
        room, reports = size_bytes, False
        if self._is_regular_pending or tti >= self._periodic_tti:
            cost = report_bytes * self._has_overheads
            if room - cost < sum([channel.needed_bytes for channel in waiting]) <= room:
                # All the data fits, but not with the report, which is cancelled.
                self._is_regular_pending = False
                self._periodic_tti = inf if tti >= self._periodic_tti else self._periodic_tti
            elif room >= cost:
                room, reports = room - cost, True
        segments, room = _multiplex(tti, waiting, room)
        if reports:
            return Pdu(segments, self.report(tti, is_long=is_long), room)
        return Pdu(segments, *self._pad(tti, waiting, room))

    def report(self, tti: int, *, is_long: bool = False) -> Report:
        """Sends a short or long report. A short one implies that the other groups are empty."""
        self._is_regular_pending = False
        self._periodic_tti, self._retx_tti = tti + self._periodic_ttis, tti + self._retx_ttis
        return [self._formats.reported_bytes(each.size, is_long) for each in self.channels]

    def _pad(self, tti: int, waiting: list[Channel], room: int) -> tuple[Report | None, int]:
        """The report that fits the room, and the padding that is left."""
        formats = self._formats
        if room < SHORT_BYTES:
            return None, room
        if room >= (long_bytes := formats.long_report_bytes(len(waiting))):
            return self.report(tti, is_long=True), room - long_bytes * self._has_overheads
        if len(waiting) <= 1:
            return self.report(tti, is_long=False), room - SHORT_BYTES * self._has_overheads
        # NR has a long truncated report too, with as many groups as fit.
        is_long = room >= formats.long_bytes
        told, used = (room - formats.long_bytes, room) if is_long else (1, SHORT_BYTES)
        truncated = [
            formats.reported_bytes(each.size, is_long) if each in waiting[:told] else None
            for each in self.channels
        ]
        return truncated, room - used * self._has_overheads

    def _add(self, tti: int, channel: Channel, size: float) -> None:
        self._check_retx_timer(tti)
        if not any([each.size and each.priority <= channel.priority for each in self.channels]):
            self._is_regular_pending = True
        channel.refill(tti)
        channel.size += size

    def _check_retx_timer(self, tti: int) -> None:
        """Comes before every change of the queues, so they are as they were when it expired."""
        if tti >= self._retx_tti:
            self._retx_tti = inf
            self._is_regular_pending |= self.has_data


def _multiplex(tti: int, waiting: Sequence[Channel], room: int) -> tuple[list[Segment], int]:
    """Prioritised bit rates, then strict priority. Returns the segments and the room left."""
    segments: list[Segment] = []
    claims = []
    for channel in waiting:
        channel.refill(tti)
        claims.append(channel.claim(room))
        room -= claims[-1]
    for channel, claim in zip(waiting, claims, strict=True):
        used = channel.take(tti, claim + room, segments)
        if used > claim:
            channel.served_tti = tti
        room += claim - used
    return segments, room
