"""A bearer's promises, and what the eNB knows of its waiting data."""

from collections import deque
from dataclasses import dataclass
from math import inf, log2

from ulsched.radio.nr import tables as nr
from ulsched_client.bookkeeping.ranges import require, require_integer

# QCI 1 to 9 (TS 23.203, table 6.1.7) are the 5QIs of those numbers (TS 23.501, table 5.7.4-1), with
# a tenth of their priority levels. A packet delay budget includes the core network's part, which
# the tables' notes give.
_CORE_MS = {65: 10, 69: 10, 80: 2, 82: 1, 83: 1, 84: 5, 85: 2, 86: 2, 87: 1, 88: 1, 89: 1, 90: 1}
_USUAL_CORE_MS = 20
_BULK_CLASSES = 6, 7, 8, 9, 70  # They may be backlogged for ever, so they get no deadline.
_CLASSES = {int(row["five_qi"]): row for row in nr.read_rows("five_qi.csv")}
_PRIORITIES = {key: int(row["priority"]) / 10 for key, row in _CLASSES.items()}
_BUDGETS_MS = {
    key: int(row["delay_budget_ms"]) - _CORE_MS.get(key, _USUAL_CORE_MS)
    for key, row in _CLASSES.items()
    if key not in _BULK_CLASSES
}
_LAST_QCI = _DEFAULT_QCI = 9
LOWEST_PRIORITY = 9

# Ours.
_DEFAULT_BUDGET_MS = 100  # Of a guaranteed rate without a delay budget.
_BUCKET_BUDGETS = 2  # Depth of a token bucket, in delay budgets.
_LEAST_BURST_MS = 10  # A rate-capped bearer waits for this much, or it would cost a PDCCH a TTI.
_MOST_ARRIVALS = 64  # Later data counts as old as the last of so many.
# Of an urgent weight over the highest of best effort, and more for each step of priority.
_DEADLINE_DOUBLINGS, _DEADLINE_DOUBLINGS_PER_PRIORITY = 8, 0.5
# Further ones until a guarantee's bucket overflows, so that priority outweighs a better channel.
_OVERFLOW_DOUBLINGS, _OVERFLOW_DOUBLINGS_PER_PRIORITY = 8, 3


@dataclass(frozen=True, kw_only=True)
class Bearer:
    """One logical channel group. The default is best effort.

    `qci`, 1 to 9, or a standardised `five_qi` supplies the priority and the delay budget where they
    are not given.
    """

    qci: int | None = None
    five_qi: int | None = None
    #: 1, the highest, to 9. A 5QI's is a tenth of its priority level.
    priority: int | None = None
    #: From a packet's arrival at the UE until it is decoded.
    delay_budget_ms: float | None = None
    guaranteed_bps: float = 0.0
    max_bps: float | None = None

    def __post_init__(self) -> None:
        if self.qci is not None:
            require_integer("qci", self.qci, 1, _LAST_QCI)
        if self.five_qi is not None:
            require_integer("five_qi", self.five_qi, 1, 255)
            if self.five_qi not in _CLASSES:
                raise ValueError(f"five_qi: {self.five_qi}, expected one of {list(_CLASSES)}")
            if self.qci is not None:
                raise ValueError("five_qi: expected it or qci, not both")
        if self.priority is not None:
            require_integer("priority", self.priority, 1, LOWEST_PRIORITY)
        if self.delay_budget_ms is not None:
            require("delay_budget_ms", self.delay_budget_ms, 1, 1e6)
        require("guaranteed_bps", self.guaranteed_bps, 0, 1e12)
        if self.max_bps is not None:
            require("max_bps", self.max_bps, max(self.guaranteed_bps, 1), 1e12)


class _Bucket:
    """A token bucket in bytes."""

    def __init__(self, bps: float, depth_ms: float, before: "_Bucket | None") -> None:
        self.bytes_per_ms = bps / 8000
        self._depth = self.bytes_per_ms * depth_ms
        self.tokens: float = min(before.tokens, self._depth) if before else self._depth

    def add(self, size: float) -> None:
        self.tokens = min(self.tokens + size, self._depth)


