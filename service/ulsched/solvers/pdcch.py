"""Finds PDCCH locations for a new placement, moving those of others where it must."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.model.cces import Cces, overlap, toggle
from ulsched.model.limits import MAX_CCES, MAX_USERS_PER_RB
from ulsched.model.problem import Problem, User
from ulsched.rates.pool import Pool
from ulsched.solvers.plan import NOBODY, Placement, Plan, location_of


class Seeker:
    """A user that needs a location, and the state of the search when its turn comes."""

    placement: int  # NOBODY for the newcomers.
    member: int
    user: int
    cursor: int  # Runs through its locations twice: for free ones, then for ones that evict.
    num_seekers: int
    pinned: Cces  # Given out in this search, or fixed.
    seated: Cces  # Held by users that have not been evicted.


class Seating:
    #: Locations tried in the last search.
    steps: int
    seekers: Annotated[list[Seeker], MAX_CCES + MAX_USERS_PER_RB + 1]


@inline
def free_location(user: User, taken: Cces) -> int:
    for location in range(user.num_locations):
        if not overlap(user.locations[location].cces, taken):
            return location
    return NOBODY


@kernel
def seat(
    problem: Problem, pool: Pool, seating: Seating, plan: Plan, new: Placement, max_steps: int
) -> bool:
    """Backtracking that touches only the users it evicts. Within `max_steps` it is exact.

    On success `new` has its locations and can be added; on failure the plan is as it was.
    """
    seekers, turn = seating.seekers, 0
    for member in range(new.users.size):
        seeker = seekers[member]
        seeker.placement, seeker.member, seeker.user = NOBODY, member, new.users.members[member]
    seekers[0].cursor, seekers[0].num_seekers = -1, new.users.size
    copy_record(seekers[0].pinned, plan.fixed_cces)
    copy_record(seekers[0].seated, plan.cces)
    seating.steps = 0
    while turn >= 0 and seating.steps < max_steps:
        seating.steps += 1
        seeker = seekers[turn]
        user = problem.users[pool.user[seeker.user]]
        seeker.cursor += 1
        if seeker.cursor == 2 * user.num_locations:
            turn -= 1
            continue
        evicts = seeker.cursor >= user.num_locations
        cces = user.locations[seeker.cursor - evicts * user.num_locations].cces
        if not overlap(cces, seeker.pinned) and overlap(cces, seeker.seated) == evicts:
            turn += 1
            _take(problem, pool, seating, plan, turn, cces)
            if turn == seekers[turn].num_seekers:
                _commit(problem, pool, seating, plan, new, turn)
                return True
    return False


@inline
def _take(
    problem: Problem, pool: Pool, seating: Seating, plan: Plan, turn: int, cces: Cces
) -> None:
    """Sets up the next turn after the last seeker took `cces`."""
    state, before = seating.seekers[turn], seating.seekers[turn - 1]
    state.cursor, state.num_seekers = -1, before.num_seekers
    copy_record(state.pinned, before.pinned)
    copy_record(state.seated, before.seated)
    toggle(state.pinned, cces)
    for index in range(plan.size):
        if not overlap(cces, state.seated):
            return
        placement = plan.placements[index]
        for member in range(placement.users.size):
            user = placement.users.members[member]
            held = location_of(problem, pool, user, placement.locations[member]).cces
            if overlap(held, cces) and overlap(held, state.seated):
                toggle(state.seated, held)
                evicted = seating.seekers[state.num_seekers]
                evicted.placement, evicted.member, evicted.user = index, member, user
                state.num_seekers += 1


@inline
def _commit(
    problem: Problem, pool: Pool, seating: Seating, plan: Plan, new: Placement, count: int
) -> None:
    copy_record(plan.cces, seating.seekers[count].seated)
    for turn in range(count):
        seeker = seating.seekers[turn]
        location = seeker.cursor % problem.users[pool.user[seeker.user]].num_locations
        if seeker.placement == NOBODY:
            new.locations[seeker.member] = location
        else:
            plan.placements[seeker.placement].locations[seeker.member] = location
            toggle(plan.cces, location_of(problem, pool, seeker.user, location).cces)
