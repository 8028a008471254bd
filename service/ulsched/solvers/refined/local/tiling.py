"""Covers the free RBs with sets, from the ends of the widest hole inwards.

Each step scores the best set of favourites on chunks of many widths, at the market's prices. So
users that want about the same width meet, and no hole is ever split. Those prices ignore what
sharing costs, so it tries several parts of them and keeps the best schedule.
"""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.simd import as_bits, load, store
from ulsched.compiled.vector_type import LANES
from ulsched.model.clock import Clock, alarm_after, rings
from ulsched.model.problem import NOBODY, Problem
from ulsched.rates.chunks import FULL_LOAD, rbs_inside
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import add_member, may_join
from ulsched.solvers.candidates.contender import Contenders, inside_limits, rb_loads_of
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.ranking import take_highest
from ulsched.solvers.candidates.solution import (
    Solution,
    Usage,
    clear_solution,
    copy_usage,
    has_grant,
    hole_end,
    restore,
    save,
)
from ulsched.solvers.market.market import GRANTS, Market, unit_price
from ulsched.solvers.refined.local.draft import begin, commit, open_candidate, withdraw
from ulsched.solvers.refined.local.favourites import charge, estimate, note_grants
from ulsched.solvers.refined.local.search import Search, Tiling, gain_if_feasible
from ulsched.solvers.refined.local.tuning import (
    HURRIED_RB_SHARE,
    TILE_CCE_SHARE,
    TILE_GROWTH,
    TILE_LOAD_SHARE,
    TILE_LOAD_SPREAD,
    TILE_RB_SHARE,
    TILE_RB_SPREAD,
    TILE_SLICE_SHARE,
    TILE_STRANDED_SHARE,
    TILE_SURPLUS_SHARE,
    TILE_SURPLUS_SPREAD,
    TILE_TRIES,
    TILING_TIME_SHARE,
)


@kernel
def tile(
    problem: Problem, rates: Rates, instance: Instance, market: Market, search: Search, clock: Clock
) -> None:
    """Leaves the best of its attempts and `search.tiling.best` in the solution."""
    contenders, solution, tiling = instance.contenders, search.solution, search.tiling
    alarm_ns = alarm_after(clock, TILING_TIME_SHARE)
    for attempt in range(tiling.attempts):
        if attempt and rings(clock, alarm_ns):
            break
        _set_prices(problem, rates, contenders, market, tiling, attempt)
        clear_solution(problem, rates.chunks, contenders, solution)
        note_grants(contenders, solution, search.favourites)
        while solution.usage.grants < contenders.max_grants:
            from_top = (attempt + solution.size) & 1
            start, width = _best_chunk(problem, rates, instance, market, search, from_top)
            if start == NOBODY:
                break
            _form_set(problem, rates, instance, market, search, start, width)
        if solution.value > tiling.best.value:
            save(solution, tiling.best)
    if solution.value < tiling.best.value:
        restore(problem, rates.chunks, contenders, solution, tiling.best)


@inline
def _set_prices(
    problem: Problem,
    rates: Rates,
    contenders: Contenders,
    market: Market,
    tiling: Tiling,
    attempt: int,
) -> None:
    rb_share = HURRIED_RB_SHARE if tiling.is_hurried else TILE_RB_SHARE
    rb_share *= 1 + TILE_RB_SPREAD * _scattered(attempt, 0.382)
    tiling.load_share = TILE_LOAD_SHARE * math.exp(TILE_LOAD_SPREAD * _scattered(attempt, 0.755))
    tiling.surplus_share = TILE_SURPLUS_SHARE * (
        1 + TILE_SURPLUS_SPREAD * _scattered(attempt, 0.57)
    )
    tiling.rb_prices[0] = 0.0
    for rb in range(problem.cell.num_rbs):
        zone = market.first_zone + market.zone_of[rb] * (rates.chunks.run[rb] > 0)
        price = unit_price(market, zone) * contenders.max_set * rb_share
        tiling.rb_prices[rb + 1] = tiling.rb_prices[rb] + price


@inline
def _scattered(attempt: int, step: float) -> float:
    """0 at first, and then evenly spread between -1 and 1."""
    return 2 * ((attempt * step + 0.5) % 1.0) - 1


@inline
def _widest_hole(problem: Problem, solution: Solution) -> tuple[int, int]:
    first_rb = end_rb = rb = 0
    while rb < problem.cell.num_rbs:
        end = hole_end(solution, rb)
        if end - rb > end_rb - first_rb:
            first_rb, end_rb = rb, end
        rb = end + 1
    return first_rb, end_rb


@inline
def _rbs_to_edge(problem: Problem, first_rb: int, end_rb: int, from_top: int) -> int:
    """From one end of a hole to the nearest far edge of a limit's sub-band."""
    nearest = end_rb - first_rb
    for limit in problem.limits[: problem.num_limits]:
        rbs = end_rb - limit.start if from_top else limit.end - first_rb
        nearest = min(rbs, nearest) if rbs > 0 else nearest
    return nearest


