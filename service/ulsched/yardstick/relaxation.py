"""The LP relaxation, PDCCH and PHICH included."""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb
from ulsched.yardstick.model import MAX_TOTAL_RBS, Model
from ulsched.yardstick.program import Program
from ulsched.yardstick.table import Table, require_at_most

TOLERANCE = 1e-9  # Of the most valuable candidate.
_COLUMNS_A_ROUND = 150


class PlainLp(NamedTuple):
    lp_bound: float
    seconds: float


def lp_bound(request: pb.ScheduleRequest, response: pb.ScheduleResponse | None = None) -> float:
    """The optimum of the LP. No schedule has more `weighted_bits`."""
    return relax(Program(Table(request, response)))[0].weighted_bits


def time_plain_lp(
    request: pb.ScheduleRequest, response: pb.ScheduleResponse | None = None
) -> PlainLp:
    """Hands HiGHS every candidate, at its default settings. Only the solver's own run is timed."""
    table = Table(request, response)
    candidates = np.flatnonzero(table.values)
    if request.cell.HasField("nr"):
        total_rbs = table.widths(candidates).sum()
        require_at_most("users", total_rbs, MAX_TOTAL_RBS, "RBs in all candidates")
    model = Model(Program(table))
    model.add(candidates)
    started = perf_counter()
    model.solve()
    seconds = perf_counter() - started
    return PlainLp(model.weighted_bits, seconds)


def lp_model(program: Program, room: np.ndarray | None = None) -> Model:
    """A model for column generation: new columns leave the primal simplex's basis feasible."""
    return Model(
        program, room, dual_feasibility_tolerance=TOLERANCE, simplex_strategy=4, presolve="off"
    )


def relax(program: Program) -> tuple[Model, np.ndarray]:
    """The LP solved by column generation, and the profits [set, chunk] at its prices."""
    model = lp_model(program)
    profits = program.profits(np.zeros(len(program.capacity)))
    while (entering := _entering(profits, model.candidates)).size:
        model.add(entering)
        model.solve()
        profits = program.profits(model.prices)
    return model, profits


def _entering(profits: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The best few among each set's best chunk and each chunk's best set, for variety."""
    if profits.size == 0:
        return np.zeros(0, np.int64)
    profits = profits.copy()
    profits.flat[present] = -np.inf
    num_sets, num_chunks = profits.shape
    by_set = np.arange(num_sets) * num_chunks + profits.argmax(axis=1)
    by_chunk = profits.argmax(axis=0) * num_chunks + np.arange(num_chunks)
    best = np.union1d(
        *(each[np.argsort(-profits.flat[each])[:_COLUMNS_A_ROUND]] for each in (by_set, by_chunk))
    )
    return best[profits.flat[best] > TOLERANCE]
