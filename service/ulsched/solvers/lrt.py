"""The local ratio test over the narrow candidates (Algorithm IIa), and its two extensions."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Ints
from ulsched.model.cces import Cces
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import MAX_RBS
from ulsched.model.problem import SEQUENTIAL_LRT, Problem
from ulsched.rates.table import Table
from ulsched.solvers.greedy import largest_set, open_scan
from ulsched.solvers.locks import lock
from ulsched.solvers.pace import Pace, next_stride, start_pace
from ulsched.solvers.plan import NOBODY, Plan, add, fits, start_plan
from ulsched.solvers.scan import NARROW_LOAD, Scan, is_promising, scan_chunk
from ulsched.solvers.stack import push

# Just above the share of a metric by which a scan wants a gain to win.
_TIE = 5e-14


class Lrt:
    pace: Pace
    #: Whether one pass over single users must do, for the local search to pair them up.
    is_draft: bool
    #: Whether other sets must keep off a locked set's RBs, and may use the remaining ones.
    exclusive: bool
    #: The size of the stack once every chunk that ends before an RB has had its turn.
    depth_at: Annotated[Ints, MAX_RBS + 1]
    trial: Plan
    scan: Scan


@kernel
def solve_narrow(
    problem: Problem, table: Table, lrt: Lrt, clock: Clock, fixed: Cces, plan: Plan
) -> None:
    """One pass and the second phase; or, in sequence, a pass for each user that an RB may hold."""
    sequential, most = problem.options.algorithm == SEQUENTIAL_LRT, largest_set(problem, table)
    num_passes = problem.cell.max_users_per_rb if sequential else 1 + problem.options.second_phase
    start_plan(problem, plan, fixed)
    if lrt.is_draft:
        num_passes = most = 1
    for number in range(num_passes):
        if number > 0 and rings(clock, lrt.pace.alarm_ns):
            return
        lrt.exclusive = number == 0 or number == num_passes - 1
        start_plan(problem, lrt.trial, fixed)
        _admit_narrow(problem, table, lrt, 1 if sequential and number == 0 else most)
        lock(table.rates.pool, lrt.scan.locks, plan, int(sequential))
        _run_pass(problem, table, lrt, clock, plan)
        if lrt.trial.value <= plan.value:
            return
        copy_record(plan, lrt.trial)


@inline
def _admit_narrow(problem: Problem, table: Table, lrt: Lrt, max_size: int) -> None:
    open_scan(problem, table, lrt.scan, lrt.trial)
    lrt.scan.max_size = min(max_size, lrt.trial.max_grants // 2)
    for limit in range(problem.num_limits):
        lrt.scan.room[limit] = NARROW_LOAD


@inline
def _run_pass(problem: Problem, table: Table, lrt: Lrt, clock: Clock, locked: Plan) -> None:
    scan, stack, pool, chunks = lrt.scan, lrt.scan.stack, table.rates.pool, table.rates.chunks
    start_pace(lrt.pace, chunks.size)
    free_rbs = fitting = 0
    for end in range(1, problem.cell.num_rbs + 1):
        if locked.size > 0 and rings(clock, lrt.pace.alarm_ns):
            return
        if rings(clock, clock.deadline_ns):  # Single users cost no new metrics.
            scan.max_size = min(scan.max_size, 1)
        free_rbs = free_rbs + 1 if chunks.run[end - 1] > 0 and scan.max_size > 0 else 0
        fitting = fitting if free_rbs else 0
        fitting += fitting < chunks.num_widths and chunks.widths[fitting] == free_rbs
        _try_end(problem, table, lrt, locked, end, fitting, next_stride(lrt.pace, clock, fitting))
        if scan.found:
            push(problem, pool, stack, scan.best, scan.gain)
        lrt.depth_at[end] = stack.size
    for entry in range(stack.size - 1, -1, -1):
        if fits(problem, pool, lrt.trial, stack.entries[entry]):
            add(problem, pool, lrt.trial, stack.entries[entry])


@inline
def _try_end(
    problem: Problem, table: Table, lrt: Lrt, locked: Plan, end: int, fitting: int, stride: int
) -> None:
    """Finds the greatest gain among the first `fitting` widths that end at one RB."""
    scan, stack, chunks = lrt.scan, lrt.scan.stack, table.rates.chunks
    scan.gain, scan.found = 0.0, False
    # The last winner's width is likely to do well again, and a high gain prunes the rest.
    first = (
        min(chunks.rank[stack.entries[stack.size - 1].width] + 1, fitting - 1) if stack.size else 0
    )
    turn = 0
    while turn < fitting:
        width = chunks.widths[first - turn if turn <= first else turn]
        scan.depth, turn = lrt.depth_at[end - width], turn + stride
        scan.overlapping = stack.pushed[stack.size] - stack.pushed[scan.depth]
        gain = scan.gain
        if scan.found and width < scan.best.width:  # A tie goes to the chunk that leaves more RBs.
            scan.gain = max(gain - _TIE * scan.best.value, gain / 2)
        if is_promising(table, scan, end - width, width):
            _try_chunk(problem, table, lrt, locked, end - width, end)
        scan.gain = max(scan.gain, gain)


@inline
def _try_chunk(
    problem: Problem, table: Table, lrt: Lrt, locked: Plan, start: int, end: int
) -> None:
    scan = lrt.scan
    if lrt.exclusive and (
        _splits(locked, start) or (end < problem.cell.num_rbs and _splits(locked, end))
    ):
        return
    covered = 0
    for index in range(locked.size):
        if _covers(locked, index, start, end):
            covered += locked.placements[index].users.size
    scan.locks.required = covered if lrt.exclusive else 0
    if scan.locks.required > scan.max_size:
        return
    if covered == 0 and lrt.exclusive:
        scan_chunk(problem, table, scan, start, end - start, scan.branches[0].users, scan.max_size)
    for index in range(locked.size if covered else 0):
        if _covers(locked, index, start, end):
            users = locked.placements[index].users
            scan_chunk(problem, table, scan, start, end - start, users, scan.locks.growth)


@inline
def _splits(plan: Plan, boundary: int) -> bool:
    return boundary > 0 and NOBODY != plan.owner[boundary] == plan.owner[boundary - 1]


@inline
def _covers(plan: Plan, index: int, start: int, end: int) -> bool:
    placement = plan.placements[index]
    return start <= placement.start and placement.start + placement.width <= end
