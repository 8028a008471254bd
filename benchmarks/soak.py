"""Sends a million requests: a sample must be legal, and memory flat after warm-up.

Most go by stream. Each round also makes a unary call, and now and then a refused call, a new
connection and a new stream, since each of those could leak by itself. Nobody scrapes meanwhile.
"""

import argparse
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import ulsched
from benchmarks.verdict import conclude
from tests.server.load import OpenStream
from tests.server.process import Server, connect
from ulsched.v1 import scheduler_pb2 as pb
from ulsched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from ulsched_client.scenarios import generate

#: Distinct requests of each family. Few are large, to keep the run short.
MIX = {"paper": 200, "knapsack": 150, "tight": 80, "10mhz": 60, "20mhz": 10}
CALLERS = 2
REQUESTS_IN_A_ROUND = 16
ROUNDS_ON_A_CONNECTION = 100
CHECKED_SHARE = 0.002
WARM_UP_SHARE = 0.1

Sample = list[tuple[pb.ScheduleRequest, pb.ScheduleResponse]]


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


def phase(server: Server, pool: list[pb.ScheduleRequest], count: float, seed: int) -> Sample:
    share = int(count / CALLERS) + 1
    with ThreadPoolExecutor(CALLERS) as callers:
        parts = callers.map(lambda n: drive(server.target, pool, share, seed + n), range(CALLERS))
        return [pair for part in parts for pair in part]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=1_000_000)
    count = parser.parse_args().requests
    pool = [generate(family, seed) for family, size in MIX.items() for seed in range(size)]
    with Server() as server:
        start_s = time.monotonic()
        sample = phase(server, pool, count * WARM_UP_SHARE, seed=0)
        warm_bytes = server.resident_bytes()
        print(
            f"warm at {warm_bytes / 1e6:.0f} MB after {time.monotonic() - start_s:.0f} s",
            flush=True,
        )
        sample += phase(server, pool, count * (1 - WARM_UP_SHARE), seed=CALLERS)
        elapsed_s, metrics = time.monotonic() - start_s, server.metrics()
    verdicts = Counter(ulsched.check(*pair).ok for pair in sample)
    figures = {
        "scheduled": metrics("ulsched_requests_total", code="OK"),
        "seconds": elapsed_s,
        "checked": len(sample),
        "illegal": verdicts[False],
        "warm_memory_mb": warm_bytes / 1e6,
        "memory_growth_percent": 100 * (metrics("process_resident_memory_bytes") / warm_bytes - 1),
    }
    at_most = {"illegal": 0, "memory_growth_percent": 5}
    conclude("soak", figures, at_most, {"scheduled": count, "checked": 1})


if __name__ == "__main__":
    main()
