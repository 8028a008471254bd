"""Algorithm I: the better of the narrow candidates' solution and the wide candidates'."""

from ulsched.compiled.jit import kernel
from ulsched.model.clock import Clock, alarm_after
from ulsched.model.problem import Problem
from ulsched.solvers.candidates.candidate import Incumbent
from ulsched.solvers.candidates.solution import Solution, clear_solution, save
from ulsched.solvers.lrt.exhaustive import Exhaustive, search_wide
from ulsched.solvers.lrt.narrow import Narrow, solve_narrow
from ulsched.solvers.lrt.scan.best_set import Scan
from ulsched.solvers.lrt.table import Table
from ulsched.solvers.lrt.wide import solve_wide
from ulsched.solvers.lrt.wide_list import list_wide

# Under a time budget, the share of the time left for: both modules; listing the wide
# candidates; and searching them exhaustively.
_TIME_SHARE, _LISTING_TIME_SHARE, _EXHAUSTIVE_TIME_SHARE = 0.65, 0.1, 0.4


class Lrt:
    solution: Solution
    narrow: Narrow
    wide_scan: Scan
    exhaustive: Exhaustive


@kernel
def run_lrt(problem: Problem, table: Table, lrt: Lrt, clock: Clock, best: Incumbent) -> None:
    chunks, solution, alarm_ns = table.rates.chunks, lrt.solution, alarm_after(clock, _TIME_SHARE)
    solve_narrow(problem, table, lrt.narrow, solution, clock, alarm_ns, best)
    clear_solution(problem, chunks, table.pool, solution)
    solve_wide(problem, table, lrt.wide_scan, clock, alarm_ns, best.value, solution)
    if solution.value > best.value:
        save(solution, best)
    # Where the greedy module could not even start, no schedule of wide candidates can win.
    if problem.options.exhaustive_wide and solution.size > 0:
        alarm_ns = alarm_after(clock, _LISTING_TIME_SHARE)
        list_wide(problem, table, lrt.exhaustive.candidates, clock, alarm_ns)
        clear_solution(problem, chunks, table.pool, solution)
        alarm_ns = alarm_after(clock, _EXHAUSTIVE_TIME_SHARE)
        search_wide(problem, table, lrt.exhaustive, clock, alarm_ns, solution, best)
