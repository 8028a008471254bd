"""A whole measurement: connect, then one run or a search over many."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import grpc

from ulsched.v1 import scheduler_pb2 as pb
from ulsched.v1.scheduler_pb2_grpc import SchedulerServiceStub
from ulsched_client.calls import DEFAULT_TIMEOUT_S
from ulsched_client.errors import from_rpc
from ulsched_client.load import search
from ulsched_client.load.plan import Goals, Plan, Source
from ulsched_client.load.progress import ProgressLine
from ulsched_client.load.result import Trial, judge
from ulsched_client.load.run import run
from ulsched_client.load.tally import Tally

_FEWEST_TICKS = 20  # In a search's slowest trial.


def measure(
    channels: Sequence[grpc.Channel],
    sources: Sequence[Source],
    plan: Plan,
    goals: Goals,
    find_max_rate: bool,
) -> tuple[dict[str, Any], Tally]:
    """The figures, and the tally of the run that they describe. Closes the channels."""

    def attempt(rate_per_s: float) -> Trial:
        line = ProgressLine()
        tally = run(replace(plan, rate_per_s=rate_per_s), sources, channels, line.update)
        line.finish(tally)
        return judge(tally, sources, goals)

    with ExitStack() as stack:
        for channel in channels:
            _connect(stack.enter_context(channel))
        if not find_max_rate:
            trial = attempt(plan.rate_per_s)
            return {**trial.figures, "search": None}, trial.tally
        least_per_s = _FEWEST_TICKS * plan.cells / plan.duration_s
        trials = search.search(attempt, plan.rate_per_s, least_per_s)
    best = search.chosen(trials)
    figures = {**best.figures, "passed": search.holds(best), "search": search.summary(trials)}
    return figures, best.tally


def _connect(channel: grpc.Channel) -> None:
    """Keeps the handshake out of the figures, and raises if there is no scheduler to load."""
    empty_cell = pb.ScheduleRequest(cell=pb.Cell(num_rbs=1))
    try:
        SchedulerServiceStub(channel).Schedule(empty_cell, timeout=DEFAULT_TIMEOUT_S)
    except grpc.RpcError as error:
        if (failure := from_rpc(error)).code != grpc.StatusCode.RESOURCE_EXHAUSTED:
            raise failure from None
