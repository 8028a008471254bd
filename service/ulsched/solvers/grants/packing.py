"""Places as many moved retransmissions as fit the RBs, the PDCCH and the PHICH together.

Branch and bound over which of them to include, the narrowest first. One that does not fit beside
the others as they lie has them all seated or packed afresh, by backtracking. That is exact unless
the steps or the time run out, and the first descent is finished even then.
"""

from typing import Annotated

from ulsched.compiled.bitsets import count_members
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Ints
from ulsched.model.clock import Clock, alarm_after, rings
from ulsched.model.limits import MAX_CCES, MAX_PILOTS, MAX_RBS, MAX_USERS
from ulsched.model.problem import NOBODY, Problem
from ulsched.model.schedule import Fixed
from ulsched.rates.whitening import Channels
from ulsched.solvers.candidates.seats import (
    Seats,
    clear_seats,
    enter,
    fewest_cces,
    keep,
    move,
    seat,
    undo,
)
from ulsched.solvers.grants.phich import Matching, augment, enrol, release_all
from ulsched.solvers.grants.relocation import Relocation, Relocations, book, find_chunk

# A step is a look at one RB, PDCCH location or PHICH resource.
_MAX_STEPS = 2_000_000
_STEPS_PER_LOOK_AT_CLOCK = 4096
_MAX_SEATING_STEPS = 20_000
# Under a time budget, the share of it that the search may take.
_TIME_SHARE = 0.1
# The steps that it takes to judge one chunk.
_RANKING_STEPS = 8


class Admission:
    steps: int
    next_look: int
    alarm_ns: int
    #: By relocation: the CCEs of its smallest PDCCH location.
    cces_of: Annotated[Ints, MAX_USERS]
    #: The relocations by rising width, and those of them that are included, in that order.
    order: Annotated[Ints, MAX_USERS]
    num_included: int
    included: Annotated[Ints, MAX_RBS + 1]
    # What the sites on trial take.
    taken: Annotated[Ints, MAX_RBS]
    seats: Seats
    matching: Matching


@kernel
def place_most(
    problem: Problem,
    channels: Channels,
    fixed: Fixed,
    relocations: Relocations,
    work: Admission,
    clock: Clock,
) -> None:
    """Gives sites to as many relocations as it can, and books them."""
    work.steps = work.num_included = 0
    work.next_look, work.alarm_ns = _STEPS_PER_LOOK_AT_CLOCK, alarm_after(clock, _TIME_SHARE)
    _sort(problem, relocations, work)
    clear_seats(problem, work.seats, problem.control.occupied)
    for number in range(relocations.count):
        enter(work.seats, number, relocations.items[number].user)
    most, at = -1, 0
    while True:
        while at < relocations.count:
            if most >= 0 and _most_possible(problem, fixed, relocations, work, at) <= most:
                break
            _include(problem, channels, fixed, relocations, work, clock, at)
            at += 1
        if work.num_included > most:
            most = work.num_included
            for number in range(relocations.count):
                copy_record(relocations.items[number].best, relocations.items[number].site)
                relocations.items[number].best.location = work.seats.location[number]
        if most == relocations.count or work.num_included == 0 or _is_spent(work, clock):
            break
        work.num_included -= 1  # Goes on without the last that was included.
        at = work.included[work.num_included] + 1
        relocation = relocations.items[work.order[at - 1]]
        book(problem, fixed, relocations, relocation, False)
        relocation.site.start = NOBODY
        move(problem, work.seats, work.order[at - 1], NOBODY)
        keep(work.seats)
    _book_included(problem, fixed, relocations, work, False)
    for number in range(relocations.count):
        relocation = relocations.items[number]
        copy_record(relocation.site, relocation.best)
        if relocation.site.start != NOBODY:
            book(problem, fixed, relocations, relocation, True)


@inline
def _is_spent(work: Admission, clock: Clock) -> bool:
    if work.steps >= work.next_look:
        work.next_look = work.steps + _STEPS_PER_LOOK_AT_CLOCK
        if rings(clock, work.alarm_ns):
            work.steps = _MAX_STEPS
    return work.steps >= _MAX_STEPS


@inline
def _sort(problem: Problem, relocations: Relocations, work: Admission) -> None:
    """By width, then by CCEs, then in the request's order."""
    for number in range(relocations.count):
        relocation, at = relocations.items[number], number
        work.cces_of[number] = fewest_cces(problem.users[relocation.user])
        key = relocation.width, work.cces_of[number]
        while at > 0 and key < (
            relocations.items[work.order[at - 1]].width,
            work.cces_of[work.order[at - 1]],
        ):
            work.order[at] = work.order[at - 1]
            at -= 1
        work.order[at] = number


