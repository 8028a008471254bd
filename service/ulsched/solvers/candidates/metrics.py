"""The metric of a candidate on demand, in float32 and never below the true value."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.simd import floats32, largest, load, maximum, minimum, padded, store, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.problem import NOBODY, Problem
from ulsched.model.worth import discounted, worth
from ulsched.rates.adaptation import adapt_one
from ulsched.rates.chunks import FULL_LOAD, rbs_inside_from
from ulsched.rates.link import Link, decoded_before, first_antenna, set_member
from ulsched.rates.receiver import receive
from ulsched.rates.spreading import spread_one
from ulsched.rates.state import Rates, fill_first_rows
from ulsched.solvers.candidates.candidate import set_load
from ulsched.solvers.candidates.contender import Candidate, Contenders, Host

# Float32 must not rule out a join that is legal. The exact rates decide.
_ROUNDING = 1 + 1e-5


@inline
def link_candidate(
    problem: Problem, link: Link, contenders: Contenders, candidate: Candidate
) -> None:
    link.size = candidate.size
    for member in range(candidate.size):
        contender = contenders.items[candidate.members[member]]
        set_member(problem, link, member, contender.user, contender.channel, candidate.width)


@kernel
def _link_host(problem: Problem, link: Link, host: Host) -> None:
    """Adds its retransmissions, each at its place in the order of decoding."""
    for index in host.users[: host.size]:
        at = link.size
        while at > 0 and decoded_before(problem.users[index], problem.users[link.user[at - 1]]):
            set_member(problem, link, at, link.user[at - 1], link.channel[at - 1], host.width)
            at -= 1
        set_member(problem, link, at, index, first_antenna(problem, link, index), host.width)
        link.size += 1


@kernel
def metric(problem: Problem, rates: Rates, contenders: Contenders, candidate: Candidate) -> float:
    """Its weighted bits, or 0 if a member would serve none or a retransmission lose its SINR."""
    start, width, link = candidate.start, candidate.width, rates.link
    link_candidate(problem, link, contenders, candidate)
    if candidate.host:
        _link_host(problem, link, contenders.hosts[candidate.host])
    receive(problem.cell, link, start, start + width)
    rates.num_metrics += 1
    value, exists, member = 0.0, True, 0
    for at in range(link.size):
        user, sinr = problem.users[link.user[at]], spread_one(link.terms[at], start, width)
        if user.retransmits:
            exists &= sinr * _ROUNDING >= user.retransmission.min_sinr
        else:
            bits = adapt_one(problem.cell, rates.ladders, user, start, width, sinr)
            rates.bits[member], member = bits, member + 1
            value, exists = value + worth(user, bits), exists & (bits > 0.0)
    return value if exists else 0.0


@inline
def fill_bit_rows(
    problem: Problem,
    rates: Rates,
    contenders: Contenders,
    candidate: Candidate,
    count: int,
    first: int,
    end: int,
) -> None:
    """`rates.rows`: the linked candidate's bits, were its chunk to start from `first` up to `end`.

    They are `discounted`, so a member's weight times them is its worth. Every member has zero where
    the candidate does not exist. It fills the first `count` rows, and the caller any other.
    """
    width, rows = candidate.width, rates.rows
    fill_first_rows(problem, rates, count, width, first, end)
    limits = 0  # Those that it could overfill by itself.
    for limit in range(problem.num_limits):
        rb_load = set_load(problem, contenders, candidate, limit)
        if rb_load * width > FULL_LOAD:
            limits, rates.most_rbs[limit] = limits | 1 << limit, int(FULL_LOAD / rb_load)
    for start in range(first, end if limits or candidate.size > 1 else first, LANES):
        least, left = floats32(1.0), limits
        for member in range(candidate.size):
            least = minimum(load(rows[member], start), least)
        while left:
            inside = rbs_inside_from(problem.limits[lowest_bit(left)], start, width)
            least = where(inside > rates.most_rbs[lowest_bit(left)], 0.0, least)
            left &= left - 1
        for member in range(candidate.size):
            store(rows[member], start, where(least > 0.0, load(rows[member], start), 0.0))
    for member in range(count):
        user = problem.users[rates.link.user[member]]
        for start in range(first, end if user.num_queues else first, LANES):
            store(rows[member], start, discounted(user, load(rows[member], start)))


@inline
def single_row(
    problem: Problem, rates: Rates, contenders: Contenders, who: int, channel: int, width_index: int
) -> int:
    """Where the row of a contender alone on a channel starts in `rates.singles.bits`."""
    if not has_single_row(rates, channel, width_index):
        _add_single_row(problem, rates, contenders, who, channel, width_index)
    return int(rates.singles.row_at[channel, width_index])


@inline
def has_single_row(rates: Rates, channel: int, width_index: int) -> bool:
    singles = rates.singles
    return singles.is_listed[channel] != 0 and singles.row_at[channel, width_index] != NOBODY


@inline
def fill_single_row(
    problem: Problem, rates: Rates, contenders: Contenders, who: int, channel: int, width: int
) -> None:
    """Into `rates.rows[0]`."""
    alone = contenders.alone
    alone.width, alone.size, alone.members[0], rates.link.size = width, 1, who, 1
    set_member(problem, rates.link, 0, contenders.items[who].user, channel, width)
    fill_bit_rows(problem, rates, contenders, alone, 1, 0, problem.cell.num_rbs - width + 1)


@kernel
def _add_single_row(
    problem: Problem, rates: Rates, contenders: Contenders, who: int, channel: int, width_index: int
) -> None:
    singles, width = rates.singles, rates.chunks.widths[width_index]
    for other in range(0 if singles.is_listed[channel] else rates.chunks.num_widths):
        singles.row_at[channel, other] = NOBODY
    fill_single_row(problem, rates, contenders, who, channel, width)
    end, most = problem.cell.num_rbs - width + 1, floats32(0.0)
    for start in range(0, end, LANES):
        store(singles.bits, singles.used + start, load(rates.rows[0], start))
        most = maximum(load(rates.rows[0], start), most)
    singles.row_at[channel, width_index] = singles.used
    singles.most[channel, width_index] = largest(most)
    singles.is_listed[channel], singles.used = True, singles.used + padded(end)
    rates.num_metrics += end
