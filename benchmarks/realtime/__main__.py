"""Benchmarks the real-time port against two servers in C, one empty and one that only waits."""

import argparse
import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from benchmarks import short_budget
from benchmarks.serving_measures import cases_of
from benchmarks.verdict import conclude
from tests.server.load import stream_message
from tests.server.process import Server
from tests.support import checked
from ulsched.v1 import scheduler_pb2 as pb

BUILD = Path(__file__).parents[2] / "build" / "cpp"
FAMILIES = ("10mhz", "20mhz")
WAYS = ("unary", "streamed")
#: Ticks in a round. A share of misses needs far more of them than a median does.
TICKS = {"realtime": 100, "waiting": 100, "empty": 20, "grpcio": 20}
TTI_US = 1000
#: Where the short budget is longer than this, the tick grows with it. Otherwise every server would
#: miss every TTI, and the comparison could not fail.
LONGEST_BUDGET_US = 700
_RECORD = struct.Struct("6i")
_CHECKED_IN_A_LANE = 24

AT_MOST = {
    f"{family}_{way}_{name}": limit
    for family in FAMILIES
    for way in WAYS
    for name, limit in (("realtime_over_floor", 1.12), ("missed_points_over_waiting", 0.5))
}
# Where even the server that only waits misses this much, the machine is too busy to tell.
AT_MOST["waiting_missed_percent"] = 20


@dataclass
class Lane:
    """The calls of one kind to one server."""

    missed: list[int] = field(default_factory=list)
    round_trips_us: list[float] = field(default_factory=list)
    #: The request's index, and the serialized reply.
    replies: list[tuple[int, bytes]] = field(default_factory=list)


#: Family, way and server.
Lanes = dict[tuple[str, str, str], Lane]
Requests = dict[str, list[pb.ScheduleRequest]]


@contextmanager
def floor_server(core: int, wait_us: int) -> Iterator[str]:
    command = ["taskset", "--cpu-list", str(core), BUILD / "floor", str(wait_us)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        yield process.stdout.readline().strip()


@contextmanager
def servers(core: int, budget_us: int) -> Iterator[dict[str, str]]:
    """The targets by name. Every thread of every server is on the one core."""
    with ExitStack() as stack:
        allowed = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {core})
        stack.callback(os.sched_setaffinity, 0, allowed)
        ours = stack.enter_context(Server("--realtime-port", 0, "--realtime-cores", core))
        yield {
            "realtime": ours.realtime_target,
            "waiting": stack.enter_context(floor_server(core, budget_us)),
            "empty": stack.enter_context(floor_server(core, 0)),
            "grpcio": ours.target,
        }


def measure(
    targets: dict[str, str], requests: Requests, core: int, tick_us: int, rounds: int
) -> Lanes:
    lanes, arguments = {}, []
    with tempfile.TemporaryDirectory() as root, tempfile.TemporaryFile() as output:
        for family in FAMILIES:
            for way in WAYS:
                (folder := Path(root, family, way)).mkdir(parents=True)
                for index, each in enumerate(requests[family]):
                    data = each.SerializeToString() if way == "unary" else stream_message([each])
                    (folder / f"{index:04}").write_bytes(data)
                for server, ticks in TICKS.items():
                    lanes[family, way, server] = Lane()
                    arguments += [targets[server], way, folder, ticks]
        command = ["taskset", "--cpu-list", core, BUILD / "caller", tick_us, rounds, *arguments]
        subprocess.run(list(map(str, command)), stdout=output, check=True)
        output.seek(0)
        by_index = list(lanes.values())
        while record := output.read(_RECORD.size):
            index, message, round_trip_ns, is_missed, status, size = _RECORD.unpack(record)
            lane, body = by_index[index], output.read(size)
            assert status == 0, body
            lane.missed.append(is_missed)
            if message >= 0:
                lane.round_trips_us.append(round_trip_ns / 1000)
                lane.replies.append((message, body))
    return lanes


def median_compute_us(lane: Lane, way: str, requests: list[pb.ScheduleRequest]) -> float:
    """Also checks a sample of the schedules."""
    responses = [
        pb.ScheduleResponse.FromString(body)
        if way == "unary"
        else pb.ScheduleStreamResponse.FromString(body).outcomes[0].response
        for _, body in lane.replies
    ]
    for index in np.linspace(0, len(responses) - 1, _CHECKED_IN_A_LANE, dtype=int):
        checked(requests[lane.replies[index][0]], responses[index])
    return np.median([response.stats.compute_us for response in responses])


def judge(lanes: Lanes, requests: Requests) -> dict[str, float]:
    figures = {}
    print(f"{'us':28}{'median':>9}{'p99':>9}{'compute':>9}{'missed':>9}{'ticks':>9}")
    for (family, way, server), lane in lanes.items():
        median_us, tail_us = np.percentile(lane.round_trips_us, [50, 99])
        name, missed, compute = f"{family}_{way}", 100 * np.mean(lane.missed), ""
        if server in ("realtime", "grpcio"):
            compute_us = median_compute_us(lane, way, requests[family])
            floor_us = compute_us + np.median(lanes[family, way, "empty"].round_trips_us)
            figures[f"{name}_{server}_over_floor"] = median_us / floor_us
            compute = f"{compute_us:.0f}"
        if server == "realtime":
            waiting = lanes[family, way, "waiting"]
            figures[f"{name}_missed_points_over_waiting"] = missed - 100 * np.mean(waiting.missed)
            # Unlike the ratio to the floor, this takes nothing on the server's word.
            figures[f"{name}_realtime_over_waiting"] = median_us / np.median(waiting.round_trips_us)
        print(
            f"{f'{family} {way} {server}':28}{median_us:9.0f}{tail_us:9.0f}{compute:>9}"
            f"{missed:8.2f}%{len(lane.missed):9}"
        )
    print()
    missed = [lane.missed for (*_, server), lane in lanes.items() if server == "waiting"]
    return figures | {"waiting_missed_percent": 100 * np.mean(missed)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=100, help="about the time spent measuring")
    short_budget.add_flag(parser)
    arguments = parser.parse_args()
    if len(cores := sorted(os.sched_getaffinity(0))) < 2:
        sys.exit("This benchmark needs two cores.")
    budget_us = short_budget.short_budget_us(arguments.short_budget_us)
    tick_us = round(TTI_US * max(1, budget_us / LONGEST_BUDGET_US))
    requests = {family: cases_of(family) for family in FAMILIES}
    for request in (request for cases in requests.values() for request in cases):
        request.options.time_budget_us = budget_us
    # The caller spends about 12 ticks on changing lanes.
    round_us = tick_us * len(FAMILIES) * len(WAYS) * sum(ticks + 12 for ticks in TICKS.values())
    rounds = max(1, round(1e6 * arguments.seconds / round_us))
    with servers(cores[-1], budget_us) as targets:
        lanes = measure(targets, requests, cores[0], tick_us, rounds)
    figures = {"short_budget_us": budget_us, "tick_us": tick_us} | judge(lanes, requests)
    conclude("realtime", figures, AT_MOST, {})


if __name__ == "__main__":
    main()
