"""Refined LRT: dual prices, a beam search that they guide, and an upper bound."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.simd import LANES, load, store
from ulsched.lte.control import NUM_SHIFTS
from ulsched.model.clock import Clock, alarm_after, lap, rings
from ulsched.model.problem import Problem
from ulsched.model.report import Report
from ulsched.rates.table import Table
from ulsched.solvers.beam import Beam, search
from ulsched.solvers.core import measure_slack, shrink
from ulsched.solvers.descent import Descent, descend
from ulsched.solvers.greedy import largest_set
from ulsched.solvers.intervals import sweep_forward
from ulsched.solvers.market import Market
from ulsched.solvers.plan import Plan, start_plan
from ulsched.solvers.prices import guess_prices, post
from ulsched.solvers.pricing import Pricing, price_all
from ulsched.solvers.retransmissions import Fixed
from ulsched.solvers.shortlist import draw_up

#: Float32 rounding over 110 chunks stays well under this share of a bound.
_BOUND_MARGIN = 1 + 1e-4


class Refine:
    trial: Plan
    descent: Descent
    pricing: Pricing
    beam: Beam


@inline
def limit_grants(problem: Problem, fixed: Fixed, plan: Plan) -> None:
    """No more users can be acknowledged than there are PHICH resources."""
    if problem.control.num_phich_groups:
        plan.max_grants = min(plan.max_grants, problem.control.num_phich_groups * NUM_SHIFTS - fixed.num_grants)


@kernel
def refine(problem: Problem, table: Table, fixed: Fixed, market: Market, work: Refine, clock: Clock, plan: Plan) -> float:
    """Replaces the plan if it finds a better one. Returns an upper bound."""
    pricing, prices, chunks, tune = work.pricing, work.pricing.prices, table.rates.chunks, work.pricing.prices.tune
    limit_grants(problem, fixed, plan)
    if plan.max_grants == 0 or table.rates.pool.size == 0:
        return 0.0
    if plan.num_grants > plan.max_grants:
        start_plan(problem, plan, fixed.schedule.cces)
        limit_grants(problem, fixed, plan)
    pricing.max_size = min(largest_set(problem, table), plan.max_grants)
    pricing.max_blocks = int(tune[9] + tune[10] * chunks.size)
    bound = _rough_bound(problem, table, pricing)
    if bound == 0.0 or rings(clock, alarm_after(clock, 1.0)):
        return bound
    alarm_ns = alarm_after(clock, 0.55)
    price_per_rb = guess_prices(problem, table, market, fixed.schedule, plan, max(min(pricing.max_size, problem.cell.num_rx), 1), prices)
    post(problem, table, prices, plan)
    free = 0
    for rb in range(problem.cell.num_rbs + 1):
        pricing.intervals.potential[rb] = price_per_rb * free
        free += chunks.run[rb] > 0
    estimate = prices.total + price_per_rb * free
    typical = estimate / max(plan.size, tune[11])
    work.descent.ambition = tune[12] * estimate
    rounds = int(tune[13])
    for number in range(rounds):
        pricing.core.margin = typical * (tune[14] if number == 0 else tune[15])
        priced_bound = price_all(problem, table, pricing, clock, alarm_ns)
        bound = min(bound, priced_bound / prices.scale * _BOUND_MARGIN)
        measure_slack(problem, chunks, prices, pricing.intervals, pricing.core)
        pricing.core.margin = min(pricing.core.margin, shrink(pricing.core, pricing.max_blocks))
        last = number == rounds - 1 or rings(clock, alarm_ns)
        if not last:
            work.descent.ambition = max(work.descent.ambition, tune[21] * estimate)
            descend(problem, table, pricing, work.descent, plan, clock, alarm_ns, int(tune[16]))
        lap(clock, Report.PRICES_NS.value)
        if last or number >= tune[17]:
            start_plan(problem, work.trial, fixed.schedule.cces)
            work.trial.max_grants, work.beam.width = plan.max_grants, int(tune[18])
            draw_up(problem, chunks, pricing, work.beam.shortlist, typical * tune[19])
            search(problem, table, pricing, work.beam, clock, alarm_after(clock, 0.6), work.trial)
            if work.trial.value > plan.value:
                copy_record(plan, work.trial)
            lap(clock, Report.SEARCH_NS.value)
        if last or bound <= plan.value * (1 + tune[20]):
            break
    return bound


@inline
def _rough_bound(problem: Problem, table: Table, pricing: Pricing) -> float:
    """Every user at its best, or every chunk at its best: for when there is no time for prices."""
    chunks, peaks = table.rates.chunks, 0.0
    for user in range(table.rates.pool.size):
        peaks += table.peak[user]
    if peaks < 1e-290:
        return peaks * _BOUND_MARGIN
    for chunk in range(0, chunks.size, LANES):
        store(pricing.intervals.weight, chunk, load(table.ceiling, chunk) * (1 / peaks))
    return peaks * min(sweep_forward(chunks, pricing.intervals, problem.cell.num_rbs), 1.0) * _BOUND_MARGIN
