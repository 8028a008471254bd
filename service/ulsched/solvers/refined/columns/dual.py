"""Column generation: prices that know where chunks lie, and a tight bound."""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats
from ulsched.model.cces import holds
from ulsched.model.clock import Clock
from ulsched.model.problem import Problem
from ulsched.rates.chunks import Chunks, list_overlaps
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import Incumbent, value_on_free_rbs
from ulsched.solvers.candidates.ceilings import ceiling_of
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.market.market import (
    CCES,
    FIRST_LIMIT,
    GRANTS,
    Market,
    surplus,
    unit_price,
    wanted_cost,
    wanted_index,
)
from ulsched.solvers.refined.columns.core import shrink
from ulsched.solvers.refined.columns.descent import Descent, descend
from ulsched.solvers.refined.columns.pricer import Pricing
from ulsched.solvers.refined.columns.prices import lay_out
from ulsched.solvers.refined.columns.pricing import price_all
from ulsched.solvers.refined.columns.surrogate import draw_surrogate
from ulsched.solvers.refined.columns.tuning import (
    CORE_BLOCKS,
    CORE_BLOCKS_PER_CHUNK,
    CORE_LEVEL_GAP,
    CORE_STEPS,
    CORE_STEPS_PER_KIND,
    LEAST_SIZE,
    MARKET_GAIN_SHARE,
    MARKET_PRICE_SHARE,
    SHARPENING_ROUNDS,
    SURROGATE_LEVEL_GAP,
    SURROGATE_STEPS,
    SURROGATE_STEPS_PER_KIND,
    SURROGATE_TARGET,
)
from ulsched.solvers.refined.columns.weighting import (
    Weighting,
    excess_of,
    find_weighting,
    scaled,
    unscaled,
    weigh_rows,
)


class Dual:
    #: What the last pass proved, in the unit of `Ceilings`.
    bound: float
    #: The priced value of surrogate and core at the posted prices, scaled.
    estimate: float
    weighting: Weighting
    descent: Descent
    pricing: Pricing


@kernel
def start_dual(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    market: Market,
    incumbent: Incumbent,
    dual: Dual,
    clock: Clock,
    alarm_ns: int,
) -> None:
    """Improves the market's prices on the surrogate."""
    pricing, descent = dual.pricing, dual.descent
    list_overlaps(problem, rates.chunks)
    pricing.rows.num_set_rows = pricing.rows.sets_used = 0
    find_weighting(problem, rates, instance, market, incumbent, dual.weighting)
    weigh_rows(problem, instance, dual.weighting, pricing.rows)
    draw_surrogate(problem, rates, instance, market, pricing.rows, incumbent, descent.surrogate)
    _adopt_market(problem, rates.chunks, instance, market, dual)
    pricing.core.size, dual.bound = 0, math.inf
    value = scaled(dual.weighting, value_on_free_rbs(incumbent))
    descent.surrogate.trust, descent.target = 1.0, SURROGATE_TARGET * value
    descent.level_gap = SURROGATE_LEVEL_GAP * max(value, 1.0)
    steps = SURROGATE_STEPS + SURROGATE_STEPS_PER_KIND * kinds_of_constraint(problem)
    dual.estimate = descend(problem, rates, instance, pricing, descent, clock, alarm_ns, steps)


@inline
def _adopt_market(
    problem: Problem, chunks: Chunks, instance: Instance, market: Market, dual: Dual
) -> None:
    """A group's price starts at what it gains in the market."""
    contenders, prices, size = instance.contenders, dual.pricing.prices, dual.descent.size
    unit, factors = dual.weighting.unit, dual.pricing.rows.factor
    lay_out(problem, contenders, prices)
    for who in range(contenders.size):
        group, size[who] = contenders.items[who].group, 0.0
        value = ceiling_of(instance.ceilings, who, wanted_index(market, who))
        if surplus(market, who) > 0.0:
            cost = wanted_cost(problem, chunks, instance.ceilings, market, who)
            gain = value * factors[who] - cost / unit
            prices.value[group] = max(prices.value[group], MARKET_GAIN_SHARE * gain)
        value = max(value, LEAST_SIZE * instance.ceilings.peak[who])
        size[group] = max(size[group], value * factors[who])
    factor = MARKET_PRICE_SHARE / unit
    for knapsack in range(problem.num_limits + problem.num_slices):
        prices.value[prices.first_limit + knapsack] = factor * market.price[FIRST_LIMIT + knapsack]
    prices.value[prices.grants] = factor * market.price[GRANTS]
    for cce in range(problem.control.num_cces):
        if not holds(contenders.closed_cces, cce):
            prices.value[prices.first_cce + cce] = factor * unit_price(market, CCES)


@inline
def kinds_of_constraint(problem: Problem) -> int:
    """Besides the groups: knapsacks, and a control channel."""
    has_knapsacks = problem.num_limits + problem.num_slices + problem.options.max_new_grants > 0
    return int(has_knapsacks) + int(problem.control.present)


@kernel
def renew_core(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    market: Market,
    dual: Dual,
    clock: Clock,
    alarm_ns: int,
    growth: float,
) -> None:
    """With the optimism and branches of `dual.pricing`. A negative optimism proves no bound."""
    pricing = dual.pricing
    pricing.max_blocks = int((CORE_BLOCKS + rates.chunks.size * CORE_BLOCKS_PER_CHUNK) * growth)
    bound = price_all(problem, rates, instance, market, pricing, clock, alarm_ns)
    dual.bound = unscaled(dual.weighting, bound) if pricing.optimism >= 0 else math.inf
    shrink(pricing.core, pricing.max_blocks)


@kernel
def improve_prices(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    dual: Dual,
    clock: Clock,
    alarm_ns: int,
    value: float,
    trust: float,
    effort: int,
) -> None:
    """`value` is the incumbent's. Steps and level_gap grow with `effort`, from 1."""
    descent = dual.descent
    descent.surrogate.trust, descent.target = trust, scaled(dual.weighting, value)
    descent.level_gap = CORE_LEVEL_GAP * dual.estimate * effort
    steps = (CORE_STEPS + CORE_STEPS_PER_KIND * kinds_of_constraint(problem)) * effort
    dual.estimate = descend(problem, rates, instance, dual.pricing, descent, clock, alarm_ns, steps)


@inline
def group_price(instance: Instance, dual: Dual, group: int) -> float:
    """In the unit of `Ceilings`."""
    price = dual.pricing.prices.value[group] * dual.weighting.unit
    return price + excess_of(instance.ceilings, dual.weighting, group)


@kernel
def sharpen_prices(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    dual: Dual,
    clock: Clock,
    alarm_ns: int,
    value: float,
    whole: Floats,
) -> float:
    """For prices that are read for their own sake. The bound needs less accuracy than they do.

    Fills `whole` as `Market.price` is filled, up to the zones, and returns the price of all RBs.
    """
    prices, unit = dual.pricing.prices, dual.weighting.unit
    for _ in range(SHARPENING_ROUNDS):
        improve_prices(
            problem, rates, instance, dual, clock, alarm_ns, value, dual.descent.surrogate.trust, 1
        )
    whole[GRANTS], whole[CCES] = prices.value[prices.grants] * unit, 0.0
    for cce in range(problem.control.num_cces):
        whole[CCES] += prices.value[prices.first_cce + cce] * unit
    for knapsack in range(problem.num_limits + problem.num_slices):
        whole[FIRST_LIMIT + knapsack] = prices.value[prices.first_limit + knapsack] * unit
    return max(dual.estimate - prices.total, 0.0) * unit
