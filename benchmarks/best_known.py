"""The cells on which time budgets are judged, and the best value known for each request.

Run as a program it searches for better ones. A stored value is never lowered.
"""

import argparse
import csv
from pathlib import Path
from typing import NamedTuple

from benchmarks import fresh
from benchmarks.packing import best_packing
from tests.support import checked
from ulsched import yardstick
from ulsched.in_process import schedule_patiently
from ulsched.v1.scheduler_pb2 import ScheduleRequest
from ulsched_client.scenarios import generate

PATH = Path(__file__).parents[1] / "tests" / "data" / "best_known.csv"
#: On a wider band HiGHS has too many candidates, and our own longer search is all there is.
_MOST_SOLVED_RBS = 110


class Cell(NamedTuple):
    family: str
    num_users: int | None = None
    num_rbs: int | None = None
    num_rx_antennas: int = 4
    users_per_rb: int = 0

    def request(self, seed: int) -> ScheduleRequest:
        request = generate(
            self.family,
            seed,
            num_users=self.num_users,
            num_rbs=self.num_rbs,
            num_rx_antennas=self.num_rx_antennas,
        )
        request.cell.max_users_per_rb = self.users_per_rb
        return request


LTE_CELLS = {
    "10mhz": Cell("10mhz"),
    "20mhz": Cell("20mhz"),
    "20mhz-50-users": Cell("20mhz", num_users=50),
    "crowded-mixed": Cell("crowded-mixed"),
    "voice-100-users": Cell("voice", num_users=100, num_rbs=50),
    "20mhz-16x4": Cell("20mhz", num_rx_antennas=16, users_per_rb=4),
    "voice": Cell("voice"),
    "10mhz-qos": Cell("10mhz-qos"),
}
CELLS = LTE_CELLS | {
    "nr-20mhz": Cell("nr-20mhz"),
    "nr-100mhz": Cell("nr-100mhz"),
    "nr-100mhz-64x32": Cell("nr-100mhz", num_users=64, num_rx_antennas=32, users_per_rb=4),
}


def _read() -> dict[str, float]:
    """By the request's digest."""
    rows = csv.DictReader(PATH.read_text().splitlines()) if PATH.exists() else []
    return {row["digest"]: float(row["best_known"]) for row in rows}


def references(name: str) -> list[tuple[ScheduleRequest, float]]:
    stored, requests = _read(), [CELLS[name].request(seed) for seed in fresh.SEEDS]
    if any(fresh.digest(request) not in stored for request in requests):
        raise ValueError(f"{name} is not what was solved: run `make best-known`")
    return [(request, stored[fresh.digest(request)]) for request in requests]


def _search(name: str, request: ScheduleRequest, patience: int, seconds: float) -> float:
    values = [checked(request, schedule_patiently(request, patience)).weighted_bits]
    if CELLS[name].family == "voice":
        values.append(best_packing(request))
    elif seconds and request.cell.num_rbs <= _MOST_SOLVED_RBS:
        values.append(yardstick.optimum(request, time_limit_s=seconds).weighted_bits)
    return round(max(values), 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", nargs="+", choices=CELLS, default=CELLS)
    parser.add_argument("--patience", type=int, default=60, help="times the usual moves")
    parser.add_argument("--seconds", type=float, default=10, help="of HiGHS; 0 leaves it out")
    flags = parser.parse_args()
    stored, solved, rows = _read(), {each.digest: each.best_known for each in fresh.read()}, []
    for name, cell in CELLS.items():
        for seed in fresh.SEEDS:
            request = cell.request(seed)
            digest = fresh.digest(request)
            best = max(stored.get(digest, 0.0), solved.get(digest, 0.0))
            if name in flags.cells:
                seconds = 0 if digest in solved else flags.seconds
                found = _search(name, request, flags.patience, seconds)
                print(name, seed, best, found, flush=True)
                best = max(best, found)
            rows += [(name, seed, digest, best)] if best else []
    with PATH.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([("cell", "seed", "digest", "best_known"), *rows])


if __name__ == "__main__":
    main()
