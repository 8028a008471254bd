"""Lowers the bound on the core by deflected subgradient steps of Polyak's size."""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Floats32
from ulsched.compiled.simd import LANES, load, store, where
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import MAX_USERS_PER_RB
from ulsched.model.problem import Problem
from ulsched.rates.chunks import MAX_CHUNKS
from ulsched.rates.table import Table
from ulsched.solvers.core import Block, priced
from ulsched.solvers.intervals import find_potential, last_width, sweep_forward
from ulsched.solvers.plan import Plan, location_of
from ulsched.solvers.prices import NO_USER, NUM_PRICES, post
from ulsched.solvers.pricing import Pricing


class Descent:
    #: How far below the best bound so far a step aims.
    ambition: float
    #: By price: demand less supply, now and averaged over the recent steps.
    excess: Annotated[Floats, NUM_PRICES]
    direction: Annotated[Floats, NUM_PRICES]
    stride: Annotated[Floats, NUM_PRICES]
    floor: Annotated[Floats, NUM_PRICES]
    best: Annotated[Floats, NUM_PRICES]
    #: By chunk: the block with its best candidate.
    winner: Annotated[Floats32, MAX_CHUNKS]


@kernel
def descend(
    problem: Problem, table: Table, pricing: Pricing, descent: Descent, plan: Plan, clock: Clock, alarm_ns: int, steps: int
) -> None:
    """Leaves the best prices posted, with the potential that goes with them."""
    prices, best, last_step, tune = pricing.prices, math.inf, steps, pricing.prices.tune
    for index in range(prices.count):
        descent.direction[index] = 0.0
        # The core knows nothing of candidates that a far lower price would make attractive.
        descent.floor[index] = max(prices.value[index] - tune[1] * pricing.core.margin, 0.0) if index < prices.first_limit else 0.0
        descent.stride[index] = 1.0 if index < prices.first_limit else tune[2] if index < prices.first_cce else tune[3]
    for step in range(steps + 2):
        post(problem, table, prices, plan)
        bound = _sweep_core(problem, table, pricing, descent) + prices.total
        if step > last_step:
            break
        if bound < best:
            best, descent.ambition = bound, descent.ambition * tune[4]
            for index in range(prices.count):
                descent.best[index] = prices.value[index]
        else:
            descent.ambition *= tune[5]
        descent.ambition = min(descent.ambition, best - plan.value * prices.scale)
        if step == steps or descent.ambition <= 0.0 or rings(clock, alarm_ns):
            last_step = step
            for index in range(prices.count):
                prices.value[index] = descent.best[index]
        else:
            _measure_excess(problem, table, pricing, descent)
            _step(pricing, descent, bound - best + descent.ambition, tune[6] if step else 0.0)
    find_potential(table.rates.chunks, pricing.intervals, problem.cell.num_rbs)


@inline
def _sweep_core(problem: Problem, table: Table, pricing: Pricing, descent: Descent) -> float:
    chunks, weight = table.rates.chunks, pricing.intervals.weight
    for chunk in range(0, chunks.size, LANES):
        store(weight, chunk, 0.0)
    for index in range(pricing.core.size):
        block = pricing.core.blocks[index]
        chunk, value = block.chunk, priced(problem, chunks, pricing.prices, block)
        best = load(weight, chunk)
        store(weight, chunk, where(value > best, value, best))
        store(descent.winner, chunk, where(value > best, index, load(descent.winner, chunk)))
    return sweep_forward(chunks, pricing.intervals, problem.cell.num_rbs)


@inline
def _measure_excess(problem: Problem, table: Table, pricing: Pricing, descent: Descent) -> None:
    chunks, end = table.rates.chunks, problem.cell.num_rbs
    for index in range(pricing.prices.count):
        descent.excess[index] = -1.0
    while end > 0:
        width = last_width(chunks, pricing.intervals, end)
        end -= max(width, 1)
        if width:
            chunk = chunks.first[width] + end
            _add_demand(problem, table, pricing, descent, pricing.core.blocks[int(descent.winner[chunk])], chunk)


@inline
def _add_demand(problem: Problem, table: Table, pricing: Pricing, descent: Descent, block: Block, chunk: int) -> None:
    pool, prices = table.rates.pool, pricing.prices
    for limit in range(problem.num_limits):
        descent.excess[prices.first_limit + limit] += block.rb_load[limit] * table.rates.chunks.overlap[limit, chunk]
    for member in range(MAX_USERS_PER_RB):
        user = int(block.members[member])
        if user != NO_USER:
            descent.excess[pool.group[user]] += 1.0
            descent.excess[prices.grants] += prices.grant_part
            location = location_of(problem, pool, user, prices.location[user])
            for cce in range(location.first_cce, location.first_cce + location.level):
                descent.excess[prices.first_cce + cce] += 1.0


@inline
def _step(pricing: Pricing, descent: Descent, drop: float, memory: float) -> None:
    prices, norm = pricing.prices, 1e-12
    for index in range(prices.count):
        direction = descent.excess[index] + memory * descent.direction[index]
        if direction < 0.0 and prices.value[index] <= descent.floor[index]:
            direction *= prices.tune[7]
        else:
            norm += descent.stride[index] * direction * direction
        descent.direction[index] = direction
    length = drop / max(norm, prices.tune[8])
    for index in range(prices.count):
        moved = prices.value[index] + length * descent.stride[index] * descent.direction[index]
        prices.value[index] = max(moved, descent.floor[index])
