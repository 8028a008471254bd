"""Who wants new data, and who of them can be scheduled at all."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Ints
from ulsched.compiled.simd import as_bits, load
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_PRESELECTED, MAX_USERS
from ulsched.model.problem import CHANNEL, NO_ESTIMATE, NO_SLICE, NOBODY, Problem, User
from ulsched.model.schedule import (
    EMPTY_BUFFER,
    INTERFERENCE_LIMIT,
    NO_CHANNEL_ESTIMATE,
    NO_FREE_RBS,
    NOT_PRESELECTED,
    OUTBID,
    PDCCH_BLOCKED,
    SINR_TOO_LOW,
    SLICE_FULL,
    ZERO_WEIGHT,
    Fixed,
)
from ulsched.rates.alone import narrowest_width
from ulsched.rates.chunks import FULL_LOAD, Chunks
from ulsched.rates.interference import one_rb_load
from ulsched.rates.link import decoded_before, power_share
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.listing import end_listing, enlist, list_hosts, start_listing
from ulsched.solvers.candidates.seats import free_location
from ulsched.solvers.grants.usage import holds_group


class Applicants:
    """The users that want new data and have an estimate, in the request's order."""

    count: int
    user: Annotated[Ints, MAX_USERS]
    #: By index in the problem: 0, or the reason why it can have no grant whatever the others get.
    obstacle: Annotated[Ints, MAX_USERS]
    #: Those of `user` that have no obstacle.
    num_viable: int
    viable: Annotated[Ints, MAX_USERS]
    #: Those that pre-selection keeps, in the order of decoding.
    pool_size: int
    pool: Annotated[Ints, MAX_PRESELECTED]
    #: The most users on a chunk that the pool is chosen for.
    pool_set_size: int


@kernel
def list_applicants(
    problem: Problem, rates: Rates, fixed: Fixed, applicants: Applicants, reasons: Ints
) -> None:
    """Gives every user that does not retransmit a reason; NOT_PRESELECTED for an applicant."""
    applicants.count = applicants.num_viable = 0
    applicants.pool_set_size = problem.cell.max_users_per_rb
    for index in range(problem.num_users):
        user = problem.users[index]
        if user.retransmits:
            continue
        if user.buffer_bits == 0.0:
            reasons[index] = EMPTY_BUFFER
        elif user.weight == 0.0:
            reasons[index] = ZERO_WEIGHT
        elif rates.link.channels.estimate[index] == NO_ESTIMATE:
            reasons[index] = NO_CHANNEL_ESTIMATE
        elif not _has_free_rb(problem, rates.chunks, user):
            reasons[index] = NO_FREE_RBS
        else:
            reasons[index], applicants.user[applicants.count] = NOT_PRESELECTED, index
            applicants.count += 1
            applicants.obstacle[index] = _obstacle(problem, rates, fixed, index)
            applicants.viable[applicants.num_viable] = index
            applicants.num_viable += applicants.obstacle[index] == 0


@inline
def _has_free_rb(problem: Problem, chunks: Chunks, user: User) -> bool:
    if not user.has_barred:
        return chunks.num_open[1] > 0
    found = 0
    for rb in range(0, problem.cell.num_rbs, LANES):
        found |= as_bits(load(chunks.run, rb) * load(user.open_run, rb) > 0.0)
    return found != 0


@inline
def _obstacle(problem: Problem, rates: Rates, fixed: Fixed, index: int) -> int:
    user, schedule = problem.users[index], fixed.schedule
    width = narrowest_width(problem, rates, schedule.used, index, False)
    if width == 0:
        return SINR_TOO_LOW
    if _may_break_limits(problem, schedule.used, user, width):
        width = narrowest_width(problem, rates, schedule.used, index, True)
        if width == 0:
            return INTERFERENCE_LIMIT
    if user.slice != NO_SLICE and width > fixed.slice_rbs_left[user.slice]:
        return SLICE_FULL
    if free_location(user, schedule.cces) == NOBODY:
        return PDCCH_BLOCKED
    return OUTBID if holds_group(problem, schedule, user.exclusion_group) else 0


@inline
def _may_break_limits(problem: Problem, used: Floats, user: User, width: int) -> bool:
    heaviest = 0.0
    for limit in range(problem.num_limits):
        heaviest = max(heaviest, one_rb_load(problem, used, user, limit))
    return heaviest * power_share(user, width) * width > FULL_LOAD


@kernel
def admit(problem: Problem, applicants: Applicants, index: int) -> None:
    pool, at = applicants.pool, applicants.pool_size
    while at > 0 and decoded_before(problem.users[index], problem.users[pool[at - 1]]):
        pool[at] = pool[at - 1]
        at -= 1
    pool[at] = index
    applicants.pool_size += 1


@kernel
def keep_pool(applicants: Applicants) -> None:
    """The others compete no longer. Those that stay are in the pool's order."""
    applicants.count, applicants.num_viable = applicants.pool_size, 0
    for at in range(applicants.pool_size):
        applicants.user[at] = applicants.viable[applicants.num_viable] = applicants.pool[at]
        applicants.num_viable += applicants.obstacle[applicants.pool[at]] == 0


@kernel
def list_antennas(
    problem: Problem, rates: Rates, fixed: Fixed, applicants: Applicants, contenders: Contenders
) -> None:
    """Each antenna of each viable applicant becomes a contender."""
    start_listing(problem, rates, fixed, contenders)
    for index in applicants.viable[: applicants.num_viable]:
        user = problem.users[index]
        enlist(problem, rates, fixed, contenders, index, user.num_antennas, user.max_rbs)
    end_listing(contenders, problem.cell.max_users_per_rb)


@kernel
def list_joiners(
    problem: Problem,
    rates: Rates,
    fixed: Fixed,
    applicants: Applicants,
    reasons: Ints,
    contenders: Contenders,
) -> None:
    """Adds the chunks that may be joined, and the users that can have nothing else."""
    list_hosts(problem, rates.link.channels, fixed, contenders)
    if contenders.num_hosts == 0:
        return
    for index in applicants.user[: applicants.count]:
        if applicants.obstacle[index]:
            _enlist_joiner(problem, rates, fixed, contenders, index)
    for index in range(problem.num_users):
        if not problem.users[index].retransmits and reasons[index] == NO_FREE_RBS:
            _enlist_joiner(problem, rates, fixed, contenders, index)
    end_listing(contenders, problem.cell.max_users_per_rb)


@kernel
def _enlist_joiner(
    problem: Problem, rates: Rates, fixed: Fixed, contenders: Contenders, index: int
) -> None:
    user, schedule = problem.users[index], fixed.schedule
    if (
        rates.link.channels.estimate[index] == CHANNEL
        and free_location(user, schedule.cces) != NOBODY
        and not holds_group(problem, schedule, user.exclusion_group)
    ):
        enlist(problem, rates, fixed, contenders, index, user.num_antennas, 0)


@kernel
def list_pool(
    problem: Problem, rates: Rates, fixed: Fixed, applicants: Applicants, pool: Contenders
) -> None:
    """Each user of the pool becomes a contender. The paper's algorithms know no PHICH."""
    start_listing(problem, rates, fixed, pool)
    pool.max_grants = problem.options.max_new_grants or MAX_USERS
    for index in applicants.pool[: applicants.pool_size]:
        max_rbs = 0 if applicants.obstacle[index] else problem.users[index].max_rbs
        enlist(problem, rates, fixed, pool, index, 1, max_rbs)
    end_listing(pool, applicants.pool_set_size)
