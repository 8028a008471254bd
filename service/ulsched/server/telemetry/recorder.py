"""A worker's measurements, added up in one flat list that is cheap to send and to merge."""

import threading
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from math import isnan

from grpc import StatusCode

from ulsched.model.report import Report
from ulsched.server.telemetry import series
from ulsched.server.telemetry.series import SECONDS, slot

#: One number for each of `series.NUM_SLOTS`.
Totals = list[float]

_COLUMN_COUNTERS = {
    slot(series.GRANTS, "new"): int(Report.NEW_GRANTS),
    slot(series.GRANTS, "retransmission"): int(Report.RETRANSMISSIONS),
    slot(series.RBS_USED): int(Report.RBS_USED),
    slot(series.RBS_AVAILABLE): int(Report.RBS_AVAILABLE),
    slot(series.CCES_USED): int(Report.CCES_USED),
    slot(series.CCES_AVAILABLE): int(Report.CCES_AVAILABLE),
    slot(series.CUT_SHORT): int(Report.CUT_SHORT),
    **{
        slot(series.UNSCHEDULED, name): Report.UNSCHEDULED + number
        for number, name in series.REASON_NAMES.items()
    },
}
_STAGES = [slot(series.STAGE, stage) for stage in series.ENGINE_STAGES]
_QUEUE = slot(series.STAGE, "queue")
_LATENCY = slot(series.LATENCY)
_LATE = slot(series.LATE)
_GAP = slot(series.GAP)
_FULL_SEARCH_GAP = slot(series.FULL_SEARCH_GAP)


def zeros() -> Totals:
    return [0.0] * series.NUM_SLOTS


def merged(parts: Iterable[Totals]) -> Totals:
    return [sum(column) for column in zip(zeros(), *parts, strict=True)]


def without_gauges(totals: Totals) -> Totals:
    return [0.0 if index in series.GAUGE_SLOTS else value for index, value in enumerate(totals)]


class Recorder:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._totals = zeros()

    def totals(self) -> Totals:
        with self._lock:
            return self._totals.copy()

    def count(self, *slots: int) -> None:
        with self._lock:
            for index in slots:
                self._totals[index] += 1

    def call_ended(self, method: series.Method, code: StatusCode, life_ns: int) -> None:
        with self._lock:
            self._totals[method.handled[code]] += 1
            self._observe(method.handling, SECONDS, life_ns / 1e9)

    def scheduled(self, report: Sequence[float], queue_ns: int, elapsed_ns: int) -> None:
        """`report` holds the columns of `Report`."""
        with self._lock:
            totals = self._totals
            for index, column in _COLUMN_COUNTERS.items():
                totals[index] += report[column]
            for first, stage_ns in zip(_STAGES, report, strict=False):
                if stage_ns > 0:
                    self._observe(first, SECONDS, stage_ns / 1e9)
            self._observe(_QUEUE, SECONDS, queue_ns / 1e9)
            self._observe(_LATENCY, SECONDS, elapsed_ns / 1e9)
            totals[_LATE] += elapsed_ns / 1e9 > series.TTI_S
            if not isnan(gap := report[Report.GAP]):
                self._observe(_GAP, series.GAP.edges, gap)
                if not report[Report.CUT_SHORT]:
                    self._observe(_FULL_SEARCH_GAP, series.GAP.edges, gap)

    def _observe(self, first: int, edges: Sequence[float], value: float) -> None:
        self._totals[first + bisect_left(edges, value)] += 1
        self._totals[first + len(edges) + 1] += value
