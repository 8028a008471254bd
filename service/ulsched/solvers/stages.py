"""The stages of the pipeline, as compiled entry points. Each takes the workspace."""

from ulsched.compiled.jit import entry
from ulsched.compiled.machine import copy_record
from ulsched.model.clock import alarm_after, lap
from ulsched.model.problem import OWN_RULE, REFINED_LRT
from ulsched.model.report import Report
from ulsched.rates.adaptation import set_thresholds
from ulsched.rates.chunks import list_chunks
from ulsched.rates.pool import admit, describe
from ulsched.rates.table import fill_singles
from ulsched.rates.whitening import whiten
from ulsched.solvers.crowd import select_crowd
from ulsched.solvers.exhaustive import list_wide, search_wide
from ulsched.solvers.finish import finish
from ulsched.solvers.greedy import solve_wide
from ulsched.solvers.lrt import solve_narrow
from ulsched.solvers.plan import start_plan
from ulsched.solvers.polish import polish
from ulsched.solvers.pool_size import choose_pool_size, count_metrics
from ulsched.solvers.preselection import preselect
from ulsched.solvers.reasons import explain_pool, list_applicants
from ulsched.solvers.refine import is_good_enough, search_once
from ulsched.solvers.retransmissions import place_retransmissions
from ulsched.solvers.workspace import Workspace


@entry
def prepare(workspace: list[Workspace]) -> None:
    """Whitens, places retransmissions and lists who may get new data."""
    work = workspace[0]
    problem, rates, reasons = work.problem, work.table.rates, work.answer.reasons
    rates.link.gram.used = 0
    set_thresholds(problem.cell, rates.ladder)
    whiten(problem, rates.link.beams)
    place_retransmissions(problem, rates.link, work.fixed, reasons)
    list_chunks(problem, work.fixed.taken, rates.chunks)
    list_applicants(problem, rates, work.fixed.schedule, work.applicants, reasons)
    choose_pool_size(problem, work.applicants, work.clock, work.pool_size)


@entry
def choose_pool(workspace: list[Workspace]) -> None:
    """Pre-selects if it must. Users that cannot be scheduled only fill places that are left."""
    work = workspace[0]
    problem, rates, applicants = work.problem, work.table.rates, work.applicants
    size = work.pool_size.wanted
    rates.pool.size, spare = 0, size - applicants.num_viable
    if spare < 0 and problem.options.preselection_rule == OWN_RULE:
        select_crowd(
            problem,
            rates,
            applicants,
            work.fixed.schedule,
            work.market,
            work.crowd,
            work.clock,
            work.pool_size,
        )
    elif spare < 0:
        preselect(
            problem,
            rates,
            applicants,
            work.preselection,
            work.clock,
            alarm_after(work.clock, 0.2),
            size,
        )
    for at in range(applicants.count if spare >= 0 else 0):
        barred = applicants.barred[applicants.user[at]] != 0
        if spare > 0 or not barred:
            admit(problem, rates.pool, applicants.user[at])
            spare -= barred
    describe(problem, rates.link.beams, rates.chunks, work.fixed.schedule.used, rates.pool)


@entry
def run_lrt(workspace: list[Workspace]) -> bool:
    """Algorithm I. Returns whether an exhaustive search of the wide candidates is to follow."""
    work = workspace[0]
    problem, table, lrt, clock, fixed_cces = (
        work.problem,
        work.table,
        work.lrt,
        work.clock,
        work.fixed.schedule.cces,
    )
    fill_singles(problem, table, work.applicants.barred)
    lap(clock, Report.PREPARE_NS.value)
    lrt.alarm_ns = alarm_after(clock, 0.75)
    solve_narrow(problem, table, lrt, clock, fixed_cces, work.plan)
    start_plan(problem, lrt.trial, fixed_cces)
    solve_wide(problem, table, lrt.scan, clock, lrt.alarm_ns, work.plan.value, lrt.trial)
    if lrt.trial.value > work.plan.value:
        copy_record(work.plan, lrt.trial)
    lap(clock, Report.LRT_NS.value)
    # Where the greedy module could not even start, no plan of wide candidates can win.
    return problem.options.exhaustive_wide and lrt.trial.size > 0


@entry
def list_wide_candidates(workspace: list[Workspace]) -> int:
    work = workspace[0]
    return list_wide(
        work.problem, work.table, work.exhaustive, work.clock, alarm_after(work.clock, 0.05)
    )


@entry
def search_wide_candidates(workspace: list[Workspace]) -> None:
    work = workspace[0]
    plan, alarm_ns = work.lrt.trial, alarm_after(work.clock, 0.4)
    start_plan(work.problem, plan, work.fixed.schedule.cces)
    search_wide(
        work.problem,
        work.table,
        work.exhaustive,
        work.polish.seating,
        work.clock,
        alarm_ns,
        plan,
        work.plan,
    )
    lap(work.clock, Report.LRT_NS.value)


@entry
def make_grants(workspace: list[Workspace], first: int) -> bool:
    """Answers with the plan, if it is the first or no worse. Returns whether to refine it."""
    work = workspace[0]
    problem, table, answer = work.problem, work.table, work.answer
    copy_record(work.lrt.trial, work.plan)
    schedule = answer.schedule if first else work.challenger
    finish(problem, table, work.fixed, work.finish, work.lrt.trial, schedule)
    if first:
        answer.upper_bound, answer.metrics_total = -1.0, count_metrics(problem, table)
    elif schedule.weighted_bits >= answer.schedule.weighted_bits:
        copy_record(answer.schedule, schedule)
    explain_pool(problem, table.rates.pool, work.applicants, answer)
    answer.metrics_computed = 0
    for count in table.metrics:
        answer.metrics_computed += count
    lap(work.clock, Report.FINISH_NS.value)
    return problem.options.algorithm == REFINED_LRT


@entry
def search_with_prices(workspace: list[Workspace], number: int) -> None:
    work = workspace[0]
    search_once(work.problem, work.table, work.fixed, work.refine, work.clock, work.plan, number)
    work.answer.upper_bound = work.refine.bound


@entry
def search_locally(workspace: list[Workspace], number: int) -> bool:
    """Polishes the round's plan and keeps the better. Returns whether that is good enough."""
    work = workspace[0]
    refine, clock = work.refine, work.clock
    if number == 0 and work.plan.value > refine.trial.value:
        copy_record(refine.trial, work.plan)
    polish(work.problem, work.table, work.lrt.scan, work.polish, clock, refine.bound, refine.trial)
    if refine.trial.value >= work.plan.value:
        copy_record(work.plan, refine.trial)
    lap(clock, Report.SEARCH_NS.value)
    return is_good_enough(refine, clock, work.plan, number)
