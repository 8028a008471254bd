"""The figures of several schedulers over paired drops, with 95% intervals."""

from collections.abc import Mapping, Sequence
from math import isnan, nan
from typing import Any, NamedTuple

from ulsched_client.emulator.results.figures import WORDINGS, Wording
from ulsched_client.emulator.settings import Settings, Traffic
from ulsched_client.intervals import Estimate, mean_interval, ratio_interval

#: One summary for each drop.
Drops = Sequence[Mapping[str, Any]]

_NONE = Estimate(nan, nan, nan)


class Column(NamedTuple):
    """A key of the summary, or of one of its classes or slices."""

    key: str
    kind: Traffic | None = None
    slice_id: int = 0
    has_gain: bool = False

    @property
    def wording(self) -> Wording:
        return WORDINGS[self.key]

    @property
    def path(self) -> str:
        if self.slice_id:
            return f"slices[{self.slice_id - 1}].{self.key}"
        return f"classes.{self.kind}.{self.key}" if self.kind else self.key

    @property
    def title(self) -> str:
        group, title = f"slice {self.slice_id}" if self.slice_id else self.kind, self.wording.title
        if group is None:
            return title
        return (
            f"{group.capitalize()} {title if title[1].isupper() else title[0].lower() + title[1:]}"
        )

    def values(self, drops: Drops) -> list[float | None]:
        if self.slice_id:
            return [drop["slices"][self.slice_id - 1][self.key] for drop in drops]
        return [(drop["classes"][self.kind] if self.kind else drop)[self.key] for drop in drops]

    def mean(self, drops: Drops) -> Estimate:
        """Over the drops that had something to count."""
        values = [value for value in self.values(drops) if value is not None]
        return mean_interval(values) if values else _NONE

    def gain(self, drops: Drops, over: Drops) -> Estimate:
        """In percent."""
        pairs = [
            p for p in zip(self.values(drops), self.values(over), strict=True) if None not in p
        ]
        ratio = ratio_interval(*zip(*pairs, strict=True)) if pairs else _NONE
        return Estimate(*(100 * (value - 1) for value in ratio))

    def text(self, drops: Drops) -> str:
        value, _, high = self.mean(drops)
        if isnan(value):
            return ""
        margin = "" if isnan(high) else f" ± {self.wording.number(high - value)}"
        return self.wording.number(value) + margin


AVERAGE, EDGE = (
    Column("cell_average_bps_hz", has_gain=True),
    Column("cell_edge_bps_hz", has_gain=True),
)
GEOMETRIC_MEAN = Column("geometric_mean_bps_hz", has_gain=True)
POWER = Column("mean_transmit_power_dbm")
ERRORS = Column("first_block_error_rate")


def columns_for(settings: Settings) -> list[Column]:
    """What matters under this traffic."""
    classes, columns = settings.traffic_classes, []
    for kind in Traffic:
        own = kind if len(classes) > 1 else None
        median, tail = Column("packet_delay_p50_ms", own), Column("packet_delay_p95_ms", own)
        shown = {
            Traffic.FULL_BUFFER: [
                each._replace(kind=own) for each in (AVERAGE, EDGE, GEOMETRIC_MEAN)
            ],
            Traffic.FILE: [median._replace(has_gain=True), tail._replace(has_gain=True)],
            Traffic.VOICE: [Column("voice_outage"), tail],
            Traffic.VIDEO: [Column("video_rate_share"), Column("video_outage")],
            Traffic.TCP: [Column("tcp_goodput_bps", has_gain=True), tail],
        }
        columns += shown[kind] if kind in classes else []
    columns += [Column("rb_share", slice_id=i + 1) for i in range(len(settings.tenants))]
    return [*columns, POWER, ERRORS]


def percent(gain: Estimate) -> str:
    if isnan(gain.value):
        return ""
    return f"{gain.value:+.1f}%" + ("" if isnan(gain.high) else f" ± {gain.high - gain.value:.1f}")


def table(
    results: Mapping[str, Drops], columns: Sequence[Column]
) -> tuple[list[str], list[list[str]]]:
    """(header, rows). A change is against the first row."""
    header = ["Scheduler"]
    rows, first = [[label] for label in results], next(iter(results.values()))
    for column in columns:
        header += [column.title, *["Change"] * column.has_gain]
        for row, drops in zip(rows, results.values(), strict=True):
            row.append(column.text(drops))
            if column.has_gain:
                row.append("" if drops is first else percent(column.gain(drops, first)))
    return header, rows
