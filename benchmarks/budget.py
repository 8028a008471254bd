"""How near the best known schedule an answer is inside a time budget, through a server."""

import argparse
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from benchmarks import short_budget
from benchmarks.best_known import CELLS, references
from benchmarks.verdict import conclude
from tests.cells import with_options
from tests.server.process import Server, connect
from tests.support import checked
from ulsched.server.process.cores import reserve
from ulsched.v1.scheduler_pb2_grpc import SchedulerServiceStub

#: By cell: its least mean share, for a budget of so many short ones. None is only reported.
TARGETS = {
    "10mhz": {1: 0.98, 2.8: 0.99},
    "20mhz": {1: 0.95, 2.8: 0.97},
    "20mhz-50-users": {1: 0.93, 2.8: 0.95},
    "crowded-mixed": {1: 0.92, 2.8: 0.95},
    "voice-100-users": {1: 0.99, 2.8: 0.96},
    "20mhz-16x4": {1: 0.90, 2.8: 0.92},
    "voice": {1: None, 5.6: 0.9},
    "10mhz-qos": {1: None, 2.8: 0.96},
}
#: NR's, in twice the short budget: about one slot.
#: The bound and single requests are only reported.
NR_TARGETS = {"nr-20mhz": 0.98, "nr-100mhz": 0.93, "nr-100mhz-64x32": None}
LEAST_SHARE, MOST_MEAN_BOUND, MOST_P90_OVER_BUDGET = 0.85, 1.25, 1.1
PLAIN_BUDGET_US = 700
PLOTTED_BUDGETS_US = (100, 200, 300, 500, 700, 1000, 2000, 4000)
_WORKER_CORE = max(os.sched_getaffinity(0))
_STORED = 0.005  # The best values have two decimals.


@contextmanager
def realtime_stub() -> Iterator[SchedulerServiceStub]:
    with (
        Server("--realtime-port", 0, "--realtime-cores", _WORKER_CORE) as server,
        connect(server.realtime_target) as channel,
    ):
        reserve([_WORKER_CORE])  # The caller keeps off it, as docs/server.md advises.
        yield SchedulerServiceStub(channel)


def measure(stub: SchedulerServiceStub, name: str, budget_us: int, rounds: int) -> dict[str, float]:
    """The requests take turns, so that none finds the caches warm with its own data."""
    pairs = [
        (with_options(each, time_budget_us=budget_us), best) for each, best in references(name)
    ]
    runs = [[stub.Schedule(request) for request, _ in pairs] for _ in range(rounds)]
    for (request, _), response in zip(pairs, runs[-1], strict=True):
        checked(request, response)
    values, bounds, times_us = np.moveaxis(
        [[(r.weighted_bits, r.upper_bound, r.stats.compute_us) for r in run] for run in runs], 2, 0
    )
    best = np.maximum([best - _STORED for _, best in pairs], values.max(axis=0))
    return {
        "mean_share": (values / best).mean(),
        # A request's usual answer: the machine can take any one call's time away.
        "least_share": np.median(values / best, axis=0).min(),
        "least_share_of_any_call": (values / best).min(),
        "mean_bound": (bounds / best).mean(),
        "least_bound": (bounds / best).min(),
        "p90_over_budget": np.percentile(times_us, 90) / budget_us,
    }


def plot(stub: SchedulerServiceStub, rounds: int, path: Path) -> None:
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    panels = figure.subplots(3, 4, sharex=True, sharey=True)
    for axes in panels.flat[len(CELLS) :]:
        axes.set_visible(False)
    for axes, name in zip(panels.flat, CELLS, strict=False):
        points = [measure(stub, name, budget_us, rounds) for budget_us in PLOTTED_BUDGETS_US]
        for key, label, style in ("mean_share", "Mean", "o-"), ("least_share", "Least", ".--"):
            axes.plot(PLOTTED_BUDGETS_US, [point[key] for point in points], style, label=label)
        axes.axvline(PLAIN_BUDGET_US, color="grey", linestyle=":", label=f"{PLAIN_BUDGET_US} us")
        axes.set(title=name, xscale="log", ylim=(0.5, 1.01))
        axes.set_xticks((100, 300, 1000, 4000), ("100", "300", "1000", "4000"))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.grid(alpha=0.3)
    panels[0, 0].legend(loc="lower right")
    figure.supxlabel("time_budget_us")
    figure.supylabel("Share of the best known")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15, help="calls for each request")
    parser.add_argument("--plot", type=Path, help="also draw share against budget there")
    short_budget.add_flag(parser)
    flags = parser.parse_args()
    figures, at_most, at_least = {}, {}, {}
    with realtime_stub() as stub:
        for name in CELLS:
            # Afresh, and on the worker's core, as a shared machine's speed drifts within a run.
            budget_us = short_budget.short_budget_us(flags.short_budget_us, _WORKER_CORE)
            figures[f"{name}_short_budget_us"] = float(budget_us)
            targets = TARGETS.get(name) or {2: NR_TARGETS[name]}
            runs = [(f"{name}_{n}_short", round(n * budget_us), targets[n]) for n in targets]
            for label, each_us, share in [*runs, (f"{name}_plain", PLAIN_BUDGET_US, None)]:
                found = measure(stub, name, each_us, flags.rounds)
                figures |= {f"{label}_{key}": value for key, value in found.items()}
                at_least[f"{label}_least_bound"] = 1
                if share:
                    at_least[f"{label}_mean_share"] = share
                    at_most[f"{label}_p90_over_budget"] = MOST_P90_OVER_BUDGET
                if share and name in TARGETS:
                    at_least[f"{label}_least_share"] = LEAST_SHARE
                    at_most[f"{label}_mean_bound"] = MOST_MEAN_BOUND
        if flags.plot:
            plot(stub, flags.rounds, flags.plot)
    conclude("budget", figures, at_most, at_least)


if __name__ == "__main__":
    main()
