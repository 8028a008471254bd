"""The local ratio test over the narrow candidates (Algorithm IIa), and its two extensions."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Ints
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import MAX_RBS
from ulsched.model.problem import NO_SLICE, SEQUENTIAL_LRT, Problem
from ulsched.solvers.candidates.candidate import Incumbent
from ulsched.solvers.candidates.solution import Solution, add_if_room, clear_solution, save
from ulsched.solvers.lrt.pace import Pace, next_stride, start_pace
from ulsched.solvers.lrt.scan.best_set import NARROW_LOAD, Scan, is_promising, scan_chunk
from ulsched.solvers.lrt.scan.locks import lock
from ulsched.solvers.lrt.scan.opening import open_scan
from ulsched.solvers.lrt.scan.stack import push
from ulsched.solvers.lrt.table import Table

# Just above the share of a metric by which a scan wants a gain to win.
_TIE = 5e-14


class Narrow:
    pace: Pace
    #: The size of the stack once every chunk that ends before an RB has had its turn.
    depth_at: Annotated[Ints, MAX_RBS + 1]
    scan: Scan


@kernel
def solve_narrow(
    problem: Problem,
    table: Table,
    narrow: Narrow,
    popped: Solution,
    clock: Clock,
    alarm_ns: int,
    best: Incumbent,
) -> None:
    """One pass and the second phase; or, in sequence, a pass for each user that an RB may hold."""
    sequential, stack = problem.options.algorithm == SEQUENTIAL_LRT, narrow.scan.stack
    num_passes = problem.cell.max_users_per_rb if sequential else 1 + problem.options.second_phase
    best.value, best.size = 0.0, 0
    for number in range(num_passes):
        if number > 0 and rings(clock, alarm_ns):
            return
        clear_solution(problem, table.rates.chunks, table.pool, popped)
        max_size = 1 if sequential and number == 0 else table.pool.max_set
        _admit_narrow(problem, table, narrow.scan, popped, max_size)
        lock(table.pool, narrow.scan.locks, best, int(sequential))
        start_pace(narrow.pace, alarm_ns, table.rates.chunks.size)
        if not _run_pass(problem, table, narrow, clock, best, number in (0, num_passes - 1)):
            return
        for entry in range(stack.size - 1, -1, -1):
            add_if_room(problem, table.pool, popped, stack.entries[entry])
        if popped.value <= best.value:
            return
        save(popped, best)


@inline
def _admit_narrow(
    problem: Problem, table: Table, scan: Scan, empty: Solution, max_size: int
) -> None:
    open_scan(problem, table, scan, empty)
    scan.max_size = min(max_size, table.pool.max_grants // 2)
    for limit in range(problem.num_limits):
        scan.room[limit] = NARROW_LOAD
    for user in range(table.pool.size if problem.num_slices else 0):
        if table.pool.items[user].slice != NO_SLICE:
            scan.max_width[user] /= 2


@inline
def _run_pass(
    problem: Problem, table: Table, narrow: Narrow, clock: Clock, locked: Incumbent, exclusive: bool
) -> bool:
    """Fills the stack, unless time runs out. If `exclusive`, others avoid a locked set's RBs."""
    scan, stack = narrow.scan, narrow.scan.stack
    pool, chunks = table.pool, table.rates.chunks
    free_rbs = fitting = 0  # The run of free RBs that ends here, and the widths that it holds.
    for end in range(1, problem.cell.num_rbs + 1):
        if locked.size > 0 and rings(clock, narrow.pace.alarm_ns):
            return False
        if rings(clock, clock.deadline_ns):  # Single users cost no new metrics.
            scan.max_size = min(scan.max_size, 1)
        if chunks.run[end - 1] > 0 and scan.max_size > 0:
            free_rbs += 1
        else:
            free_rbs = fitting = 0
        if fitting < chunks.num_widths and chunks.widths[fitting] == free_rbs:
            fitting += 1
        stride = next_stride(narrow.pace, clock, fitting)
        _try_end(problem, table, narrow, locked, exclusive, end, fitting, stride)
        if scan.found:
            push(problem, pool, stack, scan.best, scan.gain)
        narrow.depth_at[end] = stack.size
    return True


@inline
def _try_end(
    problem: Problem,
    table: Table,
    narrow: Narrow,
    locked: Incumbent,
    exclusive: bool,
    end: int,
    fitting: int,
    stride: int,
) -> None:
    """Finds the greatest gain among the first `fitting` widths that end at one RB."""
    scan, stack, chunks = narrow.scan, narrow.scan.stack, table.rates.chunks
    scan.gain, scan.found = 0.0, False
    first = 0
    if stack.size:  # The last winner's width is likely to do well again, and prunes the rest.
        first = min(chunks.index_of[stack.entries[stack.size - 1].width] + 1, fitting - 1)
    turn = 0
    while turn < fitting:  # A `range` with a variable step would divide.
        width = chunks.widths[first - turn if turn <= first else turn]
        scan.depth = narrow.depth_at[end - width]
        scan.overlapping = stack.pushed[stack.size] - stack.pushed[scan.depth]
        gain = scan.gain
        if scan.found and width < scan.best.width:  # A tie goes to the chunk that leaves more RBs.
            scan.gain = max(gain - _TIE * scan.best.value, gain / 2)
        if is_promising(table, scan, end - width, width):
            _try_chunk(problem, table, scan, locked, exclusive, end - width, end)
        scan.gain = max(scan.gain, gain)
        turn += stride


@inline
def _try_chunk(
    problem: Problem,
    table: Table,
    scan: Scan,
    locked: Incumbent,
    exclusive: bool,
    start: int,
    end: int,
) -> None:
    if exclusive and _splits(locked, start, end):
        return
    covered = 0
    for index in range(locked.size):
        if _covers(locked, index, start, end):
            covered += locked.candidates[index].size
    scan.locks.required = covered if exclusive else 0
    if scan.locks.required > scan.max_size:
        return
    if covered:
        for index in range(locked.size):
            if _covers(locked, index, start, end):
                users = locked.candidates[index]
                scan_chunk(problem, table, scan, start, end - start, users, scan.locks.growth)
    elif exclusive:
        scan_chunk(problem, table, scan, start, end - start, scan.branches[0].users, scan.max_size)


@inline
def _splits(locked: Incumbent, start: int, end: int) -> bool:
    splits = False
    for candidate in locked.candidates[: locked.size]:
        low, high = candidate.start, candidate.start + candidate.width
        splits |= (low < start) & (start < high) | (low < end) & (end < high)
    return splits


@inline
def _covers(locked: Incumbent, index: int, start: int, end: int) -> bool:
    candidate = locked.candidates[index]
    return start <= candidate.start and candidate.start + candidate.width <= end
