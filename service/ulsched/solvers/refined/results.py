"""What the search found, in the terms of the stages that follow it."""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.model.clock import Clock, alarm_after
from ulsched.model.problem import Problem
from ulsched.model.schedule import Fixed, ReportedPrices
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import value_on_free_rbs
from ulsched.solvers.market.market import CCES, FIRST_LIMIT, GRANTS
from ulsched.solvers.refined.columns.dual import sharpen_prices
from ulsched.solvers.refined.state import Refined

# Far above float32's rounding over all chunks or users; and above that of a float64 sum.
_BOUND_MARGIN, _IDEAL_MARGIN = 1 + 1e-4, 1 + 1e-9
# A price under this part of the schedule's value is that of a resource to spare.
_NEGLIGIBLE = 1e-5
_PER_DB = math.log(10) / 10


@inline
def upper_bound(work: Refined) -> float:
    """In weighted bits."""
    ceilings = work.instance.ceilings
    bound = min(ceilings.ideal * _IDEAL_MARGIN, work.proven * _BOUND_MARGIN)
    return bound / ceilings.scale


@kernel
def report_prices(
    problem: Problem,
    rates: Rates,
    fixed: Fixed,
    work: Refined,
    clock: Clock,
    reported: ReportedPrices,
) -> None:
    contenders, whole = work.instance.contenders, work.whole_price
    band_price = _fetch_prices(problem, rates, work, clock)
    for resource in range(FIRST_LIMIT + problem.num_limits + problem.num_slices):
        whole[resource] = _in_weighted_bits(work, whole[resource])
    reported.present = True
    reported.rb = _in_weighted_bits(work, band_price) / max(rates.chunks.num_open[1], 1)
    reported.cce = whole[CCES] / max(contenders.free_cces, 1)
    is_capped = 0 < problem.options.max_new_grants == contenders.max_grants
    reported.grant = whole[GRANTS] / contenders.max_grants if is_capped else 0.0
    for limit in range(problem.num_limits):
        # The price is for what retransmissions left, and a dB is a part of the whole limit.
        left = max(1.0 - fixed.schedule.used[limit], _PER_DB)
        reported.interference_db[limit] = whole[FIRST_LIMIT + limit] * _PER_DB / left
    for number in range(problem.num_slices):
        price = whole[FIRST_LIMIT + problem.num_limits + number]
        reported.slice_rb[number] = price / max(contenders.slice_rbs[number], 1)


@inline
def _fetch_prices(problem: Problem, rates: Rates, work: Refined, clock: Clock) -> float:
    """The dual's if it got that far, or else the market's. Returns that of all the RBs."""
    market, whole, value = work.market, work.whole_price, value_on_free_rbs(work.incumbent)
    if work.num_rounds:
        alarm_ns = alarm_after(clock, 0.9)
        return sharpen_prices(
            problem, rates, work.instance, work.dual, clock, alarm_ns, value, whole
        )
    # The market's ceilings overvalue, and nothing is scarce where all have what they can use.
    is_scarce = value > 0.0 and work.incumbent.value < work.instance.ceilings.ideal * (1 - 1e-9)
    factor = min(value / market.bound, 1.0) if is_scarce else 0.0
    for resource in range(FIRST_LIMIT + problem.num_limits + problem.num_slices):
        whole[resource] = market.price[resource] * factor
    return market.rb_price * rates.chunks.num_open[1] * factor


@inline
def _in_weighted_bits(work: Refined, price: float) -> float:
    is_negligible = price <= 0.0 or price < _NEGLIGIBLE * work.gap_base
    return 0.0 if is_negligible else price / work.instance.ceilings.scale
