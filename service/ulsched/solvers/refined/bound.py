"""The upper bound: what prices prove of the free RBs, and the most that joining can add to it."""

import math

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.simd import store
from ulsched.model.clock import Clock, rings
from ulsched.model.problem import Problem
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import place_on_host
from ulsched.solvers.candidates.ceilings import ceiling_of
from ulsched.solvers.candidates.metrics import metric
from ulsched.solvers.candidates.ranking import take_highest
from ulsched.solvers.market.antennas import bound_by_antennas
from ulsched.solvers.market.market import price_of_places, surplus
from ulsched.solvers.refined.state import Refined


@kernel
def offer_bound(problem: Problem, rates: Rates, work: Refined, clock: Clock, free: float) -> None:
    """`free` bounds the free RBs, and counts each of `work.group_price` in full."""
    work.bound = min(work.bound, free + _joined_surplus(problem, rates, work, clock))
    if work.instance.contenders.max_set == work.largest_set:
        work.proven = min(work.proven, work.bound)


@kernel
def take_market_bound(problem: Problem, rates: Rates, work: Refined, clock: Clock) -> None:
    contenders, market = work.instance.contenders, work.market
    for who in range(contenders.size):
        group, work.group_price[who] = contenders.items[who].group, 0.0
        work.group_price[group] = max(work.group_price[group], surplus(market, who))
    bound = market.bound + _joined_surplus(problem, rates, work, clock)
    # Larger sets make more places on each RB, at the same price.
    more_places = work.largest_set / contenders.max_set - 1
    work.proven = min(work.proven, bound + more_places * price_of_places(market))
    work.bound = min(bound, work.proven)


@kernel
def take_antenna_bound(problem: Problem, rates: Rates, work: Refined, clock: Clock) -> None:
    """For sets that outnumber the antennas."""
    free = bound_by_antennas(problem, rates.chunks, work.instance, work.market, work.group_price)
    work.proven = min(work.proven, free + _joined_surplus(problem, rates, work, clock))
    work.bound = min(work.bound, work.proven)


@kernel
def _joined_surplus(problem: Problem, rates: Rates, work: Refined, clock: Clock) -> float:
    summed = 0.0
    for host in range(1, work.instance.contenders.num_hosts + 1):
        summed += _best_surplus(problem, rates, work, clock, host)
    return summed


@inline
def _best_surplus(problem: Problem, rates: Rates, work: Refined, clock: Clock, host: int) -> float:
    """No contender is worth more, or harms the retransmissions less, than as the only joiner."""
    contenders, ceilings, hope = work.instance.contenders, work.instance.ceilings, work.search.hope
    places, alone = contenders.hosts[host].places, work.joiner
    for who in range(contenders.size):
        ceiling = ceiling_of(ceilings, who, rates.chunks.num_widths + host - 1) * (1 + 1e-6)
        hope[who] = ceiling - work.group_price[contenders.items[who].group]
    store(hope, contenders.size, -math.inf)
    for at in range(places):
        work.surpluses[at] = 0.0
    while True:
        who, highest = take_highest(hope, contenders.size)
        gain: float = np.float64(highest)
        if gain <= work.surpluses[places - 1]:
            break
        if not rings(clock, clock.deadline_ns):  # Else its ceiling must do.
            place_on_host(contenders, alone, host)
            alone.size, alone.members[0] = 1, who
            gain = metric(problem, rates, contenders, alone) * ceilings.scale
            gain -= work.group_price[contenders.items[who].group]
        for at in range(places):
            if gain > work.surpluses[at]:
                gain, work.surpluses[at] = work.surpluses[at], gain
    best = 0.0
    for at in range(places):
        best += work.surpluses[at]
    return best
