"""Scores the favourites of the market on a chunk, eight at a time.

A score comes from running sums over the RBs, and a smooth curve in place of the MCS. It only
decides what is tried; a metric decides the rest.
"""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats32, Ints
from ulsched.compiled.simd import (
    floats32,
    load,
    log2_1p,
    maximum,
    minimum,
    padded,
    store,
    where,
)
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_RBS
from ulsched.model.problem import Problem
from ulsched.rates.chunks import rbs_inside
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import set_load, slices_of
from ulsched.solvers.candidates.ceilings import (
    Ceilings,
    Gains,
    ceiling_index,
    ceiling_of,
    interleave,
    put_in_lane,
    sum_errors,
)
from ulsched.solvers.candidates.contender import Candidate, Contenders
from ulsched.solvers.candidates.solution import Solution, Usage, has_grant
from ulsched.solvers.market.market import CCES, FIRST_LIMIT, Market, surplus, unit_price
from ulsched.solvers.refined.local.tuning import (
    LEAST_ANTENNAS,
    PARTNER_ANTENNAS,
    SIC_PARTNER_ANTENNAS,
)

MAX_FAVOURITES = 64
# A real code carries about _EFFICIENCY * log2(1 + _SINR_GAP * SINR) bits in a resource element.
_EFFICIENCY, _SINR_GAP = 0.9, 0.75


