"""Sends a million requests: a sample must be legal, memory flat, and the server then idle.

Most go by stream. Each round also makes a unary call, and now and then a refused call, a new
connection and a new stream, since each of those could leak by itself. Nobody scrapes meanwhile.
"""

import argparse
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import ulsched
from benchmarks.processes import family_of
from benchmarks.verdict import conclude
from tests.server.load import OpenStream
from tests.server.process import Server, connect
from ulsched.server.process.pulse import usage_of
from ulsched.v1 import scheduler_pb2 as pb
from ulsched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from ulsched_client.scenarios import generate

#: Distinct requests of each family. To keep the run short, few have their family's full size.
MIX = {"paper": 30, "knapsack": 20, "tight": 20, "10mhz": 20, "10mhz-qos": 10, "20mhz": 4}
SMALL_FOR_EACH_FULL = 6
BUDGET_US = 300
IDLE_S = 5
CALLERS = 2
REQUESTS_IN_A_ROUND = 16
ROUNDS_ON_A_CONNECTION = 100
CHECKED_SHARE = 0.002
WARM_UP_SHARE = 0.1

Sample = list[tuple[pb.ScheduleRequest, pb.ScheduleResponse]]


def request_pool() -> list[pb.ScheduleRequest]:
    pool = []
    for family, count in MIX.items():
        pool += [generate(family, seed) for seed in range(count)]
        pool += [
            generate(family, seed, num_users=1 + seed % 3, num_rbs=15, num_rx_antennas=2)
            for seed in range(count * SMALL_FOR_EACH_FULL)
        ]
    for request in pool[::3]:
        request.options.time_budget_us = BUDGET_US
    return pool


def drive(target: str, pool: list[pb.ScheduleRequest], count: int, seed: int) -> Sample:
    """Sends at least `count` requests, and returns a random sample with their answers."""
    dice, sample = random.Random(seed), []
    rounds = -(-count // REQUESTS_IN_A_ROUND)
    for first in range(0, rounds, ROUNDS_ON_A_CONNECTION):
        with connect(target) as channel, OpenStream(channel) as stream:
            stub = SchedulerServiceStub(channel)
            assert stub.Schedule.future(pb.ScheduleRequest()).code().name == "INVALID_ARGUMENT"
            for _ in range(min(ROUNDS_ON_A_CONNECTION, rounds - first)):
                requests = dice.choices(pool, k=REQUESTS_IN_A_ROUND)
                responses = [stub.Schedule(requests[0])]
                responses += [outcome.response for outcome in stream.ask(*requests[1:])]
                pairs = zip(requests, responses, strict=True)
                sample += [pair for pair in pairs if dice.random() < CHECKED_SHARE]
    return sample


def phase(target: str, pool: list[pb.ScheduleRequest], count: float, seed: int) -> Sample:
    share = int(count / CALLERS) + 1
    with ThreadPoolExecutor(CALLERS) as callers:
        parts = callers.map(lambda n: drive(target, pool, share, seed + n), range(CALLERS))
        return [pair for part in parts for pair in part]


def idle_cpu_percent(target: str, pids: list[int]) -> float:
    """Of all processes together, with a stream open that has just fallen silent."""
    with connect(target) as channel, OpenStream(channel) as stream:
        stream.ask()
        before_s = sum(usage_of(pid).cpu_s for pid in pids)
        time.sleep(IDLE_S)
        return 100 * (sum(usage_of(pid).cpu_s for pid in pids) - before_s) / IDLE_S


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=1_000_000)
    parser.add_argument("--port", choices=["realtime", "grpcio"], default="realtime")
    arguments = parser.parse_args()
    count, pool, is_realtime = arguments.requests, request_pool(), arguments.port == "realtime"
    with Server(*["--realtime-port", 0] * is_realtime) as server:
        target = server.realtime_target if is_realtime else server.target
        pids, start_s = family_of(server.process.pid), time.monotonic()
        sample = phase(target, pool, count * WARM_UP_SHARE, seed=0)
        warm_bytes = {pid: usage_of(pid).resident_bytes for pid in pids}
        print(f"warm after {time.monotonic() - start_s:.0f} s", flush=True)
        sample += phase(target, pool, count * (1 - WARM_UP_SHARE), seed=CALLERS)
        elapsed_s = time.monotonic() - start_s
        # Each process by itself, so that the idle ones do not dilute a leak.
        growth = max(usage_of(pid).resident_bytes / warm_bytes[pid] - 1 for pid in pids)
        idle_percent, metrics = idle_cpu_percent(target, pids), server.metrics()
    verdicts = Counter(ulsched.check(*pair).ok for pair in sample)
    figures = {
        "scheduled": metrics("ulsched_requests_total", code="OK"),
        "seconds": elapsed_s,
        "checked": len(sample),
        "illegal": verdicts[False],
        "warm_memory_mb": sum(warm_bytes.values()) / 1e6,
        "memory_growth_percent": 100 * growth,
        "idle_percent_of_a_core": idle_percent,
    }
    at_most = {"illegal": 0, "memory_growth_percent": 5, "idle_percent_of_a_core": 5}
    conclude(
        "soak_realtime" if is_realtime else "soak",
        figures,
        at_most,
        {"scheduled": count, "checked": 1},
    )


if __name__ == "__main__":
    main()
