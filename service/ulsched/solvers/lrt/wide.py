"""The greedy module for wide candidates (Algorithm IIb)."""

from ulsched.compiled.jit import inline, kernel
from ulsched.model.clock import Clock, rings
from ulsched.model.problem import Problem
from ulsched.rates.chunks import rbs_inside
from ulsched.solvers.candidates.solution import Solution, add_if_room, hole_end
from ulsched.solvers.lrt.scan.best_set import NARROW_LOAD, Scan, is_promising, scan_chunk
from ulsched.solvers.lrt.scan.locks import is_banned
from ulsched.solvers.lrt.scan.opening import num_knapsacks, open_scan
from ulsched.solvers.lrt.table import Table


@kernel
def solve_wide(
    problem: Problem,
    table: Table,
    scan: Scan,
    clock: Clock,
    alarm_ns: int,
    rival: float,
    solution: Solution,
) -> None:
    """Fills an empty solution, but gives up once it cannot beat `rival`.

    Each knapsack holds one wide candidate at most, and each pick is worth no more than the last.
    """
    for picks_left in range(num_knapsacks(problem), 0, -1):
        open_scan(problem, table, scan, solution)
        scan.wide_only, scan.gain = True, max(rival - solution.value, 0.0) / picks_left
        if max(rival, solution.value) > 0.0 and rings(clock, alarm_ns):
            return
        rb = 0
        while rb < problem.cell.num_rbs:
            end = hole_end(solution, rb)
            if end > rb:
                _scan_window(problem, table, scan, clock, alarm_ns, rb, end)
            rb = end + 1
        if not scan.found:
            return
        add_if_room(problem, table.pool, solution, scan.best)


@kernel
def _scan_window(
    problem: Problem,
    table: Table,
    scan: Scan,
    clock: Clock,
    alarm_ns: int,
    first_rb: int,
    end_rb: int,
) -> None:
    """Scans every chunk inside a run of RBs, the widest first. Out of time, anything will do."""
    chunks, nobody, most = table.rates.chunks, scan.branches[0].users, _most_of_a_set(table, scan)
    for width_index in range(chunks.num_widths - 1, -1, -1):
        width = chunks.widths[width_index]
        if width <= end_rb - first_rb and rings(clock, alarm_ns):
            if scan.gain > 0.0:
                return
            scan.max_size = min(scan.max_size, 1)
        for start in range(first_rb, end_rb - width + 1):
            if most <= scan.gain:
                return
            worth_a_scan = chunks.run[start] >= width and is_promising(table, scan, start, width)
            if worth_a_scan and _may_be_wide(problem, table, scan, start, width):
                scan_chunk(problem, table, scan, start, width, nobody, scan.max_size)


@inline
def _most_of_a_set(table: Table, scan: Scan) -> float:
    first = second = 0.0
    for user in range(table.pool.size):
        if not is_banned(scan.locks, user):
            first, second = max(first, table.peak[user]), max(second, min(first, table.peak[user]))
    return first + second * (scan.max_size - 1) if scan.max_size > 0 else 0.0


@inline
def _may_be_wide(problem: Problem, table: Table, scan: Scan, start: int, width: int) -> bool:
    heaviest = scan.grant_load
    for limit in range(problem.num_limits):
        inside = rbs_inside(problem.limits[limit], start, width)
        heaviest = max(heaviest, table.heaviest[width, limit] * inside)
    if scan.has_slices:
        for user in range(table.pool.size):
            if scan.slice_load[user] * width > NARROW_LOAD and width <= scan.max_width[user]:
                return True
    return heaviest * scan.max_size > NARROW_LOAD
