"""Lowers the priced value of surrogate and core by deflected subgradient steps of Polyak's size."""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats, Floats32
from ulsched.compiled.simd import floats64, load, maximum, padded, store, total, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.clock import Clock, rings
from ulsched.model.problem import NOBODY, Problem
from ulsched.rates.chunks import MAX_CHUNKS, Chunks
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import set_load, slices_of
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Candidate, Contenders, user_of
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.refined.columns.core import priced, unpack
from ulsched.solvers.refined.columns.intervals import find_potential, last_width, sweep_forward
from ulsched.solvers.refined.columns.pricer import Pricing
from ulsched.solvers.refined.columns.prices import NUM_PRICES, Prices, post
from ulsched.solvers.refined.columns.surrogate import Surrogate, name_winners, weigh_surrogate
from ulsched.solvers.refined.columns.tuning import (
    ACCELERATION,
    BOLDER,
    CAUTION,
    CCE_STRIDE,
    DEFLECTION,
    KNAPSACK_STRIDE,
    MEEKER,
)


class Descent:
    #: How far below the best bound so far a step aims; never below `target`, a known value.
    level_gap: float
    target: float
    chosen: Candidate
    #: By group: about what it is worth in a schedule.
    size: Annotated[Floats, MAX_CONTENDERS]
    #: By price: demand less supply, now and averaged over the recent steps.
    excess: Annotated[Floats, NUM_PRICES]
    direction: Annotated[Floats, NUM_PRICES]
    stride: Annotated[Floats, NUM_PRICES]
    best: Annotated[Floats, NUM_PRICES]
    #: By chunk: the block with its best candidate, or NOBODY where the surrogate's is better.
    winner: Annotated[Floats32, MAX_CHUNKS]
    surrogate: Surrogate


@kernel
def descend(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    pricing: Pricing,
    descent: Descent,
    clock: Clock,
    alarm_ns: int,
    steps: int,
) -> float:
    """Leaves the best prices posted, with their potential, and returns their priced value."""
    prices, best = pricing.prices, math.inf
    _set_strides(prices, descent)
    for step in range(steps + 1):
        bound = _sweep(problem, rates, instance, pricing, descent)
        improved = bound < best
        if improved:
            best = bound
            for at in range(0, prices.count, LANES):
                store(descent.best, at, load(prices.value, at))
        level_gap = descent.level_gap * (BOLDER if improved else MEEKER)
        descent.level_gap = min(level_gap, best - descent.target)
        if step == steps or descent.level_gap <= 0.0 or rings(clock, alarm_ns):
            break
        _measure_excess(problem, rates, instance.contenders, pricing, descent)
        _step(prices, descent, bound - best + descent.level_gap)
    for at in range(0, prices.count, LANES):
        store(prices.value, at, load(descent.best, at))
    # Where the surrogate errs upwards, its potential would loosen the next bound.
    descent.surrogate.trust *= CAUTION
    _sweep(problem, rates, instance, pricing, descent)
    find_potential(rates.chunks, pricing.intervals, problem.cell.num_rbs)
    return best


@inline
def _set_strides(prices: Prices, descent: Descent) -> None:
    for index in range(padded(prices.count)):
        descent.direction[index] = 0.0
        descent.stride[index] = KNAPSACK_STRIDE if index < prices.first_cce else CCE_STRIDE
    for group in range(prices.first_limit):
        descent.stride[group] = math.sqrt(descent.size[group])


@kernel
def _sweep(
    problem: Problem, rates: Rates, instance: Instance, pricing: Pricing, descent: Descent
) -> float:
    """Posts the prices, and returns the priced value of the surrogate and the core together."""
    chunks, prices, weight = rates.chunks, pricing.prices, pricing.intervals.weight
    post(problem, instance.contenders, prices)
    for chunk in range(0, chunks.size, LANES):
        store(weight, chunk, 0.0)
        store(descent.winner, chunk, NOBODY)
    weigh_surrogate(
        problem,
        chunks,
        instance.contenders,
        rates.singles,
        prices,
        descent.surrogate,
        pricing.intervals,
    )
    for index in range(pricing.core.size):
        block = pricing.core.blocks[index]
        chunk, value = block.chunk, priced(problem, chunks, prices, block)
        best = load(weight, chunk)
        store(weight, chunk, where(value > best, value, best))
        store(descent.winner, chunk, where(value > best, index, load(descent.winner, chunk)))
    value = sweep_forward(chunks, pricing.intervals, problem.cell.num_rbs)
    return value + prices.total


@inline
def _measure_excess(
    problem: Problem, rates: Rates, contenders: Contenders, pricing: Pricing, descent: Descent
) -> None:
    chunks, chosen, end = rates.chunks, descent.chosen, problem.cell.num_rbs
    for at in range(0, pricing.prices.count, LANES):
        store(descent.excess, at, -1.0)
    while end > 0:
        width = last_width(chunks, pricing.intervals, end)
        end -= max(width, 1)
        if width == 0:
            continue
        chosen.start, chosen.width = end, width
        winner = int(descent.winner[chunks.first[width] + end])
        if winner == NOBODY:
            name_winners(problem, chunks, rates.singles, descent.surrogate, chosen)
        else:
            unpack(pricing.core.blocks[winner], chosen)
        _add_demand(problem, chunks, contenders, pricing.prices, descent.excess, chosen)


@inline
def _add_demand(
    problem: Problem,
    chunks: Chunks,
    contenders: Contenders,
    prices: Prices,
    excess: Floats,
    chosen: Candidate,
) -> None:
    excess[prices.grants] += chosen.size / contenders.max_grants
    for limit in range(problem.num_limits):
        inside = chunks.overlap[limit, chunks.first[chosen.width] + chosen.start]
        excess[prices.first_limit + limit] += set_load(problem, contenders, chosen, limit) * inside
    slices = slices_of(contenders, chosen)
    while slices:
        number = lowest_bit(slices)
        slices &= slices - 1
        excess[prices.first_slice + number] += chosen.width / max(contenders.slice_rbs[number], 1)
    for member in range(chosen.size):
        who = chosen.members[member]
        excess[contenders.items[who].group] += 1.0
        location = user_of(problem, contenders, who).locations[prices.location[who]]
        for cce in range(location.first_cce, location.first_cce + location.level):
            excess[prices.first_cce + cce] += 1.0


@inline
def _step(prices: Prices, descent: Descent, drop: float) -> None:
    norms = floats64(0.0)
    for at in range(0, prices.count, LANES):
        excess, before = load(descent.excess, at), load(descent.direction, at)
        # A cheap contender can be chosen dozens of times over; that must not drown the others.
        excess = where(excess > 1.0, 3.0 - 4.0 / (excess + 1.0), excess)
        direction, free = excess + before * DEFLECTION, load(prices.value, at) > 0.0
        stride = load(descent.stride, at)
        stride = where((excess * before > 0.0) & free, stride * ACCELERATION, stride)
        direction = where(free | (direction > 0.0), direction, 0.0)
        norms += stride * direction * direction
        store(descent.stride, at, stride)
        store(descent.direction, at, direction)
    length = drop / max(total(norms), 1.0)
    for at in range(0, prices.count, LANES):
        change = load(descent.stride, at) * load(descent.direction, at) * length
        store(prices.value, at, maximum(load(prices.value, at) + change, 0.0))
