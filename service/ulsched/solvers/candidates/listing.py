"""Fills in the `Contenders`."""

import math

from ulsched.compiled.bitsets import count_members, toggle
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.simd import padded, store
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_USERS
from ulsched.model.problem import CHANNEL, NO_SLICE, Problem, slice_set
from ulsched.model.schedule import Chunk, Fixed
from ulsched.rates.interference import one_rb_load
from ulsched.rates.state import Rates
from ulsched.rates.whitening import Channels, estimate_on
from ulsched.solvers.candidates.contender import Contenders, Host
from ulsched.solvers.candidates.seats import fewest_cces


@kernel
def start_listing(problem: Problem, rates: Rates, fixed: Fixed, contenders: Contenders) -> None:
    control = problem.control
    contenders.size = contenders.num_leaders = contenders.num_hosts = 0
    contenders.max_grants = min(problem.options.max_new_grants or MAX_USERS, fixed.free_phich)
    copy_record(contenders.closed_cces, control.occupied)
    toggle(contenders.closed_cces, fixed.schedule.cces)
    contenders.free_cces = control.num_cces - count_members(contenders.closed_cces)
    for number in range(problem.num_slices):
        contenders.slice_rbs[number] = max(fixed.slice_rbs_left[number], 0)
    for limit in range(padded(problem.num_limits)):
        contenders.limit_start[limit] = problem.limits[limit].start
        contenders.limit_end[limit] = problem.limits[limit].end if limit < problem.num_limits else 0
    width_index = widest = 0
    for rbs in range(problem.cell.num_rbs + 1):
        if width_index < rates.chunks.num_widths and rates.chunks.widths[width_index] == rbs:
            widest = rbs
            width_index += 1
        contenders.widest[rbs] = widest


@inline
def _find_group(problem: Problem, contenders: Contenders, index: int) -> int:
    group = problem.users[index].exclusion_group
    if group:
        for at in range(contenders.num_leaders):
            leader = contenders.leaders[at]
            if problem.users[contenders.items[leader].user].exclusion_group == group:
                return leader
        contenders.leaders[contenders.num_leaders] = contenders.size
        contenders.num_leaders += 1
    return contenders.size


@kernel
def enlist(
    problem: Problem,
    rates: Rates,
    fixed: Fixed,
    contenders: Contenders,
    index: int,
    num_antennas: int,
    max_rbs: int,
) -> None:
    """Adds a contender for each of a user's first antennas."""
    user, group = problem.users[index], _find_group(problem, contenders, index)
    if user.slice != NO_SLICE:
        max_rbs = min(max_rbs, contenders.slice_rbs[user.slice])
    for antenna in range(num_antennas):
        contender = contenders.items[contenders.size]
        contenders.size += 1
        contender.user, contender.group, contender.slice = index, group, user.slice
        contender.channel = rates.link.channels.first_channel[index] + antenna
        contender.pairs = rates.link.channels.estimate[index] == CHANNEL
        contender.max_rbs = max_rbs if contenders.max_grants else 0
        contender.level = fewest_cces(user)
        for first in range(0, problem.num_limits, LANES):
            store(contender.load, first, 0.0)
        for limit in range(problem.num_limits):
            contender.load[limit] = one_rb_load(problem, fixed.schedule.used, user, limit)


@kernel
def end_listing(contenders: Contenders, max_set: int) -> None:
    num_pairing = 0
    for who in range(contenders.size):
        contender = contenders.items[who]
        is_new_user = who == 0 or contender.user != contenders.items[who - 1].user
        num_pairing += contender.pairs and is_new_user
    contenders.max_set = max(min(max_set, num_pairing, contenders.max_grants), 1)


@kernel
def list_hosts(problem: Problem, channels: Channels, fixed: Fixed, contenders: Contenders) -> None:
    hosts = contenders.hosts
    for number in range(fixed.schedule.num_chunks if contenders.max_grants else 0):
        chunk = fixed.schedule.chunks[number]
        if chunk.size < problem.cell.max_users_per_rb and _is_joinable(problem, channels, chunk):
            at = contenders.num_hosts = contenders.num_hosts + 1
            while at > 1 and hosts[at - 1].width < chunk.width:
                copy_record(hosts[at], hosts[at - 1])
                at -= 1
            _describe_host(problem, chunk, number, hosts[at])
    for rb in range(problem.cell.num_rbs):
        contenders.host_at[rb] = 0
    for at in range(1, contenders.num_hosts + 1):
        for rb in range(hosts[at].start, hosts[at].start + hosts[at].width):
            contenders.host_at[rb] = at


@inline
def _is_joinable(problem: Problem, channels: Channels, chunk: Chunk) -> bool:
    joinable = True
    for grant in chunk.grants[: chunk.size]:
        joinable &= problem.users[grant.user].retransmission.min_sinr < math.inf
        joinable &= estimate_on(problem, channels, grant.user, chunk.start, chunk.width) == CHANNEL
    return joinable


@inline
def _describe_host(problem: Problem, chunk: Chunk, number: int, host: Host) -> None:
    host.chunk, host.start, host.width, host.size = number, chunk.start, chunk.width, chunk.size
    host.places, host.slices = problem.cell.max_users_per_rb - chunk.size, 0
    for member in range(chunk.size):
        host.users[member] = chunk.grants[member].user
        host.slices |= slice_set(problem.users[chunk.grants[member].user])
