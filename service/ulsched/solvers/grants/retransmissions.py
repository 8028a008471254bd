"""Places HARQ retransmissions, before anything else."""

from ulsched.compiled.bitsets import clear
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Ints
from ulsched.model.clock import Clock
from ulsched.model.limits import MAX_PILOTS, MAX_USERS
from ulsched.model.problem import CHANNEL, NO_ESTIMATE, NOBODY, Problem, User
from ulsched.model.schedule import NO_PDCCH, RETRANSMISSION_BLOCKED, Chunk, Fixed
from ulsched.rates.exact import effective_sinr
from ulsched.rates.interference import interference
from ulsched.rates.link import Link, first_antenna, set_member
from ulsched.rates.whitening import Channels, estimate_on
from ulsched.solvers.candidates.seats import free_location
from ulsched.solvers.grants.packing import Admission, place_most
from ulsched.solvers.grants.phich import mark_phich, phich_is_free
from ulsched.solvers.grants.relocation import Relocations, book, find_chunk, value_free_rbs
from ulsched.solvers.grants.usage import insert_grant, sum_up

_RESERVED = -1
# Rounds in which a relocation may leave its chunk for any better one. Later it must gain in the
# interference limits or the barred RBs, which cannot go on for ever.
_FREE_ROUNDS = 2


class Retransmissions:
    relocations: Relocations
    packing: Admission


@kernel
def place_retransmissions(
    problem: Problem, link: Link, work: Retransmissions, clock: Clock, fixed: Fixed, reasons: Ints
) -> None:
    """All that can keep their RBs come first; `reasons` gets 0 or RETRANSMISSION_BLOCKED."""
    schedule, relocations = fixed.schedule, work.relocations
    _start(problem, fixed)
    relocations.count = 0
    for index in range(problem.num_users):
        user, old = problem.users[index], problem.users[index].retransmission
        reasons[index] = 0
        if not user.retransmits:
            continue
        if _can_stay(problem, fixed, user):
            _grant(problem, fixed, index, old.start, old.shift, NO_PDCCH)
        else:
            relocation = relocations.items[relocations.count]
            relocation.user, relocation.width, relocation.site.start = index, old.width, NOBODY
            relocations.count += 1
    if relocations.count:
        _move(problem, link.channels, work, clock, fixed, reasons)
    sum_up(problem, schedule)
    for number in range(problem.num_slices):
        left = problem.slices[number].max_rbs - schedule.slice_rbs[number]
        fixed.slice_rbs_left[number] = max(left, 0)
    for number in range(schedule.num_chunks):
        _estimate_sinr(problem, link, schedule.chunks[number])


@inline
def _start(problem: Problem, fixed: Fixed) -> None:
    control = problem.control
    fixed.schedule.num_chunks = 0
    clear(fixed.schedule.cces)
    for rb in range(problem.cell.num_rbs):
        fixed.taken[rb] = _RESERVED * problem.cell.reserved[rb]
    fixed.free_phich = control.num_phich_groups * MAX_PILOTS or 2 * MAX_USERS
    for resource in range(control.num_phich_groups * MAX_PILOTS):
        fixed.phich_taken[resource] = control.occupied_phich[resource]
        fixed.free_phich -= control.occupied_phich[resource]


@inline
def _can_stay(problem: Problem, fixed: Fixed, user: User) -> bool:
    old = user.retransmission
    if old.needs_pdcch or not phich_is_free(problem, fixed.phich_taken, old.start, old.shift):
        return False
    if fixed.taken[old.start] <= 0:
        taken = 0
        for rb in range(old.start, old.start + old.width):
            taken |= fixed.taken[rb]
        return taken == 0
    chunk = fixed.schedule.chunks[fixed.taken[old.start] - 1]
    together = chunk.start == old.start and chunk.width == old.width
    for member in range(chunk.size):
        together &= chunk.grants[member].shift != old.shift
    return together


