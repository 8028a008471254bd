"""The grants of a schedule: what they use and are worth."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.model.problem import NO_ESTIMATE, Problem, slice_set
from ulsched.model.schedule import Chunk, Grant, Schedule
from ulsched.model.worth import worth
from ulsched.rates.interference import interference
from ulsched.rates.link import decoded_before
from ulsched.rates.whitening import Channels


@inline
def is_waiting(problem: Problem, channels: Channels, index: int) -> bool:
    """Whether a user wants new data and has an estimate."""
    user = problem.users[index]
    wants_data = not user.retransmits and user.buffer_bits > 0.0 and user.weight > 0.0
    return wants_data and channels.estimate[index] != NO_ESTIMATE


@inline
def chunk_value(problem: Problem, chunk: Chunk) -> float:
    value = 0.0
    for member in range(chunk.size):
        grant = chunk.grants[member]
        value += worth(problem.users[grant.user], grant.served_bits)
    return value


@inline
def holds_group(problem: Problem, schedule: Schedule, group: int) -> bool:
    """Whether a user of this exclusion group has a grant. Group 0 is none."""
    if group == 0:
        return False
    for number in range(schedule.num_chunks):
        chunk = schedule.chunks[number]
        for member in range(chunk.size):
            if problem.users[chunk.grants[member].user].exclusion_group == group:
                return True
    return False


@inline
def insert_grant(problem: Problem, chunk: Chunk, index: int) -> Grant:
    """Makes room for a user at its place in the order of decoding. The caller fills in the rest."""
    at = chunk.size
    while at > 0 and decoded_before(problem.users[index], problem.users[chunk.grants[at - 1].user]):
        copy_record(chunk.grants[at], chunk.grants[at - 1])
        at -= 1
    chunk.size += 1
    chunk.grants[at].user = index
    return chunk.grants[at]


@kernel
def sum_up(problem: Problem, schedule: Schedule) -> None:
    """Sets the weighted bits, and the use of each limit and slice, from the chunks."""
    schedule.weighted_bits = 0.0
    for limit in range(problem.num_limits):
        schedule.used[limit] = 0.0
    for each in range(problem.num_slices):
        schedule.slice_rbs[each] = 0
    for number in range(schedule.num_chunks):
        chunk = schedule.chunks[number]
        schedule.weighted_bits += chunk_value(problem, chunk)
        slices = 0
        for grant in chunk.grants[: chunk.size]:
            user = problem.users[grant.user]
            slices |= slice_set(user)
            for limit in range(problem.num_limits):
                schedule.used[limit] += interference(problem, user, chunk.start, chunk.width, limit)
        for each in range(problem.num_slices):
            schedule.slice_rbs[each] += chunk.width * (slices >> each & 1)
