"""First prices and a first bound, from a relaxation that ignores where chunks lie.

Each contender buys the width that gains it most, at its ceiling, and pays for its RBs, its
interference, its slice's RBs, its grant and its CCEs. At any prices, the prices plus the buyers'
gains are an upper bound. `tatonnement.py` finds the prices.

RBs under the same limits form a zone, with a price of its own. A chunk across zones costs no less
than one in the cheapest of them, so a buyer chooses one zone.
"""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.compiled.simd import floats32, lane_numbers, largest, load, minimum, where
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_RBS, MAX_SLICES
from ulsched.model.problem import PADDED_RBS, Problem
from ulsched.rates.chunks import Chunks
from ulsched.solvers.candidates.ceilings import Ceilings
from ulsched.solvers.candidates.contender import MAX_CONTENDERS

_MAX_ZONES = 2 * MAX_INTERFERENCE_LIMITS + 1
# The resources. Limits, slices and zones follow, in that order.
GRANTS, CCES, FIRST_LIMIT = range(3)
_MAX_RESOURCES = FIRST_LIMIT + MAX_INTERFERENCE_LIMITS + MAX_SLICES + _MAX_ZONES
# A choice is coded as ZONE_CODE * zone + width_index.
ZONE_CODE = PADDED_RBS


class Market:
    """Prices are for the whole of a resource, in the unit of `Ceilings.value`."""

    bound: float
    #: The price of an RB for all that can share it, over all zones.
    rb_price: float
    first_slice: int
    first_zone: int
    num_resources: int
    price: Annotated[Floats, _MAX_RESOURCES]
    #: The part of each resource that one unit of it is. Each RB has `max_set` units.
    unit: Annotated[Floats, _MAX_RESOURCES]
    #: By zone: its limits as a bit set. By RB: its zone.
    zone_limits: Annotated[Ints, _MAX_ZONES]
    zone_of: Annotated[Ints, MAX_RBS]
    # The search for the prices: demand, the factor of the next step and the sign of the last.
    demand: Annotated[Floats, _MAX_RESOURCES]
    factor: Annotated[Floats, _MAX_RESOURCES]
    was_short: Annotated[Ints, _MAX_RESOURCES]
    best_price: Annotated[Floats, _MAX_RESOURCES]
    #: The indices of the widths on offer.
    num_offers: int
    offers: Annotated[Ints, MAX_RBS]
    #: By contender: what its best choice gains, even at a loss, and before it pays for CCEs.
    gain: Annotated[Floats32, MAX_CONTENDERS]
    choice: Annotated[Floats32, MAX_CONTENDERS]
    # The contenders' needs again, so that a vector holds eight of them.
    level: Annotated[Floats32, MAX_CONTENDERS]
    places: Annotated[Floats32, MAX_CONTENDERS]
    slice: Annotated[Floats32, MAX_CONTENDERS]
    load: Annotated[Floats32, MAX_INTERFERENCE_LIMITS, MAX_CONTENDERS + 2 * LANES]
    #: Scratch space for `antennas.py`.
    lanes: Annotated[Floats32, 2 * LANES]
    #: The buyers, and by group its best one.
    num_buyers: int
    buyers: Annotated[Ints, MAX_CONTENDERS]
    buyer_of: Annotated[Ints, MAX_CONTENDERS]


@inline
def unit_price(market: Market, resource: int) -> float:
    return market.price[resource] * market.unit[resource]


@inline
def surplus(market: Market, contender: int) -> float:
    return market.gain[contender] - market.level[contender] * unit_price(market, CCES)


@inline
def wanted_index(market: Market, contender: int) -> int:
    return int(market.choice[contender]) % ZONE_CODE


@inline
def num_zones(market: Market) -> int:
    return market.num_resources - market.first_zone


@inline
def total_price(market: Market) -> float:
    prices = 0.0
    for resource in range(market.num_resources):
        prices += market.price[resource]
    return prices


@inline
def price_of_places(market: Market) -> float:
    """Of the resources that have `max_set` units on each RB: the slices and the zones."""
    prices = 0.0
    for resource in range(market.first_slice, market.num_resources):
        prices += market.price[resource]
    return prices


@inline
def tariff(problem: Problem, market: Market, first: int, zone: int) -> tuple[Vector, Vector]:
    """What eight contenders pay in a zone for each RB, and for the power of a one-RB grant."""
    slice_price = floats32(0.0)
    for number in range(problem.num_slices):
        price = unit_price(market, market.first_slice + number)
        slice_price = where(load(market.slice, first) == number, price, slice_price)
    rb_price = slice_price + unit_price(market, market.first_zone + zone)
    power_price, limits = floats32(0.0), market.zone_limits[zone]
    while limits:
        limit = lowest_bit(limits)
        limits &= limits - 1
        power_price += load(market.load[limit], first) * market.price[FIRST_LIMIT + limit]
    return rb_price * load(market.places, first), power_price


@inline
def least_cost(
    problem: Problem, ceilings: Ceilings, market: Market, first: int, width: int
) -> Vector:
    """What a width costs eight contenders in their cheapest zones, with all but the CCEs."""
    power, cost = minimum(load(ceilings.full_power_rbs, first), width), floats32(math.inf)
    for zone in range(num_zones(market)):
        rb_price, power_price = tariff(problem, market, first, zone)
        cost = minimum(rb_price * width + power * power_price, cost)
    return cost + unit_price(market, GRANTS)


@kernel
def wanted_cost(
    problem: Problem, chunks: Chunks, ceilings: Ceilings, market: Market, who: int
) -> float:
    """Not its value less its gain: float32 leaves nothing of that for a very heavy contender."""
    costs = least_cost(
        problem, ceilings, market, who & -LANES, chunks.widths[wanted_index(market, who)]
    )
    cost = largest(where(lane_numbers() == who % LANES, costs, 0.0))
    return cost + market.level[who] * unit_price(market, CCES)