@kernel
def _move(
    problem: Problem,
    channels: Channels,
    work: Retransmissions,
    clock: Clock,
    fixed: Fixed,
    reasons: Ints,
) -> None:
    """First as many as fit, and then each to the best chunk that the others leave it."""
    relocations = work.relocations
    sum_up(problem, fixed.schedule)
    _forget_relocated_loads(problem, fixed, relocations)
    value_free_rbs(problem, channels, fixed, relocations)
    place_most(problem, channels, fixed, relocations, work.packing, clock)
    rounds = 0
    while relocations.count > 1 and _improve(
        problem, channels, fixed, relocations, rounds >= _FREE_ROUNDS
    ):
        rounds += 1
    for number in range(relocations.count):
        relocation, site = relocations.items[number], relocations.items[number].site
        if site.start == NOBODY:
            reasons[relocation.user] = RETRANSMISSION_BLOCKED
        else:
            _grant(problem, fixed, relocation.user, site.start, site.shift, site.location)


@inline
def _forget_relocated_loads(problem: Problem, fixed: Fixed, relocations: Relocations) -> None:
    for limit in range(problem.num_limits):
        relocations.used[limit] = fixed.schedule.used[limit]


@kernel
def _improve(
    problem: Problem, channels: Channels, fixed: Fixed, relocations: Relocations, must_gain: bool
) -> bool:
    """One round. If the search was cut off, a blocked relocation may find room here too."""
    changed = False
    _forget_relocated_loads(problem, fixed, relocations)
    for number in range(relocations.count):
        relocation, site = relocations.items[number], relocations.items[number].site
        user = problem.users[relocation.user]
        if site.start != NOBODY:
            book(problem, fixed, relocations, relocation, False)
        else:
            site.location = free_location(user, fixed.schedule.cces)
        if site.location != NOBODY and relocation.width <= relocations.free_rbs:
            changed |= find_chunk(problem, channels, fixed, relocations, relocation, must_gain)
        if site.start != NOBODY:
            book(problem, fixed, relocations, relocation, True)
            for limit in range(problem.num_limits):
                relocations.used[limit] += interference(
                    problem, user, site.start, relocation.width, limit
                )
    return changed


@kernel
def _grant(
    problem: Problem, fixed: Fixed, index: int, start: int, shift: int, location: int
) -> None:
    schedule, old = fixed.schedule, problem.users[index].retransmission
    if fixed.taken[start] <= 0:
        chunk = schedule.chunks[schedule.num_chunks]
        chunk.start, chunk.width, chunk.size = start, old.width, 0
        schedule.num_chunks += 1
        for rb in range(start, start + old.width):
            fixed.taken[rb] = schedule.num_chunks
    grant = insert_grant(problem, schedule.chunks[fixed.taken[start] - 1], index)
    grant.shift, grant.location, grant.served_bits = shift, location, 0.0
    grant.antenna, grant.mcs = old.antenna, old.mcs
    mark_phich(problem, fixed.phich_taken, start, shift, True)
    fixed.free_phich -= 1


@inline
def _estimate_sinr(problem: Problem, link: Link, chunk: Chunk) -> None:
    """Only users whose phases are known can be counted as interferers. No estimate reads 0 dB."""
    for member in range(chunk.size):
        grant, place = chunk.grants[member], 0
        own = estimate_on(problem, link.channels, grant.user, chunk.start, chunk.width)
        link.size = 0
        for other in range(chunk.size):
            index = chunk.grants[other].user
            if other == member:
                place = link.size
            theirs = estimate_on(problem, link.channels, index, chunk.start, chunk.width)
            if other == member or own == theirs == CHANNEL:
                set_member(
                    problem,
                    link,
                    link.size,
                    index,
                    first_antenna(problem, link, index),
                    chunk.width,
                )
                link.size += 1
        grant.sinr = 1.0
        if own != NO_ESTIMATE:
            grant.sinr = effective_sinr(problem.cell, link, place, chunk.start, chunk.width)
