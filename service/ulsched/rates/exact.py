"""The rates of one chosen chunk, in float64, so that no rounding of the search reaches a grant."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.simd import floats64, lane_numbers, load, store, total, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.problem import Cell, Problem
from ulsched.model.schedule import Chunk
from ulsched.model.worth import worth
from ulsched.rates.adaptation import adapt_exactly
from ulsched.rates.elimination import eliminate, num_interferers
from ulsched.rates.link import Link, link_chunk, next_antennas
from ulsched.rates.state import Rates

# A narrower chunk serves "the same" Gaussian bits up to float64 rounding.
_ROUNDING = 1 - 1e-14


@kernel
def effective_sinr(cell: Cell, link: Link, member: int, start: int, width: int) -> float:
    if num_interferers(cell, link, member) == 0:
        for rb in range(start, start + width, LANES):
            store(
                link.sinr,
                rb,
                load(link.channels.gain[link.channel[member]], rb) * link.share[member],
            )
    else:
        eliminate(cell, link, member, start, start + width)
    signal, error = floats64(0.0), floats64(0.0)
    for rb in range(start, start + width, LANES):
        sinr, inside = load(link.sinr, rb), lane_numbers() < start + width - rb
        reciprocal = 1.0 / (sinr + 1.0)
        signal += where(inside, sinr * reciprocal, 0.0)
        error += where(inside, reciprocal, 0.0)
    return total(signal) / total(error)


@kernel
def rate_chunk(problem: Problem, rates: Rates, chunk: Chunk, start: int, width: int) -> bool:
    """Moves `chunk` to these RBs, if some antennas there serve each member no less, and not zero.

    Among such antennas it takes the best. A retransmission must keep its `min_sinr` instead.
    """
    best, found = 0.0, False
    link_chunk(problem, rates.link, chunk, width)
    copy_record(rates.trial, chunk)
    rates.trial.start, rates.trial.width = start, width
    for member in range(chunk.size):
        rates.least_bits[member] = chunk.grants[member].served_bits * _ROUNDING
    while True:
        value = _rate_trial(problem, rates)
        if value >= 0.0 and (value > best or not found):
            best, found = value, True
            copy_record(chunk, rates.trial)
        if not next_antennas(problem, rates.link):
            return found


@inline
def _rate_trial(problem: Problem, rates: Rates) -> float:
    """Its worth on the link's antennas, or -1 if a member does not get enough."""
    cell, link, trial, value = problem.cell, rates.link, rates.trial, 0.0
    for member in range(trial.size):
        grant, user = trial.grants[member], problem.users[link.user[member]]
        grant.antenna = link.channel[member] - link.channels.first_channel[grant.user]
        grant.sinr = effective_sinr(cell, link, member, trial.start, trial.width)
        if user.retransmits:
            if grant.sinr < user.retransmission.min_sinr:
                return -1.0
            continue
        grant.served_bits, grant.mcs = adapt_exactly(
            cell, rates.ladders, user, trial.start, trial.width, grant.sinr
        )
        if grant.served_bits == 0.0 or grant.served_bits < rates.least_bits[member]:
            return -1.0
        value += worth(user, grant.served_bits)
    return value
