"""Pilots: as far apart within a chunk as PHICH allows.

A choice is the pilots that a chunk's users have, as a bit set.
"""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record, lowest_bit
from ulsched.compiled.records import Floats
from ulsched.model.limits import MAX_NEW_GRANTS, MAX_PILOTS, MAX_RBS, MAX_USERS_PER_RB
from ulsched.model.problem import Problem
from ulsched.model.schedule import Chunk, Fixed, Schedule
from ulsched.model.worth import worth
from ulsched.radio.standard import PILOT_CHOICES, PILOT_SPREAD, pilot_choices
from ulsched.solvers.grants.phich import (
    DROPPED,
    FREE,
    TAKEN,
    Assignment,
    Matching,
    augment,
    enrol,
    give,
    release_all,
)


class Group:
    """The new grants of one chunk, which are numbered in a row in the matching."""

    chunk: int
    first: int
    count: int
    #: The shifts of the retransmissions that they join, and the users on the chunk in all.
    held: int
    size: int
    #: Their part of `PILOT_CHOICES`.
    first_choice: int
    end_choice: int


class Shifts:
    num_groups: int
    groups: Annotated[list[Group], MAX_RBS]
    #: By grant: what is lost if it is dropped.
    value: Annotated[Floats, MAX_NEW_GRANTS]
    matching: Matching
    saved: Assignment


@kernel
def assign_shifts(problem: Problem, fixed: Fixed, schedule: Schedule, state: Shifts) -> bool:
    """True if every new grant got a shift; else the least valuable that cannot are DROPPED."""
    # Without PHICH groups every chunk has all pilots to itself.
    num_phich_groups, complete = problem.control.num_phich_groups, True
    state.num_groups = state.matching.count = 0
    for number in range(schedule.num_chunks):
        _list_chunk(problem, state, number, schedule.chunks[number], max(num_phich_groups, 1))
    if num_phich_groups == 0:
        for at in range(state.num_groups):
            _take_widest(state.matching, state.groups[at], False)
    else:
        release_all(num_phich_groups, fixed.phich_taken, state.matching)
        complete = _match(state)
        if complete:
            _widen_all(state)
        else:
            release_all(num_phich_groups, fixed.phich_taken, state.matching)
            _match_by_value(state)
    for at in range(state.num_groups):
        group = state.groups[at]
        chunk, grant = schedule.chunks[group.chunk], group.first
        for member in range(chunk.size):
            if not problem.users[chunk.grants[member].user].retransmits:
                chunk.grants[member].shift = state.matching.assigned.shift[grant]
                grant += 1
    return complete


@inline
def _list_chunk(
    problem: Problem, state: Shifts, number: int, chunk: Chunk, num_phich_groups: int
) -> None:
    group, matching = state.groups[state.num_groups], state.matching
    group.chunk, group.size, group.first, group.held = number, chunk.size, matching.count, 0
    group.first_choice, group.end_choice = pilot_choices(problem.cell, chunk.size)
    for member in range(chunk.size):
        if problem.users[chunk.grants[member].user].retransmits:
            group.held |= 1 << chunk.grants[member].shift
    for member in range(chunk.size):
        grant, user = chunk.grants[member], problem.users[chunk.grants[member].user]
        if not user.retransmits:
            at = enrol(num_phich_groups, matching, chunk.start, chunk.size == 1)
            state.value[at] = worth(user, grant.served_bits)
    group.count = matching.count - group.first
    state.num_groups += group.count > 0


@kernel
def _take_widest(matching: Matching, group: Group, needs_free: bool) -> None:
    """The first choice that holds the retransmissions' shifts and, if need be, is still free."""
    usable = group.held
    for shift in range(MAX_PILOTS):
        is_free = matching.assigned.holder[matching.resource[group.first, shift]] == FREE
        usable |= (is_free or not needs_free) << shift
    for at in range(group.first_choice, group.end_choice):
        choice = PILOT_CHOICES[at]
        if choice & group.held == group.held and choice & usable == choice:
            fields = choice ^ group.held
            for grant in range(group.first, group.first + group.count):
                give(matching, grant, lowest_bit(fields))
                fields &= fields - 1
            return


@inline
def _match(state: Shifts) -> bool:
    """Larger sets choose first. Returns whether every grant has a resource."""
    matching = state.matching
    for size in range(MAX_USERS_PER_RB, 1, -1):
        for at in range(state.num_groups):
            if state.groups[at].size == size:
                _take_widest(matching, state.groups[at], True)
    for grant in range(matching.count):
        if matching.assigned.shift[grant] == DROPPED and not (
            augment(matching, grant, True) or augment(matching, grant, False)
        ):
            return False
    return True


@inline
def _match_by_value(state: Shifts) -> None:
    for _ in range(state.matching.count):
        best = 0
        for grant in range(state.matching.count):
            if state.value[grant] > state.value[best]:
                best = grant
        state.value[best] = -1.0
        augment(state.matching, best, False)


@inline
def _widen_all(state: Shifts) -> None:
    changed = True
    while changed:
        changed = False
        for at in range(state.num_groups):
            if state.groups[at].size > 1:
                changed |= _widen(state, state.groups[at])


@inline
def _widen(state: Shifts, group: Group) -> bool:
    """Gives a chunk a wider choice, if grants that are alone can make way."""
    matching, current, usable = state.matching, group.held, group.held
    for grant in range(group.first, group.first + group.count):
        current |= 1 << matching.assigned.shift[grant]
    for shift in range(MAX_PILOTS):
        holder = matching.assigned.holder[matching.resource[group.first, shift]]
        usable |= (holder == FREE or (holder != TAKEN and matching.alone[holder] == 1)) << shift
    for at in range(group.first_choice, group.end_choice):
        choice = PILOT_CHOICES[at]
        if PILOT_SPREAD[choice] <= PILOT_SPREAD[current]:
            break
        if choice & group.held == group.held and choice & (usable | current) == choice:
            copy_record(state.saved, matching.assigned)
            if _impose(matching, group, choice ^ group.held):
                return True
            copy_record(matching.assigned, state.saved)
    return False


@inline
def _impose(matching: Matching, group: Group, fields: int) -> bool:
    assigned = matching.assigned
    for grant in range(group.first, group.first + group.count):
        assigned.holder[matching.resource[grant, assigned.shift[grant]]] = FREE
    for grant in range(group.first, group.first + group.count):
        shift = lowest_bit(fields)
        fields &= fields - 1
        displaced = int(assigned.holder[matching.resource[grant, shift]])
        give(matching, grant, shift)
        if displaced != FREE and not augment(matching, displaced, True):
            return False
    return True
