"""Runs the scenario under ulsched and ns-3's own schedulers, and fails unless ulsched is best."""

import argparse
import json
import subprocess
import sys
from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import ulsched
from ulsched.v1.scheduler_pb2 import ScheduleRequest, ScheduleResponse
from ulsched_client import local_server

SCHEDULERS = {
    "ulsched": "ns3::UlschedFfMacScheduler",
    "round robin": "ns3::RrFfMacScheduler",
    "PF": "ns3::PfFfMacScheduler",
}
LIGHT_TRAFFIC = ("--packet-bytes=100", "--packet-interval-ms=20")
# RLC UM repeats nothing, so a grant that a UE misses or a block that HARQ gives up is a loss.
LEAST_LIGHT_DELIVERY = 0.995
HEADER = (
    "seed  scheduler    cell Mb/s  worst UE Mb/s   Jain  sum ln(Mb/s)  SINR gain dB  block errors"
)


@dataclass(frozen=True)
class Run:
    """What the scenario prints."""

    throughput_bps: list[float]
    packets_sent: int
    packets_received: int
    data_sinr_db: float
    sounding_sinr_db: float
    block_error_rate: float

    @property
    def mbps(self) -> np.ndarray:
        return np.array(self.throughput_bps) / 1e6

    @property
    def sum_log(self) -> float:
        with np.errstate(divide="ignore"):
            return float(np.log(self.mbps).sum())

    def __str__(self) -> str:
        jain = self.mbps.mean() ** 2 / (self.mbps**2).mean()
        return (
            f"{self.mbps.sum():9.2f}{self.mbps.min():15.2f}{jain:7.3f}{self.sum_log:14.2f}"
            f"{self.data_sinr_db - self.sounding_sinr_db:14.1f}{self.block_error_rate:14.1%}"
        )


def simulate(command: list[str]) -> Run:
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if done.returncode:
        sys.exit(f"ns-3 ended with status {done.returncode}: {' '.join(command)}")
    return Run(**json.loads(done.stdout))


def compare(scenario: list[str], seed: int, records: Path) -> list[str]:
    """Prints a row for each scheduler. Like the other checks, returns what failed."""
    runs = {}
    for name, type_id in SCHEDULERS.items():
        flags = [f"--scheduler={type_id}", f"--seed={seed}", f"--record={records}/seed{seed}-"]
        runs[name] = simulate(scenario + flags)
        print(f"{seed:4}  {name:13}{runs[name]}", flush=True)
    ours = runs.pop("ulsched")
    failures = []
    for name, stock in runs.items():
        if not ours.sum_log > stock.sum_log:
            failures.append(f"seed {seed}: the sum of log throughputs is not above that of {name}")
        if abs(ours.sounding_sinr_db - stock.sounding_sinr_db) > 0.01:
            failures.append(f"seed {seed}: {name} did not see the same channels")
    return failures


def check_light_traffic(scenario: list[str], records: Path) -> list[str]:
    """Small packets make the grants follow the buffer reports, which a full buffer never tests."""
    run = simulate([*scenario, *LIGHT_TRAFFIC, f"--record={records}/light-"])
    print(f"\nLight traffic: {run.packets_received} of {run.packets_sent} packets arrived.")
    if run.packets_received < LEAST_LIGHT_DELIVERY * run.packets_sent:
        return [f"under {LEAST_LIGHT_DELIVERY:.1%} of the light traffic arrived"]
    return []


def check_records(records: Path) -> list[str]:
    failures = []
    seen: Counter[str] = Counter()
    for path in sorted(records.glob("*.request.binpb")):
        request = ScheduleRequest.FromString(path.read_bytes())
        answer = path.with_name(path.name.replace("request", "response"))
        response = ScheduleResponse.FromString(answer.read_bytes())
        verdict = ulsched.check(request, response)
        failures += [f"{path.name}: {fault}" for fault in verdict.violations + verdict.waste]
        seen["calls"] += 1
        seen["grants"] += len(response.grants)
        seen["retransmissions"] += sum(grant.is_retransmission for grant in response.grants)
        seen["Msg3 reservations"] += len(request.cell.reserved_rbs)
    counts = ", ".join(f"{count} {what}" for what, count in seen.items())
    print(f"Checked {counts}: {len(failures)} faults.")
    kinds = "grants", "retransmissions", "Msg3 reservations"
    return failures + [f"the sample holds no {kind}" for kind in kinds if not seen[kind]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, help="the compiled scenario")
    parser.add_argument("fading_trace", help="the file that fading_trace.py wrote")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--seconds", type=float, default=10, help="simulated time of each run")
    parser.add_argument("--target", help="a running server; by default one is started")
    flags = parser.parse_args()

    server = nullcontext(flags.target) if flags.target else local_server()
    with server as target, TemporaryDirectory() as folder:
        records = Path(folder)
        scenario = [
            str(flags.scenario.resolve()),
            f"--fading-trace={flags.fading_trace}",
            f"--seconds={flags.seconds}",
            f"--target={target}",
        ]
        print(HEADER, flush=True)
        failures = [fault for seed in flags.seeds for fault in compare(scenario, seed, records)]
        failures += check_light_traffic(scenario, records)
        failures += check_records(records)
    if failures:
        sys.exit("\n".join(failures))
    print("ulsched has the highest sum of log throughputs on every seed.")


if __name__ == "__main__":
    main()
