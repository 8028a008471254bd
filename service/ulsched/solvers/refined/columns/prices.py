"""Dual prices on groups, knapsacks and CCEs.

With these constraints priced, only non-overlap is left, and that is solved exactly along the RBs.
For any prices that are not negative, that value plus the prices is an upper bound.
"""

from typing import Annotated

from ulsched.compiled.bitsets import overlap
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.compiled.simd import floats64, load, store, total
from ulsched.compiled.vector_type import LANES
from ulsched.model.cces import Location
from ulsched.model.limits import MAX_CCES, MAX_INTERFERENCE_LIMITS, MAX_SLICES
from ulsched.model.problem import Problem
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Contenders

NUM_PRICES = MAX_CONTENDERS + MAX_INTERFERENCE_LIMITS + MAX_SLICES + 1 + MAX_CCES + LANES
#: A contender that costs nothing, to fill up a set.
NO_MEMBER = MAX_CONTENDERS
#: The price of what cannot be had.
_PROHIBITIVE = 1e30


class Prices:
    """In the unit of `Rows`."""

    #: For the whole of each group, then each limit, each slice, the grants, and each CCE.
    value: Annotated[Floats, NUM_PRICES]
    first_limit: int
    first_slice: int
    grants: int
    first_cce: int
    count: int
    # What follows from them, by `post`.
    total: float
    location: Annotated[Ints, MAX_CONTENDERS]  # Each contender's cheapest.
    fee: Annotated[Floats32, MAX_CONTENDERS + LANES]  # For its group, its grant and that location.
    limit: Annotated[Floats32, MAX_INTERFERENCE_LIMITS]
    slice_rb: Annotated[Floats, MAX_SLICES]
    cces_below: Annotated[Floats, MAX_CCES + 1]


@inline
def location_price(prices: Prices, location: Location) -> float:
    end = location.first_cce + location.level
    return prices.cces_below[end] - prices.cces_below[location.first_cce]


@inline
def slice_price(prices: Prices, slices: int) -> float:
    """Of one RB, for the slices in a bit set."""
    price = 0.0
    while slices:
        price += prices.slice_rb[lowest_bit(slices)]
        slices &= slices - 1
    return price


@inline
def lay_out(problem: Problem, contenders: Contenders, prices: Prices) -> None:
    prices.first_limit = contenders.size
    prices.first_slice = prices.first_limit + problem.num_limits
    prices.grants = prices.first_slice + problem.num_slices
    prices.first_cce = prices.grants + 1
    prices.count = prices.first_cce + problem.control.num_cces
    for at in range(0, prices.count + 1, LANES):
        store(prices.value, at, 0.0)
    store(prices.fee, contenders.size, _PROHIBITIVE)
    prices.fee[NO_MEMBER] = 0.0


@kernel
def post(problem: Problem, contenders: Contenders, prices: Prices) -> None:
    totals = floats64(0.0)
    for at in range(0, prices.count, LANES):
        totals += load(prices.value, at)
    prices.total, below = total(totals), 0.0
    for cce in range(problem.control.num_cces):
        below += prices.value[prices.first_cce + cce]
        prices.cces_below[cce + 1] = below
    for limit in range(problem.num_limits):
        prices.limit[limit] = prices.value[prices.first_limit + limit]
    for number in range(problem.num_slices):
        cap = max(contenders.slice_rbs[number], 1)
        prices.slice_rb[number] = prices.value[prices.first_slice + number] / cap
    grant_price = prices.value[prices.grants] / max(contenders.max_grants, 1)
    for who in range(contenders.size):
        contender, cheapest, chosen = contenders.items[who], _PROHIBITIVE, 0
        user = problem.users[contender.user]
        for number in range(user.num_locations):
            price = location_price(prices, user.locations[number])
            price += _PROHIBITIVE * overlap(user.locations[number].cces, contenders.closed_cces)
            chosen, cheapest = number if price < cheapest else chosen, min(price, cheapest)
        prices.location[who] = chosen
        prices.fee[who] = prices.value[contender.group] + grant_price + cheapest