class Flow:
    """The data that waits on one bearer, with the time at which each part arrived."""

    def __init__(self, bearer: Bearer, ttis_per_ms: int = 1) -> None:
        self._ttis_per_ms = ttis_per_ms
        self.size: float = 0
        self._owed: _Bucket | None = None
        self._allowed: _Bucket | None = None
        self._now_tti = -inf
        self._arrivals: deque[list[float]] = deque()  # [TTI, bytes], the oldest first.
        self.configure(bearer)

    def configure(self, bearer: Bearer) -> None:
        qci = bearer.qci or bearer.five_qi or _DEFAULT_QCI
        budget_ms = bearer.delay_budget_ms or _BUDGETS_MS.get(qci)
        self.bearer = bearer
        self.priority = bearer.priority or _PRIORITIES[qci]
        self.is_urgent = bool(budget_ms or bearer.guaranteed_bps)
        #: What a bit that is not owed is worth, over one of the lowest priority.
        self.fair_factor = 2.0 ** (LOWEST_PRIORITY - self.priority)
        self._budget_ms = budget_ms or _DEFAULT_BUDGET_MS
        depth_ms = _BUCKET_BUDGETS * max(self._budget_ms, _LEAST_BURST_MS)
        least_bps, most_bps = bearer.guaranteed_bps, bearer.max_bps
        self._owed = _Bucket(least_bps, depth_ms, self._owed) if least_bps else None
        self._allowed = _Bucket(most_bps, depth_ms, self._allowed) if most_bps else None
        self._buckets = [bucket for bucket in (self._owed, self._allowed) if bucket]

    def resize(self, size: float, arrival_tti: float) -> None:
        """Growth arrived at `arrival_tti`. Shrinkage is a coarse report's error, at the tail."""
        if self.size == inf:
            self._arrivals.clear()
            self.size = 0
        while self.size > size:
            cut = min(self._arrivals[-1][1], self.size - size)
            self._arrivals[-1][1] -= cut
            self.size -= cut
            if not self._arrivals[-1][1]:
                self._arrivals.pop()
        if size > self.size:
            if len(self._arrivals) < _MOST_ARRIVALS or size == inf:
                self._arrivals.append([arrival_tti, 0])
            self._arrivals[-1][1] += size - self.size
            self.size = size

    def refill(self, tti: int) -> None:
        if tti > self._now_tti:
            for bucket in self._buckets:
                bucket.add(bucket.bytes_per_ms * (tti - self._now_tti) / self._ttis_per_ms)
            self._now_tti = tti

    def allowed_bytes(self) -> float:
        """What the maximum rate lets through now."""
        if self._allowed is None or self.size <= self._allowed.tokens:
            return self.size
        is_burst = self._allowed.tokens >= _LEAST_BURST_MS * self._allowed.bytes_per_ms
        return int(self._allowed.tokens) if is_burst else 0

    def owed_bytes(self) -> float:
        """The part of that which a promise covers."""
        if self._owed is not None:
            return min(self.allowed_bytes(), int(self._owed.tokens))
        # Without a rate, a backlog that is long past its deadline would starve all others for good.
        can_keep = self.is_urgent and self.size and self._lateness() < _BUCKET_BUDGETS
        return self.allowed_bytes() if can_keep else 0

    def urgent_weight(self, top_fair_weight: float) -> float:
        """It stays near 1 at first, so young data waits for a cheap TTI, and then soars."""
        lateness, steps = self._lateness(), LOWEST_PRIORITY - self.priority
        doublings = _DEADLINE_DOUBLINGS + _DEADLINE_DOUBLINGS_PER_PRIORITY * steps
        doublings = (doublings + max(log2(top_fair_weight), 0)) * min(lateness, 1) ** 2
        if self._owed is not None and lateness > 1:
            further = _OVERFLOW_DOUBLINGS + _OVERFLOW_DOUBLINGS_PER_PRIORITY * steps
            doublings += further * min(lateness - 1, 1)
        return 2.0**doublings

    def _lateness(self) -> float:
        """The age of its oldest data, in delay budgets."""
        waited_ms = (self._now_tti - self._arrivals[0][0]) / self._ttis_per_ms
        if self._owed is not None:  # A backlog beyond the guaranteed rate is not late.
            waited_ms = min(waited_ms, self._owed.tokens / self._owed.bytes_per_ms)
        return max(waited_ms, 0) / self._budget_ms

    def serve(self, size: float) -> None:
        self.size -= size
        if self._owed is not None:
            self._owed.tokens = max(self._owed.tokens - size, 0)
        if self._allowed is not None:
            self._allowed.tokens -= size
        while self._arrivals and size >= self._arrivals[0][1]:
            size -= self._arrivals.popleft()[1]
        if self._arrivals:
            self._arrivals[0][1] -= size

    def refund(self, size: float) -> None:
        """For granted bytes that carried none of its data in the end."""
        for bucket in self._buckets:
            bucket.add(size)
