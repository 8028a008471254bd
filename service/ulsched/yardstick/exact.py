"""The optimum, by branch and bound on ever more of the best-priced candidates.

A schedule that holds a candidate is worth at most the LP bound plus that candidate's profit, which
is never positive. So those far below the gap need never be looked at.
"""

from math import inf
from time import monotonic

import highspy
import numpy as np

from ulsched.v1 import scheduler_pb2 as pb
from ulsched.yardstick.dives import Dives
from ulsched.yardstick.model import MAX_TOTAL_RBS, Model
from ulsched.yardstick.program import Program
from ulsched.yardstick.relaxation import TOLERANCE, relax
from ulsched.yardstick.rounding import rounded
from ulsched.yardstick.solution import OPTIMALITY_GAP, Selection, Solution
from ulsched.yardstick.table import Table

_FIRST_CORE = 250
_GROWTH = 3
_DIVES_PER_ROUND = 3  # In time.


def optimum(
    request: pb.ScheduleRequest,
    response: pb.ScheduleResponse | None = None,
    *,
    time_limit_s: float = 60.0,
) -> Solution:
    """The best schedule found within `time_limit_s` after the LP; see `Solution.proved`."""
    if not time_limit_s >= 0:
        raise ValueError(f"time_limit_s: {time_limit_s}, expected 0 or more")
    relaxed, profits = relax(Program(Table(request, response)))
    best, bound = rounded(relaxed), relaxed.weighted_bits
    if bound > best.weighted_bits(relaxed.program) * (1 + OPTIMALITY_GAP):
        best, bound = _search(relaxed, profits, best, time_limit_s)
    return best.solution(relaxed.program, relaxed.weighted_bits, bound)


def _search(
    relaxed: Model, profits: np.ndarray, best: Selection, seconds: float
) -> tuple[Selection, float]:
    """Branch and bound on a growing core, with dives between the rounds. Gives a bound too."""
    deadline, program, bound = monotonic() + seconds, relaxed.program, relaxed.weighted_bits
    ranked = np.flatnonzero(_undominated(program.table))
    ranked = ranked[np.argsort(-profits.flat[ranked], kind="stable")]
    ceilings = np.append(bound + program.unit * profits.flat[ranked], 0)
    dives, size = Dives(relaxed, ranked, ceilings), _FIRST_CORE
    largest_core = program.table.count_within(ranked, MAX_TOTAL_RBS)
    while (started := monotonic()) < deadline:
        needed = min(int(np.count_nonzero(ceilings > best.weighted_bits(program))), largest_core)
        size = min(size, needed)
        core = np.union1d(ranked[:size], np.flatnonzero(dives.seen))
        best, core_bound = _branch_and_bound(program, core, best, deadline - started)
        bound = min(bound, max(core_bound, ceilings[size]))
        if size == needed or bound <= best.weighted_bits(program) * (1 + OPTIMALITY_GAP):
            break
        # The harder the last round was, the more the dives are worth. A last round keeps its time.
        until = started + (1 + _DIVES_PER_ROUND) * (monotonic() - started)
        best = dives.improve(best, min(until, deadline - seconds / 4))
        size *= _GROWTH
    return best, bound


def _branch_and_bound(
    program: Program, core: np.ndarray, best: Selection, seconds: float
) -> tuple[Selection, float]:
    """The better of `best` and what HiGHS finds, and a bound on the schedules of `core`."""
    model = Model(
        program,
        time_limit=seconds,
        mip_rel_gap=OPTIMALITY_GAP / 10,
        mip_abs_gap=0.0,
        mip_feasibility_tolerance=TOLERANCE,
        presolve="off",  # Slow on so many near-parallel columns, and it overruns the time limit.
    )
    model.add(np.union1d(core, best.candidates))
    count = model.highs.getNumCol()
    columns = np.arange(count, dtype=np.int32)
    model.highs.changeColsBounds(count, columns, np.zeros(count), np.ones(count))
    model.highs.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger))
    start = (
        np.isin(np.arange(len(program.supplies)), best.supplies),
        np.isin(model.candidates, best.candidates),
    )
    model.highs.setSolution(count, columns, np.concatenate(start, dtype=np.float64))
    model.solve()
    if not model.highs.getSolution().value_valid:
        return best, inf
    supplies, taken = (np.flatnonzero(shares > 0.5) for shares in model.shares)
    found = Selection(model.candidates[taken].tolist(), supplies.tolist())
    best = max(best, found, key=lambda selection: selection.weighted_bits(program))
    return best, program.unit * model.highs.getInfo().mip_dual_bound


def _undominated(table: Table) -> np.ndarray:
    """[set, chunk]: the candidates, less those that a narrower one matches at no more load."""
    starts, widths = table.chunks
    index = np.zeros((table.request.cell.num_rbs + 1,) * 2, np.int64)
    index[starts, widths] = np.arange(len(starts))
    legal = np.unique(widths)
    narrower = legal[np.maximum(np.searchsorted(legal, widths) - 1, 0)]
    inner = [index[starts, narrower]]
    if not table.request.control_channel.num_phich_groups:  # PHICH follows the first RB.
        inner.append(index[starts + widths - narrower, narrower])
    keep = table.values > 0
    can_narrow = (narrower < widths) & (np.arange(len(starts)) < table.num_free_chunks)
    for chunk in inner:
        no_heavier = (table.loads[:, chunk] <= table.loads).all(axis=2) & can_narrow
        for row, users in enumerate(table.sets):
            matched = table.values[row, chunk] >= table.values[row]
            keep[row] &= ~(matched & no_heavier[users].all(axis=0))
    return keep
