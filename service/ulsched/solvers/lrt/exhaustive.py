"""The best solution of wide candidates, exactly, by branch and bound along the RBs."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Ints, Ints32
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import (
    MAX_INTERFERENCE_LIMITS,
    MAX_RBS,
    MAX_SLICES,
    MAX_USERS_PER_RB,
    MAX_WIDE_STEPS,
)
from ulsched.model.problem import NOBODY, PADDED_RBS, Problem
from ulsched.model.refusal import phrase, refuse
from ulsched.rates.chunks import FULL_LOAD, rbs_inside
from ulsched.solvers.candidates.candidate import Incumbent, set_load
from ulsched.solvers.candidates.contender import Candidate, Contenders
from ulsched.solvers.candidates.seats import keep, move, seat, undo
from ulsched.solvers.candidates.solution import (
    Solution,
    add_seated,
    count_usage,
    has_room,
    save,
    sum_values,
    take,
)
from ulsched.solvers.lrt.scan.best_set import NARROW_LOAD
from ulsched.solvers.lrt.scan.opening import num_knapsacks
from ulsched.solvers.lrt.table import Table
from ulsched.solvers.lrt.wide_list import OPTION, WideList, end_of, start_of, unpack

_MAX_PICKS = MAX_INTERFERENCE_LIMITS + MAX_SLICES + 1
# Turns of the search between two looks at the clock.
_TURNS_PER_LOOK = 256
_QUICK_LIMITS = 8
_TOO_LONG = phrase("more than {0} steps of search; lower options.pool_size or search greedily")


class Exhaustive:
    trial: Candidate
    #: By the size of the solution: the next candidate to try, and the most that can still be added.
    cursor: Annotated[Ints, _MAX_PICKS + 1]
    picks: Annotated[Ints, _MAX_PICKS + 1]
    #: [picks, rb]: that many candidates from that RB on are worth no more.
    reach: Annotated[Floats, _MAX_PICKS + 1, MAX_RBS + 1]
    #: The first candidate after those of each chunk, and the first from each RB on.
    chunk_end: Annotated[Ints32, PADDED_RBS * MAX_RBS]
    first_from: Annotated[Ints, MAX_RBS + 1]
    candidates: WideList


@kernel
def search_wide(
    problem: Problem,
    table: Table,
    search: Exhaustive,
    clock: Clock,
    alarm_ns: int,
    solution: Solution,
    best: Incumbent,
) -> None:
    """Replaces `best` with a better solution, if there is one. `solution` starts empty."""
    wides, pool, turns = search.candidates, table.pool, 0
    _index(problem, search)
    search.cursor[0], search.picks[0] = 0, _picks_left(problem, pool, solution)
    while turns % _TURNS_PER_LOOK or not rings(clock, alarm_ns):
        turns += 1
        at, picks = search.cursor[solution.size], search.picks[solution.size]
        if turns + solution.seats.steps > MAX_WIDE_STEPS:
            refuse(problem.refusal, OPTION, _TOO_LONG, float(MAX_WIDE_STEPS), 0.0, 0.0)
        needed = best.value - solution.value
        if (
            at == wides.count
            or picks == 0
            or search.reach[picks, start_of(wides.items[at])] <= needed
        ):
            if solution.size == 0:
                return
            _remove_last(problem, pool, solution)
        elif wides.items[at].value + search.reach[picks - 1, end_of(wides.items[at])] <= needed:
            search.cursor[solution.size] = search.chunk_end[wides.items[at].chunk]
        else:
            search.cursor[solution.size] += 1
            _branch(problem, pool, search, solution, at)
            if solution.value > best.value:
                save(solution, best)


@inline
def _branch(
    problem: Problem, pool: Contenders, search: Exhaustive, solution: Solution, at: int
) -> None:
    trial = search.trial
    unpack(search.candidates.items[at], trial)
    if _overfills(problem, pool, solution, trial) or not has_room(problem, pool, solution, trial):
        return
    for who in trial.members[: trial.size]:
        if not seat(problem, solution.seats, who, MAX_WIDE_STEPS):
            undo(problem, solution.seats, 0)
            return
    add_seated(problem, pool, solution, trial)
    search.cursor[solution.size] = search.first_from[trial.start + trial.width]
    search.picks[solution.size] = _picks_left(problem, pool, solution)


@inline
def _overfills(problem: Problem, pool: Contenders, solution: Solution, trial: Candidate) -> bool:
    """Most trials fail at one of the first limits, where `has_room` would go on to sum them all."""
    for limit in range(min(problem.num_limits, _QUICK_LIMITS)):
        inside = rbs_inside(problem.limits[limit], trial.start, trial.width)
        if solution.usage.load[limit] + set_load(problem, pool, trial, limit) * inside > FULL_LOAD:
            return True
    return False


@inline
def _remove_last(problem: Problem, pool: Contenders, solution: Solution) -> None:
    last = solution.candidates[solution.size - 1]
    for who in last.members[: last.size]:
        move(problem, solution.seats, who, NOBODY)
    keep(solution.seats)
    count_usage(problem, pool, solution.usage, last, -1)
    take(pool, solution, solution.size - 1)
    sum_values(solution)


@inline
def _index(problem: Problem, search: Exhaustive) -> None:
    wides, num_rbs, at = search.candidates, problem.cell.num_rbs, search.candidates.count
    for index in range(wides.count):
        search.chunk_end[wides.items[index].chunk] = index + 1
    search.first_from[num_rbs] = at
    for rb in range(num_rbs - 1, -1, -1):
        while at > 0 and start_of(wides.items[at - 1]) == rb:
            at -= 1
        search.first_from[rb] = at
    for picks in range(1, num_knapsacks(problem) + 1):
        search.reach[picks, num_rbs] = 0.0
        for rb in range(num_rbs - 1, -1, -1):
            best, at = search.reach[picks, rb + 1], search.first_from[rb]
            while at < search.first_from[rb + 1]:
                wide = wides.items[at]
                best, at = (
                    max(best, wide.value + search.reach[picks - 1, end_of(wide)]),
                    search.chunk_end[wide.chunk],
                )
            search.reach[picks, rb] = best


@inline
def _picks_left(problem: Problem, pool: Contenders, solution: Solution) -> int:
    """A knapsack that is over half full takes no candidate that is wide in it."""
    picks = int(2 * solution.usage.grants < problem.options.max_new_grants < 2 * MAX_USERS_PER_RB)
    for limit in range(problem.num_limits):
        picks += solution.usage.load[limit] <= NARROW_LOAD
    for number in range(problem.num_slices):
        picks += max(2 * solution.usage.slice_rbs[number], 1) <= pool.slice_rbs[number]
    return min(picks, pool.max_grants - solution.usage.grants)
