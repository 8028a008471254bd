"""The last word of the search: no value is left in idle RBs, and what stays idle buys reliability.

Each set moves to the narrowest chunk with the most value that it can reach, and among those to the
best SINR. A member that is worth as much alone on idle RBs stops sharing.
"""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.model.clock import Clock, rings
from ulsched.model.problem import NOBODY, Problem
from ulsched.model.worth import worth
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import add_member, remove_member
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.metrics import metric
from ulsched.solvers.candidates.seats import CLOSED, is_blocked
from ulsched.solvers.candidates.solution import has_grant, owner
from ulsched.solvers.market.market import Market
from ulsched.solvers.refined.local.construction import fill
from ulsched.solvers.refined.local.draft import begin, open_candidate, tally, withdraw
from ulsched.solvers.refined.local.joining import fill_hosts
from ulsched.solvers.refined.local.room import best_start, measure_room
from ulsched.solvers.refined.local.search import Search, ceiling_of_set, make_if_no_worse
from ulsched.solvers.refined.local.tuning import SETTLING_PASSES

# Values that differ by less are equal but for float32.
_ROUNDING = 1 + 1e-6


@kernel
def settle(
    problem: Problem, rates: Rates, instance: Instance, market: Market, search: Search, clock: Clock
) -> None:
    solution = search.solution
    for number in range(SETTLING_PASSES):
        rbs, size, changed = solution.usage.rbs, solution.size, False
        for index in range(size):  # Indices change with every move, but not the others' starts.
            search.starts[index] = solution.candidates[index].start
        for at in range(size):
            index = owner(solution, search.starts[at])
            changed |= index != CLOSED and _move_set(problem, rates, instance, search, index)
        if number == 0 or solution.usage.rbs < rbs:
            fill(problem, rates, instance, market, search, clock)
            _offer_idle_rbs(problem, rates, instance, search, clock)
        if number == 0:
            fill_hosts(problem, rates, instance, search, clock)
        index = 0
        while index < solution.size and solution.usage.rbs < rates.chunks.num_open[1]:
            index += not _stop_sharing(problem, rates, instance, search, index)
        if not (changed or solution.size > size) or rings(clock, clock.deadline_ns):
            return


@inline
def _offer_idle_rbs(
    problem: Problem, rates: Rates, instance: Instance, search: Search, clock: Clock
) -> None:
    """One RB to every contender, however low its width_index: it may be strong just there."""
    contenders, solution, room = instance.contenders, search.solution, search.room
    for at in range(contenders.size):
        if (
            solution.usage.rbs == rates.chunks.num_open[1]
            or solution.usage.grants == contenders.max_grants
        ):
            return
        who = search.ranking[at]
        if has_grant(contenders, solution, who) or is_blocked(problem, solution.seats, who):
            continue
        if rings(clock, clock.deadline_ns):
            return
        begin(search.draft)
        room.seeker.size, room.seeker.members[0] = 1, who
        measure_room(problem, contenders, solution, solution.usage, room, NOBODY)
        start = (
            best_start(problem, rates, instance, solution.usage, room, 1)[0]
            if room.widest
            else NOBODY
        )
        if start != NOBODY:
            add_member(problem, contenders, open_candidate(search.draft, start, 1, 0), who)
            make_if_no_worse(problem, rates, instance, search)


@inline
def _move_set(
    problem: Problem, rates: Rates, instance: Instance, search: Search, index: int
) -> bool:
    solution, draft, old = search.solution, search.draft, search.solution.candidates[index]
    begin(draft)
    withdraw(solution, draft, index).size = 0
    copy_record(search.room.seeker, old)
    return _rehouse(problem, rates, instance, search, index, old.value)


@inline
def _stop_sharing(
    problem: Problem, rates: Rates, instance: Instance, search: Search, index: int
) -> bool:
    solution, draft, old = search.solution, search.draft, search.solution.candidates[index]
    for member in range(old.size if old.size > 1 else 0):
        metric(problem, rates, instance.contenders, old)
        user = problem.users[instance.contenders.items[old.members[member]].user]
        value = worth(user, rates.bits[member]) * instance.ceilings.scale
        begin(draft)
        search.room.seeker.size = 1
        search.room.seeker.members[0] = remove_member(withdraw(solution, draft, index), member)
        if _rehouse(problem, rates, instance, search, NOBODY, value):
            return True
    return False


@kernel
def _rehouse(
    problem: Problem, rates: Rates, instance: Instance, search: Search, index: int, value: float
) -> bool:
    """Completes a draft with the room's seeker, on idle RBs or those of candidate `index`."""
    chunks, room, draft = rates.chunks, search.room, search.draft
    tally(problem, instance.contenders, search.solution, draft)
    measure_room(problem, instance.contenders, search.solution, draft.usage, room, index)
    found, found_width, to_beat = NOBODY, 0, value / _ROUNDING
    for width_index in range(chunks.index_of[room.widest] + 1 if room.widest else 0):
        width = room.seeker.width = chunks.widths[width_index]
        if ceiling_of_set(rates, instance.ceilings, room.seeker) > to_beat:
            start, reached = best_start(problem, rates, instance, draft.usage, room, width)
            if start != NOBODY and reached > to_beat:
                found, found_width, to_beat = start, width, reached * _ROUNDING**2
    if found == NOBODY or (index != NOBODY and _is_at(search, index, found, found_width)):
        return False
    new = open_candidate(draft, found, found_width, 0)
    new.size = room.seeker.size
    for member in range(new.size):
        new.members[member] = room.seeker.members[member]
    return make_if_no_worse(problem, rates, instance, search)


@inline
def _is_at(search: Search, index: int, start: int, width: int) -> bool:
    candidate = search.solution.candidates[index]
    return candidate.start == start and candidate.width == width
