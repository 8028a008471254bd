"""The rows of the three tables, and the figures that Prasad et al. published for them."""

from dataclasses import replace
from typing import Any, NamedTuple

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator.settings import Receiver, Scheduler, Settings

_MOST_NEW_GRANTS = 7


class Row(NamedTuple):
    key: str
    label: str
    changes: dict[str, Any]
    published: tuple[float, float] | None = None  # Cell average and cell edge, in b/s/Hz.

    def settings(self, base: Settings, drop: int) -> Settings:
        return replace(base, seed=base.seed + drop, **self.changes)


class Table(NamedTuple):
    title: str
    rows: list[Row]  # Gains are over the first.


_NAMES = {
    Scheduler.LRT: "LRT",
    Scheduler.SEQUENTIAL_LRT: "Sequential LRT",
    Scheduler.REFINED_LRT: "Refined LRT",
    Scheduler.ROUND_ROBIN: "Round robin",
    Scheduler.TIME_DOMAIN_PF: "Time-domain PF",
    Scheduler.RIDING_PEAKS: "Riding peaks",
    Scheduler.CORRELATION_PAIRING: "Correlation pairing",
}


def _alone(scheduler: Scheduler, published: tuple[float, float] | None = None) -> Row:
    changes = {"scheduler": scheduler, "max_users_per_rb": 1}
    label = _NAMES[scheduler] + ("" if scheduler.is_baseline else ", one per RB")
    return Row(f"{scheduler}-su", label, changes, published)


def _paired(
    scheduler: Scheduler, receiver: Receiver, published: tuple[float, float] | None = None
) -> Row:
    label = f"{_NAMES[scheduler]}, {receiver.upper()}"
    changes = {"scheduler": scheduler, "receiver": receiver}
    return Row(f"{scheduler}-{receiver}", label, changes, published)


def _limited(
    receiver: Receiver, knapsack: tuple[float, float], rules: dict[int, tuple[float, float]]
) -> Table:
    """`rules` has the published figures by the paper's number, which is the contract's too."""
    common = {"users_per_cell": 15, "receiver": receiver, "scheduler": Scheduler.LRT}
    capped = {**common, "max_new_grants": _MOST_NEW_GRANTS}
    rows = [Row(f"knapsack-{receiver}", "LRT, knapsack", capped, knapsack)]
    for rule, published in rules.items():
        pooled = {**common, "pool_size": _MOST_NEW_GRANTS, "preselection_rule": rule}
        rows.append(Row(f"rule-{rule}-{receiver}", f"LRT, pre-selection {rule}", pooled, published))
    refined = {**capped, "scheduler": Scheduler.REFINED_LRT}
    rows.append(Row(f"refined-knapsack-{receiver}", "Refined LRT, knapsack", refined))
    return Table(f"15 users a cell, at most 7 new grants, {receiver.upper()}", rows)


MAIN_TABLE = Table(
    "10 users a cell",
    [
        _alone(Scheduler.LRT, (1.6214, 0.0655)),
        _paired(Scheduler.LRT, Receiver.MMSE, (1.9246, 0.0524)),
        _paired(Scheduler.LRT, Receiver.SIC, (2.0651, 0.0745)),
        _paired(Scheduler.SEQUENTIAL_LRT, Receiver.MMSE, (1.8196, 0.0627)),
        _paired(Scheduler.SEQUENTIAL_LRT, Receiver.SIC, (1.9537, 0.0665)),
        _alone(Scheduler.REFINED_LRT),
        _paired(Scheduler.REFINED_LRT, Receiver.MMSE),
        _paired(Scheduler.REFINED_LRT, Receiver.SIC),
        _alone(Scheduler.ROUND_ROBIN),
        _alone(Scheduler.TIME_DOMAIN_PF),
        _alone(Scheduler.RIDING_PEAKS),
        _paired(Scheduler.CORRELATION_PAIRING, Receiver.MMSE),
        _paired(Scheduler.CORRELATION_PAIRING, Receiver.SIC),
    ],
)
TABLES = [
    MAIN_TABLE,
    _limited(
        Receiver.MMSE,
        (1.7833, 0.0266),
        {
            pb.PRESELECTION_RULE_TOP_RATE: (1.7940, 0.0419),
            pb.PRESELECTION_RULE_GREEDY_SINGLE_USER: (1.7908, 0.0414),
            pb.PRESELECTION_RULE_GREEDY_MMSE: (1.8265, 0.0444),
        },
    ),
    _limited(
        Receiver.SIC,
        (1.8865, 0.0411),
        {
            pb.PRESELECTION_RULE_TOP_RATE: (2.0082, 0.0527),
            pb.PRESELECTION_RULE_GREEDY_SINGLE_USER: (1.8980, 0.0451),
            pb.PRESELECTION_RULE_GREEDY_SIC: (2.1069, 0.0531),
        },
    ),
]
ROWS = [row for table in TABLES for row in table.rows]
