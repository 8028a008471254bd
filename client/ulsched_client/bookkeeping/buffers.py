"""One user's buffer as the eNB estimates it, and the queues that a request gets from that.

Data that joins other data triggers no report (TS 36.321 and TS 38.321, 5.4.5), so the last report
less the grants since is too little. Two rules allow for that. Data that has kept coming is expected
to go on. And a UE with room to spare always reports, so a last block without a report means that
more may wait.
"""

from collections import deque
from collections.abc import Sequence
from math import inf

from ulsched_client.bookkeeping.bearers import Bearer, Flow

#: The part of a block that each bearer was charged for, in the order of service.
Charges = list[tuple[Flow, float]]

# Ours.
_REQUEST_BYTES = 40  # A scheduling request has no size: guess a voice packet.
_NEWS_MS = 10  # Newly reported data is taken to have arrived within this time before.
_REMEMBERED_GRANTS = 64  # More than are made while HARQ holds a report back.
_WRAP_MS = 1000  # No retransmission brings a report that is older.
_GUESS_BYTES = 96
_MOST_BLIND_GUESSES = 16  # In a row, without word that the blocks held data.
_MOST_INFLOW = 1.0
_TREND_MS = 100  # Without a new report, no more is expected after that.
_LEAST_BACKLOG_BYTES = 1000  # Less is a few packets, from which no trend follows.


