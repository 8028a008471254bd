"""The stages of the pipeline. Each takes the whole workspace."""

from ulsched.compiled.jit import kernel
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
from ulsched.solvers.exhaustive import search_wide
from ulsched.solvers.finish import finish
from ulsched.solvers.greedy import solve_wide
from ulsched.solvers.lrt import solve_narrow
from ulsched.solvers.plan import start_plan
from ulsched.solvers.polish import fill_holes, polish
from ulsched.solvers.pool_size import choose_pool_size, count_metrics
from ulsched.solvers.preselection import preselect
from ulsched.solvers.reasons import explain_pool, list_applicants
from ulsched.solvers.refine import NUM_ROUNDS, is_good_enough, search_once
from ulsched.solvers.retransmissions import place_retransmissions
from ulsched.solvers.wide_list import list_wide
from ulsched.solvers.workspace import Workspace


@kernel
def prepare(work: Workspace) -> None:
    """Whitens, places retransmissions and lists who may get new data."""
    problem, rates, reasons = work.problem, work.table.rates, work.answer.reasons
    rates.link.gram.used, work.answer.upper_bound = 0, -1.0
    set_thresholds(problem.cell, rates.ladder)
    whiten(problem, rates.link.beams)
    place_retransmissions(problem, rates.link, work.fixed, reasons)
    list_chunks(problem, work.fixed.taken, rates.chunks)
    list_applicants(problem, rates, work.fixed.schedule, work.applicants, reasons)


@kernel
def choose_pool(work: Workspace) -> None:
    """Pre-selects if it must. Users that cannot be scheduled only fill places that are left."""
    problem, rates, applicants, clock = work.problem, work.table.rates, work.applicants, work.clock
    fixed, sizes = work.fixed.schedule, work.pool_size
    choose_pool_size(problem, applicants, clock, sizes)
    rates.pool.size, spare = 0, sizes.wanted - applicants.num_viable
    if spare < 0 and problem.options.preselection_rule == OWN_RULE:
        select_crowd(problem, rates, applicants, fixed, work.market, work.crowd, clock, sizes)
    elif spare < 0:
        alarm_ns = alarm_after(clock, 0.2)
        preselect(problem, rates, applicants, work.preselection, clock, alarm_ns, sizes.wanted)
    for at in range(applicants.count if spare >= 0 else 0):
        barred = applicants.barred[applicants.user[at]] != 0
        if spare > 0 or not barred:
            admit(problem, rates.pool, applicants.user[at])
            spare -= barred
    describe(problem, rates.link.beams, rates.chunks, fixed.used, rates.pool)
    fill_singles(problem, work.table, applicants.barred)
    lap(clock, Report.PREPARE_NS.value)


@kernel
def run_lrt(work: Workspace) -> None:
    """Algorithm I: the better of the narrow and the wide candidates' plans."""
    problem, table, lrt, clock, plan = work.problem, work.table, work.lrt, work.clock, work.plan
    wide, fixed_cces = lrt.trial, work.fixed.schedule.cces
    lrt.is_draft = clock.cut_short and problem.options.algorithm == REFINED_LRT
    lrt.pace.alarm_ns = alarm_after(clock, 0.55 if lrt.is_draft else 0.65)
    solve_narrow(problem, table, lrt, clock, fixed_cces, plan)
    start_plan(problem, wide, fixed_cces)
    solve_wide(problem, table, lrt.scan, clock, lrt.pace.alarm_ns, plan.value, wide)
    if wide.value > plan.value:
        copy_record(plan, wide)
    # Where the greedy module could not even start, no plan of wide candidates can win.
    if problem.options.exhaustive_wide and wide.size > 0:
        list_wide(problem, table, work.exhaustive.candidates, clock, alarm_after(clock, 0.1))
        start_plan(problem, wide, fixed_cces)
        search_wide(problem, table, work.exhaustive, clock, alarm_after(clock, 0.4), wide, plan)
    lap(clock, Report.LRT_NS.value)


@kernel
def refine(work: Workspace) -> None:
    """Rounds of prices, beam search and local search, until the gap is small."""
    problem, table, clock, state, plan = (
        work.problem,
        work.table,
        work.clock,
        work.refine,
        work.plan,
    )
    for number in range(NUM_ROUNDS):
        search_once(problem, table, work.fixed, state, clock, plan, number)
        if number == 0 and plan.value > state.trial.value:
            copy_record(state.trial, plan)
        polish(problem, table, work.lrt.scan, work.polish, clock, state.bound, state.trial)
        if state.trial.value >= plan.value:
            copy_record(plan, state.trial)
        lap(clock, Report.SEARCH_NS.value)
        if is_good_enough(state, clock, plan, number):
            break
    work.answer.upper_bound = state.bound


@kernel
def make_grants(work: Workspace, first: bool) -> None:
    """Answers with the plan. Exact rates and PHICH can change values, so a later one may lose."""
    schedule = work.answer.schedule if first else work.challenger
    copy_record(work.lrt.trial, work.plan)
    finish(work.problem, work.table, work.fixed, work.finish, work.lrt.trial, schedule)
    if not first and schedule.weighted_bits >= work.answer.schedule.weighted_bits:
        copy_record(work.answer.schedule, schedule)
    lap(work.clock, Report.FINISH_NS.value)


@kernel
def reuse_trimmed_rbs(work: Workspace) -> bool:
    """Offers the RBs that making the grants freed to the users that have none."""
    if not work.finish.trimmed:
        return False
    copy_record(work.plan, work.lrt.trial)
    return fill_holes(work.problem, work.table, work.lrt.scan, work.polish, work.clock, work.plan)


@kernel
def account(work: Workspace) -> None:
    """Gives the reasons and counts the metrics."""
    answer = work.answer
    explain_pool(work.problem, work.table.rates.pool, work.applicants, answer)
    answer.metrics_total, answer.metrics_computed = count_metrics(work.problem, work.table), 0
    for size in range(len(work.table.metrics)):
        answer.metrics_computed += work.table.metrics[size]
