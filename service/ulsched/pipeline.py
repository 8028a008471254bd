"""Every stage of one request, in order: from a validated problem to its answer."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Bytes
from ulsched.model.clock import lap
from ulsched.model.problem import REFINED_LRT
from ulsched.model.report import Report
from ulsched.model.schedule import NO_BOUND
from ulsched.rates.chunks import list_chunks
from ulsched.rates.state import prepare_rates
from ulsched.solvers.grants.making import make_grants
from ulsched.solvers.grants.reasons import explain
from ulsched.solvers.grants.retransmissions import place_retransmissions
from ulsched.solvers.lrt.algorithm import run_lrt
from ulsched.solvers.lrt.table import fill_singles, metrics_computed
from ulsched.solvers.refined.effort import STUCK_GAP
from ulsched.solvers.refined.results import report_prices, upper_bound
from ulsched.solvers.refined.state import is_ideal
from ulsched.solvers.refined.steps import refine
from ulsched.solvers.selection.applicants import (
    keep_pool,
    list_antennas,
    list_applicants,
    list_joiners,
    list_pool,
)
from ulsched.solvers.selection.choice import choose_pool, has_time_for_pool
from ulsched.solvers.selection.pool_size import count_metrics
from ulsched.workspace import Workspace

# A search's value is float32, and can fall this far below that of its grants.
_ROUNDING = 1 - 1e-5
# Equal sums, taken in another order, differ by less. A tie goes to the schedule that was settled.
_TIE = 1 + 1e-14


@kernel
def schedule(work: Workspace, message: Bytes) -> None:
    """`message` is the request that `work.problem` was decoded from; it holds the channels."""
    problem, clock, answer = work.problem, work.clock, work.answer
    rates, fixed, applicants = work.table.rates, work.fixed, work.applicants
    is_refined = problem.options.algorithm == REFINED_LRT
    answer.upper_bound, answer.prices.present, answer.metrics_computed = NO_BOUND, False, 0

    prepare_rates(problem, message, rates)
    place_retransmissions(problem, rates.link, work.retransmissions, clock, fixed, answer.reasons)
    list_chunks(problem, fixed.taken, rates.chunks)
    list_applicants(problem, rates, fixed, applicants, answer.reasons)
    if problem.options.pool_size or not is_refined:
        choose_pool(problem, rates, fixed, applicants, work.selection, clock, not is_refined)
        keep_pool(applicants)
    lap(clock, Report.PREPARE_NS.value)

    if is_refined:
        _run_refined(work)
    else:
        _run_lrt(work)
        make_grants(
            problem, rates, fixed, work.table.pool, work.by_lrt, work.grants, answer.schedule
        )
    explain(problem, rates, fixed, applicants.obstacle, applicants.user, applicants.count, answer)
    answer.metrics_total = count_metrics(problem, rates, applicants)
    lap(clock, Report.FINISH_NS.value)


@inline
def _run_refined(work: Workspace) -> None:
    problem, clock, answer, refined = work.problem, work.clock, work.answer, work.refined
    rates, fixed, contenders = work.table.rates, work.fixed, work.refined.instance.contenders
    list_antennas(problem, rates, fixed, work.applicants, contenders)
    if problem.num_joinable:
        list_joiners(problem, rates, fixed, work.applicants, answer.reasons, contenders)
    refine(problem, rates, refined, clock)
    make_grants(problem, rates, fixed, contenders, refined.incumbent, work.grants, answer.schedule)
    answer.upper_bound, answer.metrics_computed = upper_bound(refined), rates.num_metrics
    lap(clock, Report.FINISH_NS.value)
    _challenge_with_lrt(work)
    _challenge_with_smaller_sets(work)
    if problem.options.report_prices:
        report_prices(problem, rates, fixed, refined, clock, answer.prices)


@kernel
def _run_lrt(work: Workspace) -> None:
    """The paper's algorithm, on the pool."""
    list_pool(work.problem, work.table.rates, work.fixed, work.applicants, work.table.pool)
    fill_singles(work.problem, work.table)
    lap(work.clock, Report.PREPARE_NS.value)
    run_lrt(work.problem, work.table, work.lrt, work.clock, work.by_lrt)
    work.answer.metrics_computed += metrics_computed(work.table)
    lap(work.clock, Report.LRT_NS.value)


@inline
def _challenge_with_smaller_sets(work: Workspace) -> None:
    """Their pools are larger. Where the search is stuck, a lower limit would else do better."""
    problem, answer = work.problem, work.answer
    # An exhaustive search of a larger pool might pass its limits, and refuse the request.
    for size in range(2, 0 if problem.options.exhaustive_wide else problem.cell.max_users_per_rb):
        if answer.schedule.weighted_bits < answer.upper_bound * (1 - STUCK_GAP):
            work.applicants.pool_set_size = size
            _challenge_with_lrt(work)


@kernel
def _challenge_with_lrt(work: Workspace) -> None:
    """It seldom wins, so it comes last. It carries the paper's guarantee over to refined LRT."""
    problem, rates, clock = work.problem, work.table.rates, work.clock
    schedule = work.answer.schedule
    if clock.cut_short or is_ideal(work.refined, schedule.weighted_bits):
        return
    if not has_time_for_pool(problem, work.applicants, work.selection, clock):
        return
    choose_pool(problem, rates, work.fixed, work.applicants, work.selection, clock, False)
    _run_lrt(work)
    if work.by_lrt.value > schedule.weighted_bits * _ROUNDING:
        make_grants(
            problem, rates, work.fixed, work.table.pool, work.by_lrt, work.grants, work.challenger
        )
        if work.challenger.weighted_bits > schedule.weighted_bits * _TIE:
            copy_record(schedule, work.challenger)
