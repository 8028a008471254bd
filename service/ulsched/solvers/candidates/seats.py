"""Who holds which CCEs, and how PDCCHs are moved to make room for one more.

Those that want a seat are numbered by the caller, which says whose locations each has.
"""

from typing import Annotated

from ulsched.compiled.bitsets import count_members, overlap, toggle, unite
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Ints, Ints32
from ulsched.model.cces import Cces, Location, holds
from ulsched.model.limits import MAX_CCES
from ulsched.model.problem import NOBODY, Problem, User
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Contenders

#: The holder of a CCE that no new grant can have, and the answer for two holders or more.
CLOSED, SEVERAL = -2, -3
#: PDCCHs that one search for a path may look at.
_MAX_VISITS = 12
#: Of backtracking, for a search that seats all the time.
SEATING_STEPS = 24
# Seating one more moves each PDCCH twice at most, and a move of the search seats a few dozen.
_MAX_CHANGES = 128 * MAX_CCES


class Seeker:
    """One that needs a location, and the state of the search when its turn comes."""

    who: int
    cursor: int  # Runs through its locations twice: for free ones, then for ones that evict.
    num_seekers: int
    num_changes: int
    pinned: Cces  # Given out in this search, or closed.


class Seats:
    closed: Cces
    taken: Cces
    #: Locations that backtracking has tried.
    steps: int
    holder: Annotated[Ints, MAX_CCES]
    #: By number: its index in `Problem.users`, and its location or NOBODY.
    user: Annotated[Ints32, MAX_CONTENDERS]
    location: Annotated[Ints32, MAX_CONTENDERS]
    #: The changes since `keep`, to undo them: whose location changed, and what it was.
    num_changes: int
    changed: Annotated[Ints32, _MAX_CHANGES]
    previous: Annotated[Ints32, _MAX_CHANGES]
    # Breadth-first search: who was reached, from which entry, and by which location of that one.
    queue: Annotated[Ints, _MAX_VISITS]
    parent: Annotated[Ints, _MAX_VISITS]
    via: Annotated[Ints, _MAX_VISITS]
    seekers: Annotated[list[Seeker], MAX_CCES + 2]


@kernel
def clear_seats(problem: Problem, seats: Seats, closed: Cces) -> None:
    """`enter` must follow for each that may want a seat."""
    copy_record(seats.closed, closed)
    copy_record(seats.taken, closed)
    for cce in range(problem.control.num_cces):
        seats.holder[cce] = CLOSED if holds(closed, cce) else NOBODY
    seats.num_changes = seats.steps = 0


@inline
def enter(seats: Seats, who: int, index: int) -> None:
    seats.user[who], seats.location[who] = index, NOBODY


@kernel
def seat_nobody(problem: Problem, contenders: Contenders, seats: Seats) -> None:
    clear_seats(problem, seats, contenders.closed_cces)
    for who in range(contenders.size):
        enter(seats, who, contenders.items[who].user)


@inline
def fewest_cces(user: User) -> int:
    fewest = MAX_CCES
    for number in range(user.num_locations):
        fewest = min(fewest, user.locations[number].level)
    return fewest


@inline
def location_of(problem: Problem, seats: Seats, who: int, number: int) -> Location:
    return problem.users[seats.user[who]].locations[number]


@inline
def _mark(seats: Seats, location: Location, holder: int) -> None:
    toggle(seats.taken, location.cces)
    for cce in range(location.first_cce, location.first_cce + location.level):
        seats.holder[cce] = holder


@kernel
def _relocate(problem: Problem, seats: Seats, who: int, to: int) -> None:
    if seats.location[who] != NOBODY:
        _mark(seats, location_of(problem, seats, who, seats.location[who]), NOBODY)
    if to != NOBODY:
        _mark(seats, location_of(problem, seats, who, to), who)
    seats.location[who] = to


@inline
def move(problem: Problem, seats: Seats, who: int, to: int) -> None:
    """To a free location, or to NOBODY."""
    seats.changed[seats.num_changes] = who
    seats.previous[seats.num_changes] = seats.location[who]
    seats.num_changes += 1
    _relocate(problem, seats, who, to)


@inline
def keep(seats: Seats) -> None:
    seats.num_changes = 0


@kernel
def undo(problem: Problem, seats: Seats, num_kept: int) -> None:
    while seats.num_changes > num_kept:
        seats.num_changes -= 1
        at = seats.num_changes
        _relocate(problem, seats, seats.changed[at], seats.previous[at])


@inline
def free_location(user: User, taken: Cces) -> int:
    for number in range(user.num_locations):
        if not overlap(user.locations[number].cces, taken):
            return number
    return NOBODY


@inline
def is_blocked(problem: Problem, seats: Seats, who: int) -> bool:
    """Whether others would have to move."""
    return free_location(problem.users[seats.user[who]], seats.taken) == NOBODY