@kernel
def _most_possible(
    problem: Problem, fixed: Fixed, relocations: Relocations, work: Admission, first: int
) -> int:
    """A bound on the relocations placed, if those from `first` on may still be included."""
    control, rbs, count, least_level = problem.control, relocations.free_rbs, 0, MAX_CCES
    for at in range(first, relocations.count):
        rbs -= relocations.items[work.order[at]].width
        count += rbs >= 0
        least_level = min(least_level, work.cces_of[work.order[at]])
    work.steps += relocations.count - first
    if control.present:
        cces = control.num_cces - count_members(control.occupied)
        for at in range(work.num_included):
            cces -= work.cces_of[work.order[work.included[at]]]
        count = min(count, cces // least_level)
    return min(work.num_included + count, fixed.free_phich)


@inline
def _included(relocations: Relocations, work: Admission, at: int) -> Relocation:
    return relocations.items[work.order[work.included[at]]]


@kernel
def _book_included(
    problem: Problem, fixed: Fixed, relocations: Relocations, work: Admission, takes: bool
) -> None:
    for at in range(work.num_included):
        book(problem, fixed, relocations, _included(relocations, work, at), takes)


@kernel
def _include(
    problem: Problem,
    channels: Channels,
    fixed: Fixed,
    relocations: Relocations,
    work: Admission,
    clock: Clock,
    at: int,
) -> None:
    """Adds a relocation to the included ones, if they can all have a site."""
    relocation = relocations.items[work.order[at]]
    if relocation.width > relocations.free_rbs or work.num_included == fixed.free_phich:
        return
    work.seats.steps, max_steps = 0, 0 if _is_spent(work, clock) else _MAX_SEATING_STEPS
    is_seated = seat(problem, work.seats, work.order[at], max_steps)
    work.steps += work.seats.steps
    if not is_seated:
        return
    relocation.site.location = work.seats.location[work.order[at]]  # `book` needs a valid one.
    has_chunk = find_chunk(problem, channels, fixed, relocations, relocation, False)
    work.steps += _RANKING_STEPS * problem.cell.num_rbs
    work.included[work.num_included] = at
    if has_chunk:
        keep(work.seats)
        book(problem, fixed, relocations, relocation, True)
        work.num_included += 1
        return
    _book_included(problem, fixed, relocations, work, False)
    count = work.num_included + 1
    for each in range(count):
        copy_record(
            _included(relocations, work, each).trial, _included(relocations, work, each).site
        )
    if _pack(problem, fixed, relocations, work, clock, count):
        keep(work.seats)
        work.num_included = count
        for each in range(count):
            copy_record(
                _included(relocations, work, each).site, _included(relocations, work, each).trial
            )
    else:
        undo(problem, work.seats, 0)
        relocation.site.start = NOBODY
    _book_included(problem, fixed, relocations, work, True)


@kernel
def _pack(
    problem: Problem,
    fixed: Fixed,
    relocations: Relocations,
    work: Admission,
    clock: Clock,
    count: int,
) -> bool:
    """Finds trial chunks and shifts for the first `count` included relocations."""
    # If they fit at all, they fit flush against one another. Only PHICH can need other starts.
    if not _arrange(problem, fixed, relocations, work, clock, count, False):
        return False
    if problem.control.num_phich_groups == 0:
        for at in range(count):
            relocation = _included(relocations, work, at)
            relocation.trial.shift = problem.users[relocation.user].retransmission.shift
        return True
    return _match_phich(problem, fixed, relocations, work, 0, count) or _arrange(
        problem, fixed, relocations, work, clock, count, True
    )


@kernel
def _arrange(
    problem: Problem,
    fixed: Fixed,
    relocations: Relocations,
    work: Admission,
    clock: Clock,
    count: int,
    with_phich: bool,
) -> bool:
    """Backtracks over the starts, the widest relocation first: flush ones, or all `with_phich`."""
    for rb in range(problem.cell.num_rbs):
        work.taken[rb] = fixed.taken[rb]
    at, first = count - 1, 0
    while not _is_spent(work, clock):
        relocation = _included(relocations, work, at)
        relocation.trial.start = _next_start(problem, work, first, relocation.width, not with_phich)
        if relocation.trial.start == NOBODY:
            at += 1
            if at == count:
                return False
            relocation = _included(relocations, work, at)
            _mark(work, relocation, 0)
            first = relocation.trial.start + 1
        elif with_phich and not _match_phich(problem, fixed, relocations, work, at, count):
            first = relocation.trial.start + 1
        elif at == 0:
            return True
        else:
            _mark(work, relocation, 1)
            at -= 1
            # Relocations of one width can trade places, so only one order of them is tried.
            is_alike = _included(relocations, work, at).width == relocation.width
            first = relocation.trial.start + relocation.width if is_alike else 0
    return False


@inline
def _mark(work: Admission, relocation: Relocation, taken: int) -> None:
    for rb in range(relocation.trial.start, relocation.trial.start + relocation.width):
        work.taken[rb] = taken


@inline
def _next_start(problem: Problem, work: Admission, first: int, width: int, flush: bool) -> int:
    """The first free chunk from `first` on; with `flush`, only one that begins a free run."""
    run = 0
    work.steps += problem.cell.num_rbs - first + 1
    for rb in range(first, problem.cell.num_rbs):
        run = 0 if work.taken[rb] else run + 1
        start = rb + 1 - width
        if run >= width and (not flush or start == 0 or work.taken[start - 1]):
            return start
    return NOBODY


@kernel
def _match_phich(
    problem: Problem, fixed: Fixed, relocations: Relocations, work: Admission, first: int, end: int
) -> bool:
    """Finds trial shifts for a range of the included relocations, at their trial starts."""
    groups, matching = problem.control.num_phich_groups, work.matching
    release_all(groups, fixed.phich_taken, matching)
    matching.count = 0
    work.steps += MAX_PILOTS * (groups + 2 * (end - first))
    for at in range(first, end):
        grant = enrol(groups, matching, _included(relocations, work, at).trial.start, True)
        if not augment(matching, grant, False):
            return False
    for at in range(first, end):
        _included(relocations, work, at).trial.shift = matching.assigned.shift[at - first]
    return True
