"""What priced control should show, and whether the runs do."""

from collections.abc import Iterator, Mapping
from itertools import compress
from math import inf
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from ulsched_client.emulator.comparing.batch import Summary
from ulsched_client.emulator.comparing.table import (
    AVERAGE,
    EDGE,
    GEOMETRIC_MEAN,
    Column,
    Drops,
    percent,
)
from ulsched_client.emulator.results.summary import EDGE_PERCENTILE
from ulsched_client.emulator.settings import Control, Scheduler, Settings, Traffic
from ulsched_client.intervals import mean_interval
from ulsched_client.reproduce.power import studies
from ulsched_client.reproduce.power.studies import DEFAULT, PRICED
from ulsched_client.reproduce.runs import Results

_SETTLED_DB = 1.0
_LEVELS = ("rb_power_dbm", "interference_over_thermal_db")
_MORE_IS_BETTER = ("video_rate_share",)


class Claim(NamedTuple):
    text: str
    measured: str
    holds: bool
    #: What was measured, for the manual. Empty where its tables of gains show that.
    topic: str = ""


def gains(results: Results, finalists: Mapping[str, Settings]) -> Iterator[Claim]:
    best = max([DEFAULT, *finalists], key=lambda name: GEOMETRIC_MEAN.mean(results[name]).value)
    peaks = studies.key(Scheduler.RIDING_PEAKS, Control.FRACTIONAL)
    for text, column, over, least in (
        ("Geometric mean 12% above the best fractional setting", GEOMETRIC_MEAN, best, 12),
        ("Aim: 20% above it", GEOMETRIC_MEAN, best, 20),
        ("Average 8% above the default", AVERAGE, DEFAULT, 8),
        ("Edge 8% above the default", EDGE, DEFAULT, 8),
        ("Aim: edge above that of fractional riding peaks", EDGE, peaks, 0),
    ):
        gain = column.gain(results[PRICED], results[over])
        yield Claim(text, percent(gain), gain.value >= least)


def promises(settings: Settings) -> list[Column]:
    """The delays, outages and guarantees of this traffic."""
    own = {
        Traffic.VOICE: [Column("voice_outage")],
        Traffic.VIDEO: [Column("video_rate_share"), Column("video_outage")],
    }
    return [
        column
        for kind in settings.traffic_classes
        if kind != Traffic.FULL_BUFFER
        for column in (
            Column("packet_delay_p50_ms", kind),
            Column("packet_delay_p95_ms", kind),
            *own.get(kind, ()),
        )
    ]


def is_worse(column: Column, drops: Drops, over: Drops) -> bool:
    """Whether the interval of the paired differences lies wholly on the bad side."""
    sign = -1 if column.key in _MORE_IS_BETTER else 1
    pairs = zip(column.values(drops), column.values(over), strict=True)
    losses = [sign * (new - old) for new, old in pairs if new is not None and old is not None]
    return bool(losses) and mean_interval(losses).low > 0


def harmless(results: Results, loads: Mapping[str, Settings]) -> Claim:
    count, worse = 0, []
    for title, settings in loads.items():
        before, after = (results[studies.key(title, control)] for control in Control)
        for column in promises(settings):
            count += 1
            if is_worse(column, after, before):
                worse.append(
                    f"{title}: {column.title}, {column.text(before)} to {column.text(after)}"
                )
    measured = "; ".join([f"{len(worse)} of {count} worse", *worse])
    return Claim(
        "No delay, outage or guarantee is worse beyond its interval",
        measured,
        not worse,
        "Delays, outages and guarantees, under files, voice and a mix, light and heavy",
    )


def settling_ms(timeline: list[dict[str, float]], undisturbed: list[dict[str, float]]) -> float:
    """From when the mean power and the interference stay near those of the undisturbed run."""
    settled_ms = inf
    for point in reversed(timeline) if undisturbed else ():
        if any(abs(point[level] - undisturbed[-1][level]) > _SETTLED_DB for level in _LEVELS):
            break
        settled_ms = point["tti"]
    return settled_ms


def stable(results: Results) -> Iterator[Claim]:
    for error_db in studies.ERRORS_DB:
        pairs = zip(results[studies.settling_key(error_db)], results[PRICED], strict=True)
        slowest = max(settling_ms(run["timeline"], calm["timeline"]) for run, calm in pairs)
        yield Claim(
            f"From {error_db:+} dB, mean power and interference are within 1 dB in 1 s",
            f"{slowest:.0f} ms at most" if slowest < inf else "not settled",
            slowest <= 1000,
            f"From {error_db:+} dB, until mean power and interference are within 1 dB",
        )
    (run,) = results[studies.LONG]
    points = run["timeline"]
    if run["power_swing_db"] is not None:
        power, interference = (np.ptp([point[level] for point in points]) for level in _LEVELS)
        yield Claim(
            "In the long run, both keep within ±1 dB",
            f"Ranges of {power:.1f} and {interference:.1f} dB; a user's power has a standard"
            f" deviation of {run['power_swing_db']:.1f} dB",
            bool(max(power, interference) <= 2 * _SETTLED_DB),
            "Mean power and interference in the long run",
        )


def coexistent(results: Results) -> Iterator[Claim]:
    """Each half is compared with the same cells in a network that is all fractional."""
    for is_priced, half in (False, "silent"), (True, "priced"):
        cells = [cell["priced"] == is_priced for cell in results[studies.HALF][0]["cells"]]
        mixed, before = (
            [_rates(drop, cells) for drop in results[name]] for name in (studies.HALF, DEFAULT)
        )
        changes = [column.gain(mixed, before) for column in (GEOMETRIC_MEAN, AVERAGE, EDGE)]
        yield Claim(
            f"With half the cells silent, the {half} half loses at most 3%",
            "Geometric mean {}, average {}, edge {}".format(*map(percent, changes)),
            all(change.value >= -3 for change in changes),
            f"With half the cells silent and fractional: the {half} half",
        )


def _rates(summary: Summary, cells: list[bool]) -> dict[str, float]:
    rates = np.array([r for cell in compress(summary["cells"], cells) for r in cell["user_bps_hz"]])
    return {
        GEOMETRIC_MEAN.key: geometric_mean(rates.tolist()) if rates.all() else 0.0,
        AVERAGE.key: float(rates.sum()),
        EDGE.key: float(np.percentile(rates, EDGE_PERCENTILE)),
    }
