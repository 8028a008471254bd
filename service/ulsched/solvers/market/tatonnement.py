"""Settles the market: a price rises while its resource is short, and falls while it is not."""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.simd import as_bits, floats32, load, maximum, minimum, padded, store, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.clock import Clock, rings
from ulsched.model.problem import Problem
from ulsched.rates.chunks import Chunks, thin_widths
from ulsched.rates.link import power_share
from ulsched.solvers.candidates.ceilings import Ceilings, ceiling_of
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.market.market import (
    CCES,
    FIRST_LIMIT,
    GRANTS,
    ZONE_CODE,
    Market,
    num_zones,
    surplus,
    tariff,
    total_price,
    unit_price,
    wanted_index,
)
from ulsched.solvers.market.tuning import (
    FIRST_FACTOR,
    FIRST_OTHER_PRICE,
    FIRST_RB_PRICE,
    FULL_STEP_EXCESS,
    GREATEST_FACTOR,
    LEAST_FACTOR,
    MARKET_ROUNDS,
    OFFER_GROWTH,
    STEP_DECAY,
    STEP_GROWTH,
)

_LEAST_PRICE = 1e-30


@kernel
def settle_market(
    problem: Problem,
    chunks: Chunks,
    contenders: Contenders,
    ceilings: Ceilings,
    market: Market,
    clock: Clock,
    alarm_ns: int,
) -> None:
    _list_resources(problem, chunks, contenders, market)
    _list_needs(problem, contenders, market)
    _guess_prices(chunks, contenders, ceilings, market)
    market.num_offers = thin_widths(chunks, OFFER_GROWTH, market.offers)
    least = math.inf
    for number in range(MARKET_ROUNDS):
        bound = _trade(problem, chunks, contenders, ceilings, market)
        if bound <= least:
            least = bound
            for resource in range(market.num_resources):
                market.best_price[resource] = market.price[resource]
        if number & 3 == 3 and rings(clock, alarm_ns):
            break
        _adjust_prices(market)
    for resource in range(market.num_resources):
        market.price[resource] = market.best_price[resource]
    market.num_offers = thin_widths(chunks, 1.0, market.offers)
    market.bound = _trade(problem, chunks, contenders, ceilings, market)
    market.rb_price = 0.0
    for resource in range(market.first_zone, market.num_resources):
        market.rb_price += market.price[resource] / chunks.num_open[1]


@inline
def _list_resources(
    problem: Problem, chunks: Chunks, contenders: Contenders, market: Market
) -> None:
    market.first_slice = FIRST_LIMIT + problem.num_limits
    market.first_zone = market.num_resources = market.first_slice + problem.num_slices
    market.unit[GRANTS] = 1 / max(contenders.max_grants, 1)
    market.unit[CCES] = 1 / max(contenders.free_cces, 1)
    for limit in range(problem.num_limits):
        market.unit[FIRST_LIMIT + limit] = 1.0
    for number in range(problem.num_slices):
        units = max(contenders.slice_rbs[number], 1) * contenders.max_set
        market.unit[market.first_slice + number] = 1 / units
    for rb in range(problem.cell.num_rbs):
        if chunks.run[rb] > 0:
            market.zone_of[rb] = _find_zone(problem, market, rb)
            market.demand[market.first_zone + market.zone_of[rb]] += contenders.max_set
    for resource in range(market.first_zone, market.num_resources):
        market.unit[resource] = 1 / market.demand[resource]


@inline
def _find_zone(problem: Problem, market: Market, rb: int) -> int:
    limits, count = 0, num_zones(market)
    for limit in range(problem.num_limits):
        limits |= (problem.limits[limit].start <= rb < problem.limits[limit].end) << limit
    for zone in range(count):
        if market.zone_limits[zone] == limits:
            return zone
    market.zone_limits[count] = limits
    market.demand[market.num_resources] = 0.0
    market.num_resources += 1
    return count


@inline
def _list_needs(problem: Problem, contenders: Contenders, market: Market) -> None:
    for at in range(padded(contenders.size)):
        contender = contenders.items[min(at, contenders.size - 1)]
        market.level[at], market.slice[at] = contender.level, contender.slice
        market.places[at] = 1 if contender.pairs else contenders.max_set
        market.buyer_of[at] = -1
        for limit in range(problem.num_limits):
            market.load[limit, at] = contender.load[limit]