class Favourites:
    """Arrays are by place among the favourites."""

    size: int
    contender: Annotated[Ints, MAX_FAVOURITES]
    #: 1 if it has no grant, else 0.
    is_free: Annotated[Floats32, MAX_FAVOURITES]
    #: Its value on one RB for each doubling of 1 + SINR, and what its SINR is multiplied by.
    rate: Annotated[Floats32, MAX_FAVOURITES]
    offset: Annotated[Floats32, MAX_FAVOURITES]
    full_power_rbs: Annotated[Floats32, MAX_FAVOURITES]
    level: Annotated[Floats32, MAX_FAVOURITES]
    slice: Annotated[Floats32, MAX_FAVOURITES]
    #: What it gains in the market, and so gives up by taking another chunk.
    surplus: Annotated[Floats32, MAX_FAVOURITES]
    #: On the chunk at hand: its estimated value, less what it is charged.
    score: Annotated[Floats32, MAX_FAVOURITES]
    load: Annotated[Floats32, MAX_INTERFERENCE_LIMITS, MAX_FAVOURITES]
    ceiling: Annotated[Floats32, MAX_RBS + 1, MAX_FAVOURITES]  # By index of the width.
    #: As in `Ceilings`, for each vector of favourites.
    gains: Gains
    errors: Annotated[Floats32, MAX_FAVOURITES // LANES, (MAX_RBS + 1) * LANES]


@kernel
def list_favourites(
    problem: Problem,
    rates: Rates,
    contenders: Contenders,
    ceilings: Ceilings,
    market: Market,
    ranking: Ints,
    count: int,
    favourites: Favourites,
) -> None:
    cell, favourites.size = problem.cell, count
    elements = cell.elements_per_rb
    efficiency, gap = (1.0, 1.0) if cell.gaussian else (_EFFICIENCY, _SINR_GAP)
    for at in range(padded(count)):
        who = favourites.contender[at] = ranking[min(at, count - 1)]
        contender = contenders.items[who]
        user = problem.users[contender.user]
        favourites.rate[at] = min(user.weight * ceilings.scale * elements * efficiency, 1e30)
        favourites.offset[at] = user.sinr_offset * gap
        favourites.full_power_rbs[at] = ceilings.full_power_rbs[who]
        favourites.level[at], favourites.slice[at] = contender.level, contender.slice
        favourites.is_free[at], favourites.surplus[at] = 0.0, max(surplus(market, who), 0.0)
        for limit in range(problem.num_limits):
            favourites.load[limit, at] = contender.load[limit]
        for width_index in range(rates.chunks.num_widths + contenders.num_hosts):
            favourites.ceiling[width_index, at] = ceiling_of(ceilings, who, width_index)
        put_in_lane(problem, rates, favourites.gains, at & 7, contender.channel, False)
        if at & 7 == 7:
            interleave(problem, favourites.gains)
            sum_errors(
                favourites.gains.by_rb, favourites.errors[at >> 3], cell.num_rbs, floats32(1.0)
            )


@kernel
def note_grants(contenders: Contenders, solution: Solution, favourites: Favourites) -> None:
    for at in range(favourites.size):
        favourites.is_free[at] = not has_grant(contenders, solution, favourites.contender[at])


@inline
def estimate(
    problem: Problem, rates: Rates, favourites: Favourites, candidate: Candidate, set_size: int
) -> None:
    """Each partner takes about one receive antenna's worth of the SINR."""
    start, width, num_rx = candidate.start, candidate.width, max(problem.cell.num_rx, 1)
    taken = SIC_PARTNER_ANTENNAS if problem.cell.sic else PARTNER_ANTENNAS
    sharing = max(num_rx - (set_size - 1) * taken, LEAST_ANTENNAS) / num_rx
    ceiling = favourites.ceiling[ceiling_index(rates.chunks, candidate)]
    for first in range(0, favourites.size, LANES):
        sums = favourites.errors[first >> 3]
        errors = maximum(load(sums, (start + width) * LANES) - load(sums, start * LANES), 1e-12)
        share = minimum(load(favourites.full_power_rbs, first) * (1 / width), 1.0)
        sinr = maximum(width / errors - 1.0, 1e-6) * (
            share * sharing * load(favourites.offset, first)
        )
        value = minimum(
            log2_1p(sinr) * (load(favourites.rate, first) * width), load(ceiling, first)
        )
        store(favourites.score, first, value * load(favourites.is_free, first))


@inline
def charge(
    problem: Problem,
    contenders: Contenders,
    market: Market,
    favourites: Favourites,
    others: Usage,
    candidate: Candidate,
    shares: tuple[float, float, float],
) -> None:
    """Takes parts of the prices off the scores, and rules out those that would not fit."""
    cce_share, load_share, slice_share = shares
    width, cces_left = candidate.width, contenders.free_cces - others.cces
    for member in range(candidate.size):
        cces_left -= contenders.items[candidate.members[member]].level
    for first in range(0, favourites.size, LANES):
        score, level = load(favourites.score, first), load(favourites.level, first)
        charged = score - level * (cce_share * unit_price(market, CCES))
        store(
            favourites.score, first, where((score > 0.0) & (level <= cces_left), charged, -math.inf)
        )
    for limit in range(problem.num_limits):
        inside = rbs_inside(problem.limits[limit], candidate.start, width)
        if inside:
            room = (
                1.0 - others.load[limit] - set_load(problem, contenders, candidate, limit) * inside
            )
            price = load_share * market.price[FIRST_LIMIT + limit]
            for first in range(0, favourites.size, LANES):
                share = minimum(load(favourites.full_power_rbs, first) * (1 / width), 1.0)
                added = load(favourites.load[limit], first) * share * inside
                charged = load(favourites.score, first) - added * price
                store(favourites.score, first, where(added <= room + 1e-6, charged, -math.inf))
    for number in range(problem.num_slices):
        if (
            not (slices_of(contenders, candidate) | contenders.hosts[candidate.host].slices)
            >> number
            & 1
        ):
            price = slice_share * unit_price(market, market.first_slice + number) * width
            if others.slice_rbs[number] + width > contenders.slice_rbs[number]:
                price = math.inf
            for first in range(0, favourites.size, LANES):
                fee = where(load(favourites.slice, first) == number, price, floats32(0.0))
                store(favourites.score, first, load(favourites.score, first) - fee)
