"""A first schedule, straight from the market's prices."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.vector_type import LANES
from ulsched.model.clock import Clock, alarm_after, rings
from ulsched.model.problem import NOBODY, Problem
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.ceilings import ceiling_of
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.ranking import rank_by
from ulsched.solvers.candidates.seats import can_seat, is_blocked, keep, move
from ulsched.solvers.candidates.solution import clear_solution, has_grant, save
from ulsched.solvers.market.market import CCES, GRANTS, Market, surplus, wanted_index
from ulsched.solvers.refined.local.favourites import MAX_FAVOURITES, list_favourites
from ulsched.solvers.refined.local.insertion import insert
from ulsched.solvers.refined.local.joining import fill_hosts
from ulsched.solvers.refined.local.packing import pack_control_channel
from ulsched.solvers.refined.local.search import Search
from ulsched.solvers.refined.local.tiling import tile
from ulsched.solvers.refined.local.tuning import (
    FAVOURITES,
    FAVOURITES_PER_BUYER,
    MAX_FAILURES,
    PACKING_TIME_SHARE,
    SCARCE_RBS,
    VERY_HEAVY,
)


@kernel
def construct(
    problem: Problem, rates: Rates, instance: Instance, market: Market, search: Search, clock: Clock
) -> None:
    """It starts from whichever is scarcer: the RBs, or the control channel."""
    contenders, search.rng.state = instance.contenders, 1
    _rank_contenders(instance, market, search)
    wanted = int(FAVOURITES + FAVOURITES_PER_BUYER * market.num_buyers) // LANES * LANES
    count = min(contenders.size, wanted, MAX_FAVOURITES)
    list_favourites(
        problem,
        rates,
        contenders,
        instance.ceilings,
        market,
        search.ranking,
        count,
        search.favourites,
    )
    band_price = market.rb_price * rates.chunks.num_open[1]
    is_scarce = band_price > SCARCE_RBS * (market.price[CCES] + market.price[GRANTS])
    search.tiling.best.value = -1.0
    # Tiling goes by estimates, which may serve a very heavy contender a little short.
    has_heavy = search.merit[search.ranking[0]] > VERY_HEAVY
    if not is_scarce or has_heavy:
        _follow_control_channel(problem, rates, instance, market, search, clock)
        fill(problem, rates, instance, market, search, clock)
    if is_scarce:
        if has_heavy:
            save(search.solution, search.tiling.best)
        tile(problem, rates, instance, market, search, clock)
        fill(problem, rates, instance, market, search, clock)
    fill_hosts(problem, rates, instance, search, clock)


@inline
def _follow_control_channel(
    problem: Problem, rates: Rates, instance: Instance, market: Market, search: Search, clock: Clock
) -> None:
    """Packs it, then gives RBs to those that it seated."""
    contenders, solution, packed = instance.contenders, search.solution, search.packed
    alarm_ns = alarm_after(clock, PACKING_TIME_SHARE)
    pack_control_channel(
        problem, contenders, market, search.packing, packed, search.rng, clock, alarm_ns
    )
    clear_solution(problem, rates.chunks, contenders, solution)
    for who in range(contenders.size):
        if packed.location[who] != NOBODY:
            move(problem, solution.seats, who, packed.location[who])
            keep(solution.seats)
    for at in range(contenders.size):
        who = search.ranking[at]
        if packed.location[who] != NOBODY and not insert(
            problem, rates, instance, search, who, wanted_index(market, who)
        ):
            move(problem, solution.seats, who, NOBODY)
            keep(solution.seats)


@inline
def _rank_contenders(instance: Instance, market: Market, search: Search) -> None:
    """By the part of its value that a contender keeps at the market's prices."""
    for who in range(instance.contenders.size):
        value = ceiling_of(instance.ceilings, who, wanted_index(market, who))
        search.ranking[who] = who
        search.merit[who] = surplus(market, who) / value if value > 0.0 else -1e30
    rank_by(search.merit, search.ranking, instance.contenders.size)


@kernel
def fill(
    problem: Problem, rates: Rates, instance: Instance, market: Market, search: Search, clock: Clock
) -> None:
    """Offers whatever is left to each contender without a grant, until many in a row fail."""
    contenders, solution, failures = instance.contenders, search.solution, 0
    for at in range(contenders.size):
        who = search.ranking[at]
        if solution.usage.grants == contenders.max_grants or failures > MAX_FAILURES:
            return
        if has_grant(contenders, solution, who):
            continue
        if is_blocked(problem, solution.seats, who) and rings(clock, clock.deadline_ns):
            continue
        if not can_seat(problem, solution.seats, who):
            continue
        if failures and solution.size and rings(clock, clock.deadline_ns):
            return
        inserted = insert(problem, rates, instance, search, who, wanted_index(market, who))
        failures = 0 if inserted else failures + 1
