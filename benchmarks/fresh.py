"""The fresh requests and their reference values. Only the values are stored."""

import csv
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from ulsched.v1.scheduler_pb2 import ScheduleRequest
from ulsched_client.scenarios import generate

PATH = Path(__file__).parents[1] / "tests" / "data" / "fresh.csv"
FAMILIES = ("paper", "knapsack", "10mhz", "20mhz", "tight", "10mhz-qos", "nr-20mhz")
SEEDS = range(16)


class Reference(NamedTuple):
    family: str
    seed: int
    digest: str
    best_known: float
    lp_bound: float
    proved: bool

    def request(self) -> ScheduleRequest:
        request = generate(self.family, self.seed)
        if digest(request) != self.digest:
            raise ValueError(f"{self.family} {self.seed} is not what was solved: run `make fresh`")
        return request


def digest(request: ScheduleRequest) -> str:
    return sha256(request.SerializeToString(deterministic=True)).hexdigest()[:16]


def read() -> list[Reference]:
    rows = list(csv.reader(PATH.read_text().splitlines()))[1:]
    return [
        Reference(family, int(seed), name, float(best), float(bound), proved == "True")
        for family, seed, name, best, bound, proved in rows
    ]


def write(references: Iterable[Reference]) -> None:
    with PATH.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([Reference._fields, *references])
