"""Gives one more contender a grant: on idle RBs of its own, or beside a set that has room."""

from ulsched.compiled.jit import inline, kernel
from ulsched.model.problem import NOBODY, Problem
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import add_member, may_join
from ulsched.solvers.candidates.ceilings import ceiling_index, ceiling_of
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.refined.local.draft import begin, open_candidate, withdraw
from ulsched.solvers.refined.local.room import best_start, measure_room
from ulsched.solvers.refined.local.search import Search, gain_if_feasible, make_if_no_worse
from ulsched.solvers.refined.local.tuning import NEAR_CEILING


@kernel
def insert(
    problem: Problem, rates: Rates, instance: Instance, search: Search, who: int, wanted_index: int
) -> bool:
    """Takes the choice that adds most."""
    contenders, solution, draft = instance.contenders, search.solution, search.draft
    enough = instance.ceilings.peak[who] * (1 - NEAR_CEILING)
    start, width, best = _best_alone(problem, rates, instance, search, who, wanted_index)
    joined_index = NOBODY
    for index in range(solution.size):
        if best >= enough:
            break
        candidate = solution.candidates[index]
        if (
            candidate.size < contenders.max_set
            and ceiling_of(instance.ceilings, who, ceiling_index(rates.chunks, candidate)) > best
            and may_join(contenders, candidate, who)
        ):
            begin(draft)
            add_member(problem, contenders, withdraw(solution, draft, index), who)
            gain = gain_if_feasible(problem, rates, instance, search, best)
            if gain > best:
                joined_index, best = index, gain
    if joined_index == NOBODY and start == NOBODY:
        return False
    begin(draft)
    joined = (
        open_candidate(draft, start, width, 0)
        if joined_index == NOBODY
        else withdraw(solution, draft, joined_index)
    )
    add_member(problem, contenders, joined, who)
    return make_if_no_worse(problem, rates, instance, search)


@inline
def _best_alone(
    problem: Problem, rates: Rates, instance: Instance, search: Search, who: int, wanted_index: int
) -> tuple[int, int, float]:
    """Start, width and value. From the wanted width it tries wider ones while they gain."""
    chunks, room, usage = rates.chunks, search.room, search.solution.usage
    found, found_width, best = NOBODY, 0, 0.0
    if usage.rbs == chunks.num_open[1]:
        return found, found_width, best
    room.seeker.size, room.seeker.members[0] = 1, who
    measure_room(problem, instance.contenders, search.solution, usage, room, NOBODY)
    last = chunks.index_of[room.widest] if room.widest else -1
    first = min(wanted_index, last)
    for width_index in range(first, last + 1 if last >= 0 else first):
        width = chunks.widths[width_index]
        if found != NOBODY and ceiling_of(instance.ceilings, who, width_index) <= best:
            break
        start, value = best_start(problem, rates, instance, usage, room, width)
        if value > best:
            found, found_width, best = start, width, value
        elif found != NOBODY or width_index > first + 1:
            break
    width_index = first - 1
    while found == NOBODY and width_index >= 0:  # A limit or a mask is in the way.
        found_width = chunks.widths[width_index]
        found, best = best_start(problem, rates, instance, usage, room, found_width)
        width_index -= 1 + width_index // 4
    return found, found_width, best
