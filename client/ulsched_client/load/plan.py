"""When a run sends, and what it must achieve."""

from dataclasses import dataclass

#: By radio. NR's is a slot at 30 kHz, as a request does not tell its subcarrier spacing.
TTI_US = {"lte": 1000, "nr": 500}


@dataclass(frozen=True)
class Plan:
    """All cells' requests fall due together, as at the start of a TTI. That instant is a tick."""

    cells: int
    rate_per_s: float
    duration_s: float
    warm_up_s: float
    stream: bool
    connections: int
    deadline_ms: float
    timeout_s: float
    check: bool
    #: Given to every request. None: each keeps its own.
    time_budget_us: int | None = None
    tti_us: float = TTI_US["lte"]

    @property
    def tick_ns(self) -> float:
        return 1e9 * self.cells / self.rate_per_s

    @property
    def ticks(self) -> int:
        return max(1, round(1e9 * self.duration_s / self.tick_ns))

    @property
    def warm_up_ticks(self) -> int:
        return round(1e9 * self.warm_up_s / self.tick_ns)


@dataclass(frozen=True)
class Goals:
    """The stated targets. None: not stated."""

    max_p99_ms: float | None = None
    max_missed_share: float | None = None
    max_failed_share: float | None = None
