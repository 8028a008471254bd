"""Fills a draft's vacancies with contenders that look good on that chunk.

It estimates the favourites of the market eight at a time, from running sums over the RBs and a
smooth curve in place of the MCS. An estimate only decides what is tried; a metric decides the rest.
"""

import math
from typing import Annotated

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats32, Ints
from ulsched.compiled.simd import (
    as_bits,
    floats32,
    largest,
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
from ulsched.rates.link import power_share
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import add_member, may_join, slices_of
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
from ulsched.solvers.candidates.solution import Solution, Usage, count_usage, has_grant
from ulsched.solvers.market.market import CCES, FIRST_LIMIT, Market, unit_price
from ulsched.solvers.refined.local.draft import Draft
from ulsched.solvers.refined.local.rng import Rng, below
from ulsched.solvers.refined.local.tuning import (
    BLUR,
    RECRUIT_CCE_SHARE,
    RECRUIT_LOAD_SHARE,
    RECRUIT_SLICE_SHARE,
)

MAX_FAVOURITES = 64
# A real code carries about _EFFICIENCY * log2(1 + _SINR_GAP * SINR) bits in a resource element.
_EFFICIENCY, _SINR_GAP = 0.9, 0.75
_NOISE = np.random.default_rng(0).uniform(-1, 1, 512).astype(np.float32)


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
        favourites.is_free[at] = 0.0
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


@kernel
def recruit(
    problem: Problem,
    rates: Rates,
    contenders: Contenders,
    market: Market,
    favourites: Favourites,
    rng: Rng,
    draft: Draft,
    at: int,
) -> bool:
    """For one candidate of a tallied draft. Returns whether anyone joined."""
    candidate, joined = draft.candidates[at], False
    set_size = candidate.size + draft.vacancies[at] + contenders.hosts[candidate.host].size
    _estimate(problem, rates, favourites, rng, candidate, set_size)
    if candidate.size:
        count_usage(problem, contenders, draft.usage, candidate, -1)
    _charge(problem, contenders, market, favourites, draft.usage, candidate)
    for _ in range(draft.vacancies[at]):
        who = _take_best(favourites)
        if who < 0:
            break
        if may_join(contenders, candidate, who) and not _is_drafted(contenders, draft, who):
            add_member(problem, contenders, candidate, who)
            joined = True
    if candidate.size:
        count_usage(problem, contenders, draft.usage, candidate, 1)
    return joined


@inline
def _estimate(
    problem: Problem,
    rates: Rates,
    favourites: Favourites,
    rng: Rng,
    candidate: Candidate,
    set_size: int,
) -> None:
    """Each partner takes about one receive antenna's worth of the SINR."""
    start, width, num_rx = candidate.start, candidate.width, max(problem.cell.num_rx, 1)
    sharing = max(num_rx - set_size + 1, 0.5) / num_rx
    ceiling, noise_at = (
        favourites.ceiling[ceiling_index(rates.chunks, candidate)],
        below(rng, len(_NOISE) - MAX_FAVOURITES),
    )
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
        noise = load(_NOISE, noise_at + first) * BLUR + 1.0
        store(favourites.score, first, value * noise * load(favourites.is_free, first))


@inline
def _charge(
    problem: Problem,
    contenders: Contenders,
    market: Market,
    favourites: Favourites,
    others: Usage,
    candidate: Candidate,
) -> None:
    """Takes part of the prices off the scores, and rules out those that would not fit."""
    width, cces_left = candidate.width, contenders.free_cces - others.cces
    for member in range(candidate.size):
        cces_left -= contenders.items[candidate.members[member]].level
    for first in range(0, favourites.size, LANES):
        score, level = load(favourites.score, first), load(favourites.level, first)
        charged = score - level * (RECRUIT_CCE_SHARE * unit_price(market, CCES))
        store(
            favourites.score, first, where((score > 0.0) & (level <= cces_left), charged, -math.inf)
        )
    for limit in range(problem.num_limits):
        inside = rbs_inside(problem.limits[limit], candidate.start, width)
        if inside:
            room = 1.0 - others.load[limit]
            for member in range(candidate.size):
                contender = contenders.items[candidate.members[member]]
                room -= (
                    contender.load[limit]
                    * power_share(problem.users[contender.user], width)
                    * inside
                )
            price = RECRUIT_LOAD_SHARE * market.price[FIRST_LIMIT + limit]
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
            price = RECRUIT_SLICE_SHARE * unit_price(market, market.first_slice + number) * width
            if others.slice_rbs[number] + width > contenders.slice_rbs[number]:
                price = math.inf
            for first in range(0, favourites.size, LANES):
                fee = where(load(favourites.slice, first) == number, price, floats32(0.0))
                store(favourites.score, first, load(favourites.score, first) - fee)


@inline
def _take_best(favourites: Favourites) -> int:
    scores = floats32(-math.inf)
    for first in range(0, favourites.size, LANES):
        scores = maximum(load(favourites.score, first), scores)
    best, lanes = largest(scores), 0
    for first in range(0, favourites.size, LANES):
        lanes |= as_bits(load(favourites.score, first) == best) << first
    if best == -math.inf:
        return -1
    favourites.score[lowest_bit(lanes)] = -math.inf
    return favourites.contender[lowest_bit(lanes)]


@inline
def _is_drafted(contenders: Contenders, draft: Draft, who: int) -> bool:
    group, drafted = contenders.items[who].group, False
    for at in range(draft.size):
        for member in range(draft.candidates[at].size):
            drafted |= contenders.items[draft.candidates[at].members[member]].group == group
    return drafted
