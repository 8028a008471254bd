"""The two halves of a round of column generation."""

from ulsched.compiled.jit import kernel
from ulsched.compiled.machine import now_ns
from ulsched.model.clock import Clock, alarm_after, lacks
from ulsched.model.problem import Problem
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import value_on_free_rbs
from ulsched.solvers.candidates.solution import restore
from ulsched.solvers.refined import effort
from ulsched.solvers.refined.beam.beam import find_schedule
from ulsched.solvers.refined.bound import offer_bound
from ulsched.solvers.refined.columns.dual import group_price, improve_prices, renew_core, start_dual
from ulsched.solvers.refined.local.construction import fill
from ulsched.solvers.refined.state import Refined


@kernel
def generate_columns(
    problem: Problem, rates: Rates, work: Refined, clock: Clock, number: int
) -> None:
    """Improves the prices on a core, then proves a bound with them if there is time."""
    instance, market, dual, began_ns = work.instance, work.market, work.dual, now_ns()
    if number == 0:
        pass_alarm_ns = alarm_after(clock, effort.PASS_TIME_SHARE)
        alarm_ns = alarm_after(clock, effort.STEPS_TIME_SHARE)
        start_dual(problem, rates, instance, market, work.incumbent, dual, clock, alarm_ns)
        dual.pricing.optimism, dual.pricing.max_branches = (
            effort.QUICK_OPTIMISM,
            effort.QUICK_BRANCHES,
        )
        renew_core(problem, rates, instance, market, dual, clock, pass_alarm_ns, 1.0)
    alarm_ns, trust = alarm_after(clock, effort.STEPS_TIME_SHARE), effort.SURROGATE_TRUST[number]
    improve_prices(
        problem,
        rates,
        instance,
        dual,
        clock,
        alarm_ns,
        value_on_free_rbs(work.incumbent),
        trust,
        1 + number,
    )
    work.num_rounds += 1
    if clock.cut_short or lacks(clock, int(effort.REST_OVER_FIRST_HALF * (now_ns() - began_ns))):
        return
    dual.pricing.optimism, dual.pricing.max_branches = (
        effort.OPTIMISM[number],
        effort.BRANCHES[number],
    )
    alarm_ns = alarm_after(clock, effort.PASS_TIME_SHARE)
    renew_core(problem, rates, instance, market, dual, clock, alarm_ns, effort.CORE_GROWTH[number])
    if dual.bound < work.bound:
        for group in range(instance.contenders.size):
            work.group_price[group] = group_price(instance, dual, group)
        offer_bound(problem, rates, work, clock, dual.bound)


@kernel
def start_from_beam(problem: Problem, rates: Rates, work: Refined, clock: Clock) -> None:
    instance, solution = work.instance, work.search.solution
    alarm_ns = alarm_after(clock, effort.BEAM_TIME_SHARE)
    width, slack = effort.BEAM_WIDTH, effort.BEAM_SLACK
    find_schedule(
        problem, rates, instance, work.dual, work.beam, clock, alarm_ns, width, slack, work.found
    )
    restore(problem, rates.chunks, instance.contenders, solution, work.found)
    fill(problem, rates, instance, work.market, work.search, clock)
