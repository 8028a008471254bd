"""Turns a search's result into grants: exact rates, no wasted width, and pilots."""

from ulsched.compiled.bitsets import toggle
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.model.problem import NOBODY, Problem
from ulsched.model.schedule import Chunk, Fixed, Schedule
from ulsched.rates.exact import rate_chunk
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import Incumbent
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.grants.phich import DROPPED
from ulsched.solvers.grants.shifts import Shifts, assign_shifts
from ulsched.solvers.grants.trimming import Trimming, trim_all
from ulsched.solvers.grants.usage import insert_grant, sum_up


class Grants:
    trimming: Trimming
    shifts: Shifts


@kernel
def make_grants(
    problem: Problem,
    rates: Rates,
    fixed: Fixed,
    contenders: Contenders,
    chosen: Incumbent,
    work: Grants,
    schedule: Schedule,
) -> None:
    """The schedule has the fixed chunks first. Dropping a user starts the rating over."""
    _list_chunks(problem, fixed, contenders, chosen, schedule)
    while True:
        all_served = True
        for chunk in schedule.chunks[: schedule.num_chunks]:
            all_served &= _rate(problem, rates, chunk)
        if all_served:
            trim_all(problem, rates, work.trimming, schedule, fixed.schedule.num_chunks)
            if assign_shifts(problem, fixed, schedule, work.shifts):
                break
        _remove_dropped(fixed, schedule)
    copy_record(schedule.cces, fixed.schedule.cces)
    for chunk in schedule.chunks[: schedule.num_chunks]:
        for grant in chunk.grants[: chunk.size]:
            user = problem.users[grant.user]
            if not user.retransmits:
                toggle(schedule.cces, user.locations[grant.location].cces)
    sum_up(problem, schedule)


@inline
def _list_chunks(
    problem: Problem, fixed: Fixed, contenders: Contenders, chosen: Incumbent, schedule: Schedule
) -> None:
    schedule.num_chunks = fixed.schedule.num_chunks
    for number in range(schedule.num_chunks):
        copy_record(schedule.chunks[number], fixed.schedule.chunks[number])
    for candidate in chosen.candidates[: chosen.size]:
        if candidate.host:
            chunk = schedule.chunks[contenders.hosts[candidate.host].chunk]
        else:
            chunk = schedule.chunks[schedule.num_chunks]
            chunk.start, chunk.width, chunk.size = candidate.start, candidate.width, 0
            schedule.num_chunks += 1
        for member in range(candidate.size):
            grant = insert_grant(problem, chunk, contenders.items[candidate.members[member]].user)
            grant.location = candidate.locations[member]


@inline
def _rate(problem: Problem, rates: Rates, chunk: Chunk) -> bool:
    """Fails only where float32 saw an SINR that is just out of reach; the lightest then leaves."""
    lightest = NOBODY
    for member in range(chunk.size - 1, -1, -1):
        grant = chunk.grants[member]
        if not problem.users[grant.user].retransmits:
            grant.served_bits, grant.shift, lightest = 0.0, 0, member
    if lightest == NOBODY or rate_chunk(problem, rates, chunk, chunk.start, chunk.width):
        return True
    chunk.grants[lightest].shift = DROPPED
    return False


@kernel
def _remove_dropped(fixed: Fixed, schedule: Schedule) -> None:
    num_chunks = 0
    for number in range(schedule.num_chunks):
        chunk, size = schedule.chunks[number], 0
        for member in range(chunk.size):
            copy_record(chunk.grants[size], chunk.grants[member])
            size += chunk.grants[size].shift != DROPPED
        chunk.size = size
        # Retransmissions that are alone again have their own SINRs again.
        is_alone = number < fixed.schedule.num_chunks and size == fixed.schedule.chunks[number].size
        copy_record(
            schedule.chunks[num_chunks], fixed.schedule.chunks[number] if is_alone else chunk
        )
        num_chunks += size > 0
    schedule.num_chunks = num_chunks