@inline
def _best_chunk(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    market: Market,
    search: Search,
    from_top: int,
) -> tuple[int, int]:
    """Start and width, or NOBODY. It scans the widths coarsely at one end, then tries the other."""
    chunks, (first_rb, end_rb) = rates.chunks, _widest_hole(problem, search.solution)
    search.tiling.first_rb, search.tiling.end_rb = first_rb, end_rb
    widest = instance.contenders.widest[end_rb - first_rb]
    if widest == 0:
        return NOBODY, 0
    num_widths = chunks.index_of[widest] + 1
    to_edge = instance.contenders.widest[_rbs_to_edge(problem, first_rb, end_rb, from_top)]
    best, found, found_width, tried = -math.inf, NOBODY, 1, 0
    for width in chunks.widths[:num_widths]:
        if width >= TILE_GROWTH * tried or width in (to_edge, widest):
            start, tried = end_rb - width if from_top else first_rb, width
            merit = _merit(problem, rates, instance, market, search, start, width)
            if merit > best:
                best, found, found_width = merit, start, width
    start = first_rb if from_top else end_rb - found_width
    merit = _merit(problem, rates, instance, market, search, start, found_width)
    if merit > best:
        best, found = merit, start
    for step in (1, -1):
        while found != NOBODY and 0 <= chunks.index_of[found_width] + step < num_widths:
            width = chunks.widths[chunks.index_of[found_width] + step]
            start = first_rb if found == first_rb else end_rb - width
            merit = _merit(problem, rates, instance, market, search, start, width)
            if merit <= best:
                break
            best, found, found_width = merit, start, width
    return found, found_width


@kernel
def _merit(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    market: Market,
    search: Search,
    start: int,
    width: int,
) -> float:
    """What the best set is likely to gain on a chunk. Minus infinity if nobody fits."""
    contenders, favourites, usage = instance.contenders, search.favourites, search.draft.usage
    _score(problem, rates, instance, market, search, start, width)
    copy_usage(problem, usage, search.solution.usage)
    gain, size, most = 0.0, 0, min(contenders.max_set, contenders.max_grants - usage.grants)
    for _ in range(most + TILE_TRIES):
        place, score = take_highest(favourites.score, favourites.size)
        if score == -math.inf or (size and score <= 0.0):
            break
        if _add_load(problem, contenders, usage, favourites.contender[place], start, width):
            gain, size = gain + score, size + 1
            if size == most:
                break
    if size == 0:
        return -math.inf
    gain -= search.tiling.rb_prices[start + width] - search.tiling.rb_prices[start]
    gain -= TILE_STRANDED_SHARE * _stranded_price(problem, search.tiling, usage, start, width)
    # Gain alone would favour wide chunks, and gain for each RB narrow ones. A loss is the reverse.
    return gain / (math.sqrt(math.sqrt(width)) if gain > 0.0 else width)


@inline
def _stranded_price(
    problem: Problem, tiling: Tiling, usage: Usage, start: int, width: int
) -> float:
    """A set that fills a limit faster than its sub-band leaves RBs that few can use."""
    price = 0.0
    for number in range(problem.num_limits):
        limit = problem.limits[number]
        inside = rbs_inside(limit, start, width)
        idle_rbs = rbs_inside(limit, tiling.first_rb, tiling.end_rb - tiling.first_rb) - inside
        if inside and idle_rbs:
            idle = idle_rbs / (limit.end - limit.start)
            stranded = max(idle - (1.0 - usage.load[number]), 0.0)
            # Squared, as quiet users make up for a little.
            band_price = tiling.rb_prices[limit.end] - tiling.rb_prices[limit.start]
            price += band_price * stranded**2 / idle
    return price


@inline
def _add_load(
    problem: Problem, contenders: Contenders, usage: Usage, who: int, start: int, width: int
) -> bool:
    """Unless it would overfill a limit."""
    for first in range(0, problem.num_limits, LANES):
        added = rb_loads_of(problem, contenders.items[who], width, first)
        summed = load(usage.load, first) + added * inside_limits(contenders, first, start, width)
        if as_bits(summed > FULL_LOAD):
            return False
        store(usage.load, first, summed)
    return True


@inline
def _score(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    market: Market,
    search: Search,
    start: int,
    width: int,
) -> None:
    contenders, favourites, usage = instance.contenders, search.favourites, search.solution.usage
    begin(search.draft)
    candidate = open_candidate(search.draft, start, width, 0)
    estimate(problem, rates, favourites, candidate, contenders.max_set)
    shares = TILE_CCE_SHARE, search.tiling.load_share, TILE_SLICE_SHARE
    charge(problem, contenders, market, favourites, usage, candidate, shares)
    for first in range(0, favourites.size, LANES):
        fee = load(favourites.surplus, first) * search.tiling.surplus_share + unit_price(
            market, GRANTS
        )
        store(favourites.score, first, load(favourites.score, first) - fee)


@inline
def _form_set(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    market: Market,
    search: Search,
    start: int,
    width: int,
) -> None:
    """Adds the best one by one, on exact metrics. One that cannot open the chunk is dropped."""
    contenders, solution, draft = instance.contenders, search.solution, search.draft
    favourites, index = search.favourites, solution.size
    _score(problem, rates, instance, market, search, start, width)
    for _ in range(contenders.max_set + TILE_TRIES):
        place, score = take_highest(favourites.score, favourites.size)
        who, is_first = favourites.contender[place], solution.size == index
        if score == -math.inf or not (is_first or score > 0.0):
            break
        begin(draft)
        candidate = (
            open_candidate(draft, start, width, 0) if is_first else withdraw(solution, draft, index)
        )
        if has_grant(contenders, solution, who) or not may_join(contenders, candidate, who):
            continue
        add_member(problem, contenders, candidate, who)
        gain = gain_if_feasible(problem, rates, instance, search, 0.0)
        if gain >= 0.0 and commit(problem, contenders, solution, draft):
            if candidate.size == contenders.max_set:
                break
        elif is_first:
            favourites.is_free[place] = 0.0
            return
        elif gain >= 0.0:  # It has no PDCCH.
            favourites.is_free[place] = 0.0
    for at in range(favourites.size):  # Those that were dropped stay so.
        favourites.is_free[at] *= not has_grant(contenders, solution, favourites.contender[at])
