"""What estimates for groups of RBs save in bytes and time, and what they lose on true channels.

A cell's generated channels and noise are the truth. The estimate for a group has its RBs' mean
power, along their strongest direction across the antennas, and the mean of their noise. A block
whose true SINR misses the threshold of its MCS is worth nothing. A margin lowers every user's
`sinr_offset_db`, as an outer loop would. Shares are of the best known on the true channels.
"""

import argparse
import copy

import numpy as np

from benchmarks.best_known import LTE_CELLS, references
from benchmarks.budget import realtime_stub
from benchmarks.verdict import conclude
from tests.cells import with_options
from tests.support import checked
from ulsched.checker.coding import coding_of
from ulsched.checker.sinr import Chunks, effective_sinr, interferers, rounding_margin
from ulsched.checker.subframe import Subframe
from ulsched.v1.scheduler_pb2 import ScheduleRequest, ScheduleResponse
from ulsched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from ulsched_client.scenarios.estimates import in_groups

MARGINS_DB = (0, 0.5, 1, 1.5, 2, 3, 4, 6)
_FIRST_SCHEDULE_US = 1

Requests = list[ScheduleRequest]
#: Each with the best value known for it.
Truths = list[tuple[ScheduleRequest, float]]


def true_worth(true: ScheduleRequest, response: ScheduleResponse) -> float:
    """Of the blocks that would be decoded on the channels of `true`."""
    worth = 0.0
    for (start, width), members in Subframe(true, response).chunks.items():
        antennas = {each.link: each.grant.tx_antenna for each in members}
        for link, grant in ((each.link, each.grant) for each in members):
            others = interferers(link, list(antennas))
            (sinr,) = effective_sinr(link, others, antennas, Chunks.one(start, width))
            sinr *= 10 ** (link.user.sinr_offset_db / 10) * rounding_margin(list(antennas))
            if sinr >= coding_of(true.cell, link.user).thresholds[width, grant.mcs]:
                worth += float(link.backlog.worth(np.array(grant.served_bits)))
    return worth


def _with_margin(request: ScheduleRequest, margin_db: float) -> ScheduleRequest:
    request = copy.deepcopy(request)
    for user in request.users:
        user.sinr_offset_db -= margin_db
    return request


def _median_us(
    stub: SchedulerServiceStub, forms: list[Requests], budget_us: int, rounds: int
) -> list[float]:
    """By form. Forms and requests take turns, so that none finds the caches warm."""
    forms = [[with_options(each, time_budget_us=budget_us) for each in form] for form in forms]
    times_us = [
        [[stub.Schedule(each).stats.compute_us for each in form] for form in forms]
        for _ in range(rounds)
    ]
    return np.median(times_us, axis=(0, 2)).tolist()


def _share(stub: SchedulerServiceStub, truths: Truths, requests: Requests, budget_us: int) -> float:
    requests = [with_options(each, time_budget_us=budget_us) for each in requests]
    responses = [stub.Schedule(each) for each in requests]
    shares = [
        true_worth(true, checked(request, response)) / best
        for (true, best), request, response in zip(truths, requests, responses, strict=True)
    ]
    return float(np.mean(shares))


def measure(
    stub: SchedulerServiceStub, name: str, rbs_per_estimate: int, budget_us: int, rounds: int
) -> dict[str, float]:
    truths = references(name)
    true = [request for request, _ in truths]
    grouped = [in_groups(request, rbs_per_estimate) for request in true]
    figures = {
        f"{form}_kb": float(np.mean([each.ByteSize() for each in requests])) / 1000
        for form, requests in (("each_rb", true), ("groups", grouped))
    }
    for label, each_us in ("first", _FIRST_SCHEDULE_US), ("budget", budget_us), ("free", 0):
        times_us = _median_us(stub, [true, grouped], each_us, rounds)
        figures[f"{label}_each_rb_us"], figures[f"{label}_groups_us"] = times_us
        if label != "first":
            shares = [
                _share(stub, truths, [_with_margin(each, margin_db) for each in grouped], each_us)
                for margin_db in MARGINS_DB
            ]
            figures[f"{label}_each_rb_share"] = _share(stub, truths, true, each_us)
            figures[f"{label}_groups_share"] = shares[0]
            figures[f"{label}_best_margin_db"] = MARGINS_DB[np.argmax(shares)]
            figures[f"{label}_share_with_margin"] = max(shares)
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", nargs="+", choices=LTE_CELLS, default=LTE_CELLS)
    parser.add_argument("--rbs-per-estimate", type=int, default=4)
    parser.add_argument("--budget-us", type=int, default=270)
    parser.add_argument("--rounds", type=int, default=15, help="timed calls for each request")
    flags = parser.parse_args()
    figures = {"rbs_per_estimate": flags.rbs_per_estimate, "budget_us": flags.budget_us}
    with realtime_stub() as stub:
        for name in flags.cells:
            found = measure(stub, name, flags.rbs_per_estimate, flags.budget_us, flags.rounds)
            figures |= {f"{name}_{key}": value for key, value in found.items()}
    conclude("estimates", figures, {}, {})


if __name__ == "__main__":
    main()
