"""Sets a scan up for a solution."""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.model.limits import MAX_RBS
from ulsched.model.problem import NO_SLICE, Problem
from ulsched.rates.chunks import FULL_LOAD
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.solution import Solution, has_grant
from ulsched.solvers.lrt.scan.best_set import Scan
from ulsched.solvers.lrt.scan.locks import ban, release
from ulsched.solvers.lrt.scan.stack import empty
from ulsched.solvers.lrt.table import Table


@inline
def num_knapsacks(problem: Problem) -> int:
    return problem.num_limits + problem.num_slices + (problem.options.max_new_grants > 0)


@kernel
def open_scan(problem: Problem, table: Table, scan: Scan, solution: Solution) -> None:
    """Sets a scan to find candidates that fit beside the solution, at their full metric."""
    pool, max_new_grants = table.pool, problem.options.max_new_grants
    scan.gain, scan.found, scan.depth, scan.overlapping = 0.0, False, 0, 0.0
    scan.max_size = min(table.pool.max_set, pool.max_grants - solution.usage.grants)
    scan.wide_only, scan.needs_pdcch = False, problem.control.present
    scan.grant_load = 1 / max_new_grants if max_new_grants else 0.0
    copy_record(scan.taken_cces, solution.seats.taken)
    for limit in range(problem.num_limits):
        scan.room[limit] = FULL_LOAD - max(solution.usage.load[limit], 0.0)
    scan.has_slices = problem.num_slices > 0
    if scan.has_slices:
        _open_slices(problem, pool, scan, solution)
    for member in range(scan.max_size):
        scan.trial.locations[member] = 0
    empty(problem, pool, scan.stack)
    release(pool, scan.locks)
    for user in range(pool.size):
        if has_grant(pool, solution, user):
            ban(scan.locks, user)


@inline
def _open_slices(problem: Problem, pool: Contenders, scan: Scan, solution: Solution) -> None:
    for user in range(pool.size):
        number = pool.items[user].slice
        scan.max_width[user], scan.slice_load[user] = MAX_RBS, 0.0
        if number != NO_SLICE:
            scan.max_width[user] = pool.slice_rbs[number] - solution.usage.slice_rbs[number]
            scan.slice_load[user] = 1 / max(pool.slice_rbs[number], 1)