@inline
def blocker_of(seats: Seats, location: Location, who: int) -> int:
    """The one other contender on these CCEs; or else NOBODY, SEVERAL or CLOSED."""
    blocker = NOBODY
    for cce in range(location.first_cce, location.first_cce + location.level):
        holder = int(seats.holder[cce])
        if holder == CLOSED:
            return CLOSED
        if holder != NOBODY and holder != who:
            blocker = holder if blocker in (NOBODY, holder) else SEVERAL
    return blocker


@kernel
def evict(problem: Problem, seats: Seats, location: Location) -> None:
    """Those who leave are the last entries of `seats.changed`."""
    for cce in range(location.first_cce, location.first_cce + location.level):
        if seats.holder[cce] != NOBODY:
            move(problem, seats, seats.holder[cce], NOBODY)


@kernel
def seat(problem: Problem, seats: Seats, who: int, max_steps: int) -> bool:
    """Gives a location and unseats nobody. If it fails, nothing has changed.

    It tries a free location, then short chains of moves, and then backtracks: exactly, unless that
    takes over `max_steps`.
    """
    user = problem.users[seats.user[who]]
    number = free_location(user, seats.taken)
    if number != NOBODY:
        move(problem, seats, who, number)
        return True
    if problem.control.num_cces - count_members(seats.taken) < fewest_cces(user):
        return False
    return _augment(problem, seats, who) or _backtrack(problem, seats, who, max_steps)


@inline
def can_seat(problem: Problem, seats: Seats, who: int) -> bool:
    before, found = seats.num_changes, seat(problem, seats, who, SEATING_STEPS)
    undo(problem, seats, before)
    return found


@kernel
def _backtrack(problem: Problem, seats: Seats, root: int, max_steps: int) -> bool:
    """Each seeker takes a location for good, and those that it evicts seek in turn."""
    seekers, turn, last_step = seats.seekers, 0, seats.steps + max_steps
    seekers[0].who, seekers[0].cursor, seekers[0].num_seekers = root, -1, 1
    seekers[0].num_changes = seats.num_changes
    copy_record(seekers[0].pinned, seats.closed)
    while turn >= 0 and seats.steps < last_step:
        seeker, following = seekers[turn], seekers[turn + 1]
        user = problem.users[seats.user[seeker.who]]
        undo(problem, seats, seeker.num_changes)
        seats.steps, seeker.cursor = seats.steps + 1, seeker.cursor + 1
        if seeker.cursor == 2 * user.num_locations:
            turn -= 1
            continue
        evicts = seeker.cursor >= user.num_locations
        number = seeker.cursor - evicts * user.num_locations
        cces = user.locations[number].cces
        if overlap(cces, seeker.pinned) or overlap(cces, seats.taken) != evicts:
            continue
        evict(problem, seats, user.locations[number])
        following.num_seekers = seeker.num_seekers
        for evicted in seats.changed[seeker.num_changes : seats.num_changes]:
            seekers[following.num_seekers].who = evicted
            following.num_seekers += 1
        move(problem, seats, seeker.who, number)
        turn += 1
        if turn == following.num_seekers:
            return True
        following.cursor, following.num_changes = -1, seats.num_changes
        unite(following.pinned, seeker.pinned, cces)
    undo(problem, seats, seekers[0].num_changes)
    return False


@kernel
def _augment(problem: Problem, seats: Seats, root: int) -> bool:
    """Seats `root` by a chain of moves, each onto the CCEs of one other."""
    seats.queue[0], head, tail = root, 0, 1
    while head < tail:
        who = seats.queue[head]
        for number in range(problem.users[seats.user[who]].num_locations):
            if number == seats.location[who]:
                continue
            blocker = blocker_of(seats, location_of(problem, seats, who, number), who)
            if blocker == NOBODY:
                if _follow_path(problem, seats, head, number):
                    return True
            elif blocker >= 0 and tail < _MAX_VISITS and not _is_queued(seats, tail, blocker):
                seats.queue[tail], seats.parent[tail], seats.via[tail] = blocker, head, number
                tail += 1
        head += 1
    return False


@inline
def _is_queued(seats: Seats, tail: int, who: int) -> bool:
    queued = False
    for at in range(tail):
        queued |= seats.queue[at] == who
    return queued


@inline
def _follow_path(problem: Problem, seats: Seats, at: int, number: int) -> bool:
    """Fails where two moves of the path count on the same free CCE."""
    before = seats.num_changes
    while True:
        who = seats.queue[at]
        if blocker_of(seats, location_of(problem, seats, who, number), who) != NOBODY:
            undo(problem, seats, before)
            return False
        move(problem, seats, who, number)
        if at == 0:
            return True
        at, number = seats.parent[at], seats.via[at]