class Buffer:
    """A UE sends what its promises cover, by priority, and then the rest (TS 36.321, 5.4.3.1)."""

    def __init__(self, bearers: Sequence[Bearer], ttis_per_ms: int) -> None:
        self._ttis_per_ms = ttis_per_ms
        self.has_data = False
        self._flows: list[Flow] = []
        self._grants: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED_GRANTS)  # (TTI, bytes)
        self._heard_tti = -inf
        self._reported_bytes: float = 0
        #: New bytes for each byte granted, between the last three reports.
        self._inflows = (0.0, 0.0)
        self._unreported: Flow | None = None
        self._blind_guesses = 0
        self.set_bearers(bearers)

    @property
    def num_bearers(self) -> int:
        return len(self._flows)

    def set_bearers(self, bearers: Sequence[Bearer]) -> None:
        """A bearer keeps its data and tokens if it is unchanged, or has changed in its place."""
        self._former_flows, left = self._flows, list(self._flows)
        flows: list[Flow | None] = []
        for bearer in bearers:
            flows.append(next((flow for flow in left if flow.bearer == bearer), None))
            left = [flow for flow in left if flow is not flows[-1]]
        for place, (bearer, old) in enumerate(zip(bearers, self._former_flows, strict=False)):
            if flows[place] is None and old in left:
                old.configure(bearer)
                flows[place] = left.pop(left.index(old))
        self._flows = [
            flow or Flow(bearer, self._ttis_per_ms)
            for flow, bearer in zip(flows, bearers, strict=True)
        ]
        self._by_priority = sorted(self._flows, key=lambda flow: flow.priority)
        self._urgent = [flow for flow in self._by_priority if flow.is_urgent]
        self.is_urgent = bool(self._urgent)
        # The usual case, for which there are short cuts: one bearer without promises or a cap.
        self._is_plain = len(bearers) == 1 and not self.is_urgent and bearers[0].max_bps is None
        # The UE may still hold data of a bearer that is gone, and then reports nothing new.
        last = self._by_priority[-1]
        if any(flow.size for flow in left):
            last.resize(max(last.size, _GUESS_BYTES), self._heard_tti)
        self._unreported = self._unreported and last
        self._growing: Flow | None = None
        self._count()

    def report(self, tti: int, sizes: Sequence[float | None]) -> None:
        # A block may have been on the air when the bearers changed.
        flows = self._flows if len(sizes) == len(self._flows) else self._former_flows
        if len(sizes) != len(flows) or not flows:
            raise ValueError(f"sizes: {len(sizes)} values, expected {len(self._flows)}")
        if tti < self._heard_tti - _WRAP_MS * self._ttis_per_ms:
            raise ValueError(f"tti: {tti} after {self._heard_tti}, expected it never to wrap")
        if tti < self._heard_tti:  # A retransmission brings an old report.
            return
        reported = {flow: size for flow, size in zip(flows, sizes, strict=True) if size is not None}
        is_whole = reported.keys() == set(self._flows)
        granted = self._granted_after(tti)
        if is_whole:
            self._learn_inflow(tti, reported)
        expected = self._expected_bytes(granted)
        for flow in self._by_priority:
            if flow in reported:
                size = reported[flow] + expected * (flow is self._growing)
                flow.resize(max(size - granted, 0), self._arrival_tti(tti))
                granted = max(granted - size, 0)
        if is_whole:
            self._heard_tti, self._blind_guesses = tti, 0
        self._count()

    def request(self, tti: int) -> None:
        """The data may be of any bearer, so it is treated as that of the most important."""
        flow = self._by_priority[0]
        guess = _REQUEST_BYTES - self._granted_after(tti)
        flow.resize(max(flow.size, guess), self._arrival_tti(tti))
        self._count()

    def queues(self, tti: int) -> tuple[list[tuple[float, Flow]], list[tuple[float, float]]]:
        """What is owed as (bytes, flow), and the rest as (bytes, factor on the fair weight)."""
        if self._is_plain:
            flow = self._flows[0]
            return [], [(flow.size, flow.fair_factor)] if flow.size else []
        owed, rest = [], []
        for flow in self._by_priority:
            if flow.size:
                flow.refill(tti)
                allowed, promised = flow.allowed_bytes(), flow.owed_bytes()
                if promised:
                    owed.append((promised, flow))
                if allowed > promised:
                    rest.append((allowed - promised, flow.fair_factor))
        return owed, rest

    def grant(self, tti: int, payload_bytes: int) -> Charges:
        self._grants.append((tti, payload_bytes))
        self._unreported = None
        if self._is_plain and self._flows[0].size == inf:
            return []
        charges: Charges = []
        room: float = payload_bytes
        claims = [(flow, flow.owed_bytes()) for flow in self._urgent]
        for flow, claim in claims + [(flow, inf) for flow in self._by_priority]:
            if size := min(claim, flow.size, room):
                flow.serve(size)
                charges.append((flow, size))
                room -= size
        if self._growing and tti - self._heard_tti < _TREND_MS * self._ttis_per_ms:
            expected = self._expected_bytes(payload_bytes - room)
            self._growing.resize(self._growing.size + expected, tti)
        self._count()
        return charges

    def note_full_block(self, tti: int, charges: Charges, held_data: bool) -> None:
        """The block first sent in `tti` is decoded or lost, and is not known to be padded."""
        if held_data:
            self._blind_guesses = 0
        if self._grants[-1][0] == tti:
            charged = [flow for flow, _ in charges if flow in self._flows]
            self._unreported = (charged or self._by_priority)[-1]

    def guess(self, tti: int) -> None:
        """For when all of a TTI's results and reports are in."""
        if not self._unreported or self._grants[-1][0] <= self._heard_tti:
            return
        if not self._unreported.size and self._blind_guesses < _MOST_BLIND_GUESSES:
            self._blind_guesses += 1
            self._unreported.resize(_GUESS_BYTES, self._arrival_tti(tti))
            self._count()

    def _learn_inflow(self, tti: int, reported: dict[Flow, float]) -> None:
        total = sum(reported.values())
        granted = self._granted_after(self._heard_tti) - self._granted_after(tti)
        if not all([_LEAST_BACKLOG_BYTES <= size < inf for size in (total, self._reported_bytes)]):
            self._inflows = (0.0, 0.0)
        elif granted:
            self._inflows = (self._inflows[1], (total - self._reported_bytes + granted) / granted)
        self._reported_bytes = total
        waiting = [flow for flow in self._by_priority if reported[flow] and not flow.is_urgent]
        self._growing = waiting[-1] if waiting and min(self._inflows) > 0 else None

    def _expected_bytes(self, granted_bytes: float) -> int:
        """What comes in place of these, as when acknowledgements release it."""
        return int(granted_bytes * min(*self._inflows, _MOST_INFLOW)) if self._growing else 0

    def _count(self) -> None:
        self.has_data = any([flow.size for flow in self._flows])

    def _arrival_tti(self, tti: int) -> float:
        return (max(self._heard_tti, tti - _NEWS_MS * self._ttis_per_ms) + tti) / 2

    def _granted_after(self, tti: float) -> float:
        total = 0
        for granted_tti, size in reversed(self._grants):
            if granted_tti <= tti:
                break
            total += size
        return total


def refund(charges: Charges, carried_bytes: float) -> None:
    """Gives back the tokens of all but the first `carried_bytes` of a block."""
    for flow, size in charges:
        if size > carried_bytes:
            flow.refund(size - carried_bytes)
        carried_bytes = max(carried_bytes - size, 0)
