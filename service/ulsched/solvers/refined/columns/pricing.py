"""One priced pass over all candidates: it proves an upper bound, and gathers a new core.

Most sets are never evaluated. A set's priced value is at most that of any part of it plus the
other members' when alone, and a member's at most its ceiling less its fee. Where that sum is under
the price of the RBs, that price stands in for it.
"""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import now_ns
from ulsched.compiled.simd import floats32, load, maximum, minimum, smallest, store, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.clock import Clock
from ulsched.model.problem import Problem
from ulsched.rates.chunks import Chunks, are_open, row_length
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.market.market import Market
from ulsched.solvers.refined.columns.core import ABSENT, rb_price
from ulsched.solvers.refined.columns.intervals import find_potential, sweep_forward
from ulsched.solvers.refined.columns.pricer import Pricing
from ulsched.solvers.refined.columns.sets import try_sets
from ulsched.solvers.refined.columns.singles import price_power, rank_contenders
from ulsched.solvers.refined.columns.tuning import MOST_SLACK, WIDTH_TIME_SHARES

_TIE = 1 + 1e-6
# Metrics that one pass may evaluate.
_MAX_METRICS = 8_000_000


@kernel
def price_all(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    market: Market,
    pricing: Pricing,
    clock: Clock,
    alarm_ns: int,
) -> float:
    """The upper bound at the posted prices, or infinity if time ran out."""
    chunks, weight, complete = rates.chunks, pricing.intervals.weight, True
    pricing.core.size, pricing.core.most_slack = 0, MOST_SLACK + max(pricing.optimism, 0.0)
    price_power(problem, instance, market, pricing)
    for width_index in range(chunks.num_widths):
        first, width = chunks.first_by_index[width_index], chunks.widths[width_index]
        lowest_bar = _set_bar(problem, chunks, pricing, width_index)
        pricing.last_metric = rates.num_metrics + _MAX_METRICS // chunks.num_widths
        rank_contenders(problem, rates, instance, pricing, width_index, lowest_bar)
        width_alarm_ns = _share_time(alarm_ns, chunks.num_widths - width_index)
        complete &= try_sets(
            problem, rates, instance, pricing, clock, width_alarm_ns, width, lowest_bar
        )
        for start in range(0, row_length(problem.cell, width), LANES):
            bar = where(are_open(chunks, start, width), load(pricing.bar, start), 0.0)
            store(weight, first + start, maximum(load(weight, first + start), bar))
    value = sweep_forward(chunks, pricing.intervals, problem.cell.num_rbs)
    find_potential(chunks, pricing.intervals, problem.cell.num_rbs)
    return value + pricing.prices.total if complete else math.inf


@inline
def _share_time(alarm_ns: int, widths_left: int) -> int:
    """No width may take so long that the core lacks the wider ones."""
    if alarm_ns == 0:
        return 0
    now = now_ns()
    return now + int(max(alarm_ns - now, 0) * min(WIDTH_TIME_SHARES / widths_left, 1.0))


@inline
def _set_bar(problem: Problem, chunks: Chunks, pricing: Pricing, width_index: int) -> float:
    """Returns its lowest."""
    weight, first, width = (
        pricing.intervals.weight,
        chunks.first_by_index[width_index],
        chunks.widths[width_index],
    )
    lowest = floats32(-ABSENT)
    for start in range(0, row_length(problem.cell, width), LANES):
        bar = rb_price(pricing.intervals, start, width)
        if width_index > 0:  # Nor does a candidate matter that a narrower one inside it matches.
            low = chunks.first_by_index[width_index - 1] + start
            high = low + width - chunks.widths[width_index - 1]
            bar = maximum(bar, maximum(load(weight, low), load(weight, high)) * _TIE)
        bar = where(are_open(chunks, start, width), bar, -ABSENT)
        store(pricing.bar, start, bar)
        store(weight, first + start, 0.0)
        lowest = minimum(bar, lowest)
    return smallest(lowest)
