"""Time and value, over those of the last release. They take turns on one core."""

import argparse
import inspect
import os
import pickle
import subprocess
import sys
import time

import numpy as np

from benchmarks import short_budget
from benchmarks.best_known import LTE_CELLS, Cell
from benchmarks.verdict import conclude
from tests.cells import with_options
from tests.support import checked
from ulsched.engine import Engine
from ulsched.v1.scheduler_pb2 import ALGORITHM_LRT, ALGORITHM_SEQUENTIAL_LRT, ScheduleResponse
from ulsched_client.scenarios import FAMILIES


def timed(engine, request):
    """The least CPU time of a few calls, and the response."""
    times_ns = []
    for _ in range(5):
        started_ns = time.thread_time_ns()
        response = engine.schedule(request)
        times_ns.append(time.thread_time_ns() - started_ns)
    return min(times_ns), response


_RELEASE = f"""
import pickle, sys, time
from ulsched.engine import Engine

{inspect.getsource(timed)}
engine = Engine()
while request := pickle.load(sys.stdin.buffer):
    pickle.dump(timed(engine, request), sys.stdout.buffer)
    sys.stdout.flush()
"""

#: The release has no NR.
CELLS = {name: Cell(name) for name in FAMILIES if not name.startswith("nr-")} | LTE_CELLS
#: For noise; and a near-tie that falls the other way changes the paper's schedule.
MOST_TIME, LEAST_VALUE, LEAST_EQUAL_SHARE = 1.05, 0.995, 0.95


def in_turn(engine, old, requests):
    """By request: the release's time and ours, and its value and ours."""
    rows = []
    for request in requests:
        pickle.dump(request.SerializeToString(), old.stdin)
        old.stdin.flush()
        runs = pickle.load(old.stdout), timed(engine, request.SerializeToString())
        theirs, ours = (ScheduleResponse.FromString(run[1]) for run in runs)
        rows.append(
            [runs[0][0], runs[1][0], theirs.weighted_bits, checked(request, ours).weighted_bits]
        )
    return np.transpose(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=48, help="of each family")
    seeds = range(parser.parse_args().requests)
    engine, figures, at_most, at_least = Engine(), {}, {}, {}
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", _RELEASE], **pipes, **short_budget.in_release()
    ) as old:
        for name, cell in CELLS.items():
            requests = [cell.request(seed) for seed in seeds]
            old_ns, new_ns, old_value, new_value = in_turn(engine, old, requests)
            figures[f"{name}_median_time"] = np.median(new_ns) / np.median(old_ns)
            figures[f"{name}_value"] = (new_value / old_value).mean()
            hurried = [with_options(each, time_budget_us=700) for each in requests]
            *_, old_value, new_value = in_turn(engine, old, hurried)
            figures[f"{name}_value_in_700_us"] = (new_value / old_value).mean()
            at_least[f"{name}_value"] = at_least[f"{name}_value_in_700_us"] = LEAST_VALUE
            algorithms = ALGORITHM_LRT, ALGORITHM_SEQUENTIAL_LRT
            published = [
                with_options(each, algorithm=a) for each in requests[::2] for a in algorithms
            ]
            old_ns, new_ns, old_value, new_value = in_turn(engine, old, published)
            figures[f"{name}_lrt_median_time"] = np.median(new_ns / old_ns)
            figures[f"{name}_lrt_equal_share"] = np.isclose(new_value, old_value, rtol=1e-9).mean()
            at_most[f"{name}_median_time"] = at_most[f"{name}_lrt_median_time"] = MOST_TIME
            at_least[f"{name}_lrt_equal_share"] = LEAST_EQUAL_SHARE
        pickle.dump(None, old.stdin)
    conclude("against-release", figures, at_most, at_least)


if __name__ == "__main__":
    main()
