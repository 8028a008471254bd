"""How many cells one real-time core answers within each TTI, and how well.

All cells' requests go in one stream message a TTI, and they share the time budget equally.
"""

import argparse
import os
import threading

import numpy as np

from benchmarks.verdict import conclude
from tests.server.process import Server
from tests.support import CASES, checked, expected, load_case
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.cli.measuring import polling_channels
from ulsched_client.load.plan import TTI_US, Plan
from ulsched_client.load.run import run
from ulsched_client.load.sources import Source
from ulsched_client.rpc.polling.channel import Channel

FAMILIES = ("paper", "10mhz", "20mhz")
CELLS = (1, 2, 3, 4, 6, 8)
#: A core serves so many cells if it meets both of these.
LEAST_TTIS_MET = 0.99
LEAST_SHARE = 0.9
_CHECKED = 12


def trial(channels: list[Channel], family: str, plan: Plan) -> tuple[float, float, int]:
    """The share of TTIs met, the mean share of the best known schedule, and the median in us."""
    sources = [Source(name, load_case(name)) for name in CASES if name.startswith(family)]
    for source in sources:
        source.request.options.time_budget_us = plan.time_budget_us
    tally = run(plan, sources, channels, lambda *_: None, threading.Event())
    answered, late, _ = tally.progress()
    shares = []
    for number, (index, data) in enumerate(tally.responses):
        response = pb.ScheduleResponse.FromString(data)
        if number < _CHECKED:
            checked(sources[index].request, response)
        shares.append(response.weighted_bits / expected(sources[index].name)["best_known"])
    return (
        (answered - late) / (plan.ticks * plan.cells),
        np.average(shares, weights=list(tally.responses.values())),
        tally.latency_us.get_value_at_percentile(50),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2, help="for each number of cells")
    parser.add_argument("--budget-us", type=int, default=600, help="for all cells together")
    arguments = parser.parse_args()
    core, figures = max(os.sched_getaffinity(0)), {}
    print(f"{'':8}{'cells':>6}{'budget, us':>12}{'median, us':>12}{'TTIs met':>10}{'share':>8}")
    with (
        Server("--realtime-port", 0, "--realtime-cores", core) as server,
        polling_channels(server.realtime_target, None) as channels,
    ):
        for family in FAMILIES:
            figures[f"cells_per_core_{family}"] = 0
            for cells in CELLS:
                budget_us = arguments.budget_us // cells
                plan = Plan(
                    cells=cells,
                    rate_per_s=cells * 1e6 / TTI_US["lte"],
                    duration_s=arguments.seconds,
                    warm_up_s=0.1,
                    stream=True,
                    connections=1,
                    deadline_ms=1,
                    timeout_s=5,
                    check=True,
                    time_budget_us=budget_us,
                )
                met, share, median_us = trial(channels, family, plan)
                print(f"{family:8}{cells:6}{budget_us:12}{median_us:12}{met:10.1%}{share:8.3f}")
                if share < LEAST_SHARE or median_us > 1000:  # More cells would do no better.
                    break
                if met >= LEAST_TTIS_MET:
                    figures[f"cells_per_core_{family}"] = cells
    conclude("cells_per_core", figures, {}, {})


if __name__ == "__main__":
    main()
