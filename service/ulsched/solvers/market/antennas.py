"""A bound that holds however many users share an RB: they share its receive antennas too.

Under MMSE the terms s / (1 + s) of a set's SINRs sum to less than the number of antennas. A user
that carries r bits in a resource element needs s >= 2^r - 1, and so takes 1 - 2^-r of an antenna.
That is concave in r, so a user that pays for it gains most at its ceiling or at nothing.
"""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats
from ulsched.compiled.simd import expm1, floats32, floats64, load, maximum, minimum, store, where
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.problem import Problem
from ulsched.rates.chunks import Chunks
from ulsched.solvers.candidates.contender import user_of
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.market.market import (
    CCES,
    GRANTS,
    Market,
    num_zones,
    price_of_places,
    tariff,
    total_price,
    unit_price,
)
from ulsched.solvers.market.tuning import ANTENNA_MARKUP


@inline
def antennas_limit_sets(problem: Problem, largest_set: int) -> bool:
    """A caller's own thresholds may promise more than Shannon's."""
    cell = problem.cell
    return largest_set > max(cell.num_rx, 1) and not (cell.sic or cell.has_own_thresholds)


@kernel
def bound_by_antennas(
    problem: Problem, chunks: Chunks, instance: Instance, market: Market, group_price: Floats
) -> float:
    """At the market's prices, with RBs a little dearer. `group_price` gets each group's gain."""
    contenders = instance.contenders
    bound = total_price(market) + (ANTENNA_MARKUP - 1) * price_of_places(market)
    for first in range(0, contenders.size, LANES):
        fees = load(market.level, first) * unit_price(market, CCES) + unit_price(market, GRANTS)
        store(market.lanes, 0, _best_gain(problem, chunks, instance, market, first) - fees)
        for who in range(first, min(first + LANES, contenders.size)):
            group, group_price[who] = contenders.items[who].group, 0.0
            group_price[group] = max(group_price[group], market.lanes[who - first])
    for group in range(contenders.size):
        bound += group_price[group]
    return bound


@inline
def _best_gain(
    problem: Problem, chunks: Chunks, instance: Instance, market: Market, first: int
) -> Vector:
    contenders, ceilings, lanes = instance.contenders, instance.ceilings, market.lanes
    for lane in range(LANES):
        user = user_of(problem, contenders, min(first + lane, contenders.size - 1))
        lanes[lane] = 1 / max(user.sinr_offset, 1.0)
        lanes[LANES + lane] = min(max(user.weight * ceilings.scale, 1e-30), 1e37)
    best, places = floats32(-math.inf), load(market.places, first)
    places_per_antenna = contenders.max_set / problem.cell.num_rx
    for width_index in range(chunks.num_widths):
        width, at = chunks.widths[width_index], width_index * LANES
        value = load(ceilings.value[first >> 3], at)
        # With queues, it takes no fewer bits to be worth that much.
        bits = minimum(load(ceilings.bits[first >> 3], at), value / load(lanes, LANES))
        nats = bits * (math.log(2) / (width * problem.cell.elements_per_rb))
        sinr = floats32(expm1(floats64(minimum(nats, 30.0))))
        taken = sinr / (sinr + 1.0) * load(lanes, 0) * places_per_antenna
        rbs = where(places > 1.0, 1.0, taken) * (width * ANTENNA_MARKUP)
        power = minimum(load(ceilings.full_power_rbs, first), width)
        for zone in range(num_zones(market)):
            rb_price, power_price = tariff(problem, market, first, zone)
            best = maximum(value - rbs * rb_price - power * power_price, best)
    return best