@inline
def _guess_prices(
    chunks: Chunks, contenders: Contenders, ceilings: Ceilings, market: Market
) -> None:
    """From the harmonic mean of the values of one RB, which a heavy contender does not sway."""
    reciprocals = count = 0.0
    for contender in range(contenders.size):
        if ceiling_of(ceilings, contender, 0) > 0.0:
            reciprocals += 1 / ceiling_of(ceilings, contender, 0)
            count += 1
    rb_value = count / reciprocals if count else 1.0
    band_value = rb_value * chunks.num_open[1] * contenders.max_set
    for resource in range(market.num_resources):
        market.price[resource] = FIRST_OTHER_PRICE * band_value
        if resource >= market.first_zone:
            market.price[resource] = FIRST_RB_PRICE * rb_value / market.unit[resource]
        market.factor[resource], market.was_short[resource] = FIRST_FACTOR, -1
    if contenders.max_grants >= contenders.size:
        market.price[GRANTS] = 0.0
    if contenders.free_cces == 0:
        market.price[CCES] = 0.0


@kernel
def _trade(
    problem: Problem, chunks: Chunks, contenders: Contenders, ceilings: Ceilings, market: Market
) -> float:
    """Lets everyone choose, and returns the bound at these prices for the widths on offer."""
    market.num_buyers = 0
    for first in range(0, contenders.size, LANES):
        _choose(problem, chunks, ceilings, market, first)
    for first in range(0, contenders.size, LANES):
        fees = load(market.level, first) * unit_price(market, CCES)
        lanes = as_bits(load(market.gain, first) > fees)
        while lanes:
            _enlist(contenders, market, first + lowest_bit(lanes))
            lanes &= lanes - 1
    for resource in range(market.num_resources):
        market.demand[resource] = 0.0
    bound = total_price(market)
    for at in range(market.num_buyers):
        group = market.buyers[at]
        buyer = market.buyer_of[group]
        market.buyer_of[group] = -1
        bound += surplus(market, buyer)
        _add_demand(problem, chunks, contenders, market, buyer)
    return bound


@inline
def _choose(
    problem: Problem, chunks: Chunks, ceilings: Ceilings, market: Market, first: int
) -> None:
    values, full_power_rbs = ceilings.value[first >> 3], load(ceilings.full_power_rbs, first)
    best, choice = floats32(-math.inf), floats32(0.0)
    for zone in range(num_zones(market)):
        rb_price, power_price = tariff(problem, market, first, zone)
        for offer in range(market.num_offers):
            width_index = market.offers[offer]
            width, value = floats32(chunks.widths[width_index]), load(values, width_index * LANES)
            gain = value - width * rb_price - minimum(width, full_power_rbs) * power_price
            gain = where(value > 0.0, gain, -math.inf)
            choice = where(gain > best, ZONE_CODE * zone + width_index, choice)
            best = maximum(gain, best)
            if width_index + 1 >= ceilings.num_rising[first >> 3]:
                break
    store(market.gain, first, best - unit_price(market, GRANTS))
    store(market.choice, first, choice)


@inline
def _enlist(contenders: Contenders, market: Market, contender: int) -> None:
    """Of a group only the one that gains most buys."""
    group = contenders.items[contender].group
    rival = market.buyer_of[group]
    if rival < 0:
        market.buyers[market.num_buyers] = group
        market.num_buyers += 1
    if rival < 0 or surplus(market, contender) > surplus(market, rival):
        market.buyer_of[group] = contender


@inline
def _add_demand(
    problem: Problem, chunks: Chunks, contenders: Contenders, market: Market, buyer: int
) -> None:
    contender, zone = contenders.items[buyer], int(market.choice[buyer]) // ZONE_CODE
    width = chunks.widths[wanted_index(market, buyer)]
    market.demand[GRANTS] += 1.0
    market.demand[CCES] += contender.level
    market.demand[market.first_zone + zone] += width * market.places[buyer]
    if contender.slice >= 0:
        market.demand[market.first_slice + contender.slice] += width * market.places[buyer]
    limits, power = (
        market.zone_limits[zone],
        width * power_share(problem.users[contender.user], width),
    )
    while limits:
        limit = lowest_bit(limits)
        limits &= limits - 1
        market.demand[FIRST_LIMIT + limit] += power * contender.load[limit]


@inline
def _adjust_prices(market: Market) -> None:
    """Steps are factors, so they suit any scale. They grow until they overshoot, then shrink."""
    for resource in range(market.num_resources):
        if market.price[resource] == 0.0:
            continue
        excess = market.demand[resource] * market.unit[resource] - 1.0
        is_short, factor = int(excess > 0.0), market.factor[resource]
        if is_short == market.was_short[resource]:
            factor = min(1 + (factor - 1) * STEP_GROWTH, GREATEST_FACTOR)
        elif market.was_short[resource] >= 0:
            factor = max(1 + (factor - 1) * STEP_DECAY, LEAST_FACTOR)
        market.factor[resource], market.was_short[resource] = factor, is_short
        step = 1 + (factor - 1) * min(abs(excess) / FULL_STEP_EXCESS, 1.0)
        price = market.price[resource] * step if is_short else market.price[resource] / step
        market.price[resource] = max(price, _LEAST_PRICE)
