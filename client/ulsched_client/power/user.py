"""One user's paths, and averages of what it asked for and got."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from math import inf

from ulsched_client.power.loop import Loop

WINDOW_MS = 150


@dataclass(slots=True)
class Usage:
    """Sums over TTIs, in which the past fades."""

    ttis: float = 0.0
    #: TTIs that left it with data, and with a bulk of data.
    backlogged_ttis: float = 0.0
    bulk_ttis: float = 0.0
    grants: float = 0.0
    rbs: float = 0.0
    #: Over those RBs: the SINR less the power, which a command does not change.
    link_db: float = 0.0

    def fade(self, kept: float) -> None:
        self.ttis *= kept
        self.backlogged_ttis *= kept
        self.bulk_ttis *= kept
        self.grants *= kept
        self.rbs *= kept
        self.link_db *= kept

    @property
    def backlog(self) -> float:
        return self.backlogged_ttis / self.ttis if self.ttis else 0.0

    @property
    def mean_rbs(self) -> float:
        return self.rbs / self.ttis if self.ttis else 0.0


@dataclass(slots=True)
class User:
    """Powers are for one RB."""

    loop: Loop
    path_loss_db: float
    fractional_dbm: float
    guaranteed: bool
    #: Linear, by cell. None until the first report.
    neighbour_gains: dict[Hashable, float] | None = None
    usage: Usage = field(default_factory=Usage)
    #: What prices add to the fractional power.
    shift_db: float = 0.0
    #: The most that the caller's own interference limits allow.
    allowed_dbm: float = inf
    #: Its priced path gain, while the cell's limit holds for it.
    limited_gain_db: float | None = None
    #: How much more SINR than others its MCS table can use.
    extra_sinr_db: float = 0.0
    unreached_since_tti: float = inf

    @property
    def target_dbm(self) -> float:
        wanted_dbm = self.fractional_dbm + self.shift_db
        return min(wanted_dbm, self.allowed_dbm, self.loop.max_power_dbm)
