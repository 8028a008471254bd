"""The scheduler as a function, without a server."""

import threading
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from numpy.typing import ArrayLike

from ulsched.builder import build_request
from ulsched.engine import Engine
from ulsched.solvers.lrt import table
from ulsched.v1.scheduler_pb2 import ScheduleRequest, ScheduleResponse

_local = threading.local()


class Evaluation(IntEnum):
    """When metrics are evaluated. The LRT gives the same schedule each way."""

    #: On demand, for all starts of a set and a width at once: the fastest, and what is served.
    ROWS = table.ROWS
    #: On demand, one candidate at a time, as in the paper.
    ONE_BY_ONE = table.ONE_BY_ONE
    #: All of them, without pruning.
    FULL = table.FULL


@dataclass(frozen=True)
class Costs:
    """Metrics evaluated, indexed by the number of users; and the same weighted by chunk length."""

    metrics: list[int]
    metric_rbs: list[int]


def _engine() -> Engine:
    if not hasattr(_local, "engine"):
        _local.engine = Engine()
    return _local.engine


def schedule(request: ScheduleRequest | ArrayLike | None = None, **arrays: Any) -> ScheduleResponse:
    """Schedules one cell for one TTI, exactly as the service would.

    Takes a request, or the arguments of `build_request`. Raises `InvalidRequestError`.
    The first call compiles the kernels, or loads them from the cache.
    """
    if not isinstance(request, ScheduleRequest):
        request = build_request(request, **arrays)
    elif arrays:
        raise TypeError(f"schedule() takes a request or arrays, not both: got {', '.join(arrays)}")
    return ScheduleResponse.FromString(_engine().schedule(request.SerializeToString()))


def schedule_with_costs(
    request: ScheduleRequest, evaluation: Evaluation
) -> tuple[ScheduleResponse, Costs]:
    metrics = _engine().workspace["table"]
    metrics["evaluation"] = evaluation
    try:
        response = schedule(request)
    finally:
        metrics["evaluation"] = Evaluation.ROWS
    return response, Costs(metrics["metrics"][0].tolist(), metrics["metric_rbs"][0].tolist())


def schedule_patiently(request: ScheduleRequest, patience: int) -> ScheduleResponse:
    """A long run of refined LRT, for reference values."""
    search = _engine().workspace["refined"]
    search["patience"] = patience
    try:
        return schedule(request)
    finally:
        search["patience"] = 0
