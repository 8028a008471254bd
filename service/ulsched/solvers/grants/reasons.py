"""Why a user that competed ends up without a grant."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Ints
from ulsched.model.problem import NO_SLICE, NOBODY, Problem
from ulsched.model.schedule import (
    INTERFERENCE_LIMIT,
    OUTBID,
    PDCCH_BLOCKED,
    SINR_TOO_LOW,
    SLICE_FULL,
    Answer,
    Fixed,
    Schedule,
)
from ulsched.rates.alone import narrowest_width
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.seats import free_location


@kernel
def explain(
    problem: Problem,
    rates: Rates,
    fixed: Fixed,
    obstacle: Ints,
    competitors: Ints,
    count: int,
    answer: Answer,
) -> None:
    """Replaces the NOT_PRESELECTED of `competitors[:count]`, which are indices in the problem."""
    schedule = answer.schedule
    for number in range(schedule.num_chunks):
        for member in range(schedule.chunks[number].size):
            answer.reasons[schedule.chunks[number].grants[member].user] = 0
    for at in range(count):
        index = competitors[at]
        if answer.reasons[index] == 0:
            continue
        if obstacle[index] in (SINR_TOO_LOW, INTERFERENCE_LIMIT):
            answer.reasons[index] = obstacle[index]
        elif _slice_is_full(problem, rates, fixed, schedule, index):
            answer.reasons[index] = SLICE_FULL
        elif free_location(problem.users[index], schedule.cces) == NOBODY:
            answer.reasons[index] = PDCCH_BLOCKED
        else:
            answer.reasons[index] = OUTBID


@inline
def _slice_is_full(
    problem: Problem, rates: Rates, fixed: Fixed, schedule: Schedule, index: int
) -> bool:
    number = problem.users[index].slice
    if number == NO_SLICE:
        return False
    left = problem.slices[number].max_rbs - schedule.slice_rbs[number]
    return left <= 0 or narrowest_width(problem, rates, fixed.schedule.used, index, False) > left
