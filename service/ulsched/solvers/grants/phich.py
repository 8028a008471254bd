"""Matches grants to PHICH resources. A grant reaches eight of them, one by each cyclic shift."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Bytes, Ints32
from ulsched.model.limits import MAX_NEW_GRANTS, MAX_PILOTS
from ulsched.model.problem import MAX_PHICH_RESOURCES, Problem
from ulsched.radio.standard import phich_resource

#: The shift of a grant that has no resource.
DROPPED = -1
#: The holder of a resource that no grant of the matching has.
FREE, TAKEN = -1, -2
_UNSEEN = -1


class Assignment:
    holder: Annotated[Ints32, MAX_PHICH_RESOURCES]  # By resource.
    shift: Annotated[Ints32, MAX_NEW_GRANTS]  # By grant.


class Matching:
    count: int
    #: [grant, shift]
    resource: Annotated[Ints32, MAX_NEW_GRANTS, MAX_PILOTS]
    #: By grant: 1 if it shares its RBs with nobody, so that any shift is as good.
    alone: Annotated[Bytes, MAX_NEW_GRANTS]
    assigned: Assignment
    # Breadth-first search: who was reached, from whom, and by which of that one's shifts.
    queue: Annotated[Ints32, MAX_NEW_GRANTS]
    parent: Annotated[Ints32, MAX_NEW_GRANTS]
    via: Annotated[Ints32, MAX_NEW_GRANTS]


@inline
def phich_is_free(problem: Problem, taken: Bytes, start: int, shift: int) -> bool:
    groups = problem.control.num_phich_groups
    return groups == 0 or not taken[phich_resource(groups, start, shift)]


@inline
def mark_phich(problem: Problem, taken: Bytes, start: int, shift: int, is_taken: bool) -> None:
    if problem.control.num_phich_groups:
        taken[phich_resource(problem.control.num_phich_groups, start, shift)] = is_taken


@kernel
def release_all(groups: int, taken: Bytes, matching: Matching) -> None:
    for resource in range(groups * MAX_PILOTS):
        matching.assigned.holder[resource] = TAKEN if taken[resource] else FREE


@kernel
def enrol(groups: int, matching: Matching, start: int, alone: bool) -> int:
    """Adds a grant, as yet without a resource, and returns its number."""
    grant = matching.count
    matching.count += 1
    matching.alone[grant], matching.parent[grant] = alone, _UNSEEN
    matching.assigned.shift[grant] = DROPPED
    group, sequence = divmod(phich_resource(groups, start, 0), MAX_PILOTS)
    for shift in range(MAX_PILOTS):  # Each shift steps both on, which spares two divisions.
        matching.resource[grant, shift] = group * MAX_PILOTS + (sequence + shift) % MAX_PILOTS
        group = group + 1 if group + 1 < groups else 0
    return grant


@inline
def give(matching: Matching, grant: int, shift: int) -> None:
    matching.assigned.holder[matching.resource[grant, shift]] = grant
    matching.assigned.shift[grant] = shift


@kernel
def augment(matching: Matching, seeker: int, lone_only: bool) -> bool:
    """Finds a resource for a grant that has none, moving others along if need be.

    With `lone_only`, only grants that are alone make way.
    """
    matching.assigned.shift[seeker] = DROPPED
    matching.queue[0] = matching.parent[seeker] = seeker
    head, tail = 0, 1
    while head < tail and matching.assigned.shift[seeker] == DROPPED:
        grant = int(matching.queue[head])
        head += 1
        for shift in range(MAX_PILOTS):
            holder = matching.assigned.holder[matching.resource[grant, shift]]
            if holder == FREE:
                _pass_along(matching, seeker, grant, shift)
                break
            may_move = holder != TAKEN and (matching.alone[holder] or not lone_only)
            if may_move and matching.parent[holder] == _UNSEEN:
                matching.parent[holder], matching.via[holder] = grant, shift
                matching.queue[tail] = holder
                tail += 1
    for at in range(tail):
        matching.parent[matching.queue[at]] = _UNSEEN
    return matching.assigned.shift[seeker] != DROPPED


@inline
def _pass_along(matching: Matching, seeker: int, grant: int, shift: int) -> None:
    """`grant` takes a free resource, and each grant back to the seeker the one left before it."""
    give(matching, grant, shift)
    while grant != seeker:
        grant, shift = int(matching.parent[grant]), int(matching.via[grant])
        give(matching, grant, shift)
