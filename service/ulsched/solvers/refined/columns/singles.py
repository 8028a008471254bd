"""The contenders that can matter at one width, with their priced values when alone."""

from ulsched.compiled.jit import inline
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.simd import as_bits, floats32, largest, load, maximum, minimum, store, where
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.problem import Problem
from ulsched.rates.chunks import row_length
from ulsched.rates.link import power_share
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.ceilings import most_bits
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.ranking import rank_by
from ulsched.solvers.market.market import Market, num_zones
from ulsched.solvers.refined.columns.core import ABSENT
from ulsched.solvers.refined.columns.pricer import Pricing
from ulsched.solvers.refined.columns.rows import row_alone


@inline
def price_power(problem: Problem, instance: Instance, market: Market, pricing: Pricing) -> None:
    for first in range(0, instance.contenders.size, LANES):
        least = floats32(-ABSENT)
        for zone in range(num_zones(market)):
            price = floats32(0.0)
            for limit in range(problem.num_limits):
                if market.zone_limits[zone] >> limit & 1:
                    price += load(market.load[limit], first) * pricing.prices.limit[limit]
            least = minimum(price, least)
        store(pricing.power_price, first, least)


@inline
def _best_case(
    instance: Instance, pricing: Pricing, first: int, width_index: int, width: int
) -> Vector:
    ceilings = load(instance.ceilings.value[first >> 3], width_index * LANES)
    factors = load(pricing.rows.factor, first) * (1 + pricing.optimism)
    power = minimum(load(instance.ceilings.full_power_rbs, first), width)
    cost = load(pricing.prices.fee, first) + power * load(pricing.power_price, first)
    return where(ceilings > 0.0, ceilings * factors - cost, ABSENT)


@inline
def rank_contenders(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    pricing: Pricing,
    width_index: int,
    lowest_bar: float,
) -> None:
    """A member whose priced value is negative only drags its set down, so it is left out."""
    contenders, tops, width = instance.contenders, floats32(0.0), rates.chunks.widths[width_index]
    for first in range(0, contenders.size, LANES):
        tops = maximum(_best_case(instance, pricing, first, width_index, width), tops)
    least = max(lowest_bar - (contenders.max_set - 1) * largest(tops), 0.0)
    count = 0
    for first in range(0, contenders.size, LANES):
        lanes = as_bits(_best_case(instance, pricing, first, width_index, width) > least)
        while lanes:
            pricing.who[count], pricing.ranked[count] = first + lowest_bit(lanes), count
            lanes &= lanes - 1
            pricing.top[count] = _price_alone(problem, rates, instance, pricing, count, width_index)
            count += pricing.top[count] > least
    rank_by(pricing.top, pricing.ranked, count)
    pricing.num_ranked = count


@inline
def _price_alone(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    pricing: Pricing,
    slot: int,
    width_index: int,
) -> float:
    chunks, prices, rows, who = rates.chunks, pricing.prices, pricing.rows, pricing.who[slot]
    contender, width = instance.contenders.items[who], chunks.widths[width_index]
    at = row_alone(problem, rates, instance, who, width_index)
    worth, fee = (
        1 + _optimism_of(problem, rates, instance, pricing.optimism, who, width),
        prices.fee[who],
    )
    worth *= rows.bit_value[who]
    if rates.singles.most[contender.channel, width_index] * worth <= fee:
        return ABSENT
    share, top = power_share(problem.users[contender.user], width), floats32(ABSENT)
    first_price = share * contender.load[0] * prices.limit[0] if problem.num_limits else 0.0
    second_price = share * contender.load[1] * prices.limit[1] if problem.num_limits > 1 else 0.0
    for start in range(0, row_length(problem.cell, width), LANES):
        value, chunk = (
            load(rates.singles.bits, at + start) * worth - fee,
            chunks.first[width] + start,
        )
        value = (
            value
            - load(chunks.overlap[0], chunk) * first_price
            - load(chunks.overlap[1], chunk) * second_price
        )
        for limit in range(2, problem.num_limits):
            price = share * contender.load[limit] * prices.limit[limit]
            value -= load(chunks.overlap[limit], chunk) * price
        value = where(value > 0.0, value, ABSENT)
        store(pricing.alone[slot], start, value)
        top = maximum(value, top)
    return largest(top)


@inline
def _optimism_of(
    problem: Problem, rates: Rates, instance: Instance, optimism: float, who: int, width: int
) -> float:
    """None for one that empties its buffer here, or if optimism adds, on half as many RBs."""
    if optimism > 0:
        if width <= 2:
            return optimism
        width = instance.contenders.widest[(width + 1) >> 1]
    buffer_bits = problem.users[instance.contenders.items[who].user].buffer_bits
    return (
        0.0
        if most_bits(instance.ceilings, who, rates.chunks.index_of[width]) >= buffer_bits
        else optimism
    )
