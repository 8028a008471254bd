"""Every wide candidate, by chunk and then by falling value."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Floats, Ints32
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_USERS_PER_RB, MAX_WIDE_CANDIDATES
from ulsched.model.problem import NOBODY, PADDED_RBS, Problem
from ulsched.model.refusal import phrase, refuse
from ulsched.rates.chunks import rbs_inside
from ulsched.solvers.candidates.candidate import may_join, set_load, slices_of
from ulsched.solvers.candidates.contender import Candidate, Contenders
from ulsched.solvers.lrt.scan.best_set import NARROW_LOAD
from ulsched.solvers.lrt.table import Table, look_up

OPTION = phrase("options.exhaustive_wide_search")
_TOO_MANY = phrase("more than {0} wide candidates; lower options.pool_size or search greedily")


class Wide:
    value: float
    chunk: int  # PADDED_RBS * start + width.
    members: Annotated[Ints32, MAX_USERS_PER_RB]  # NOBODY past the last.


class WideList:
    count: int
    users: Candidate
    others: Candidate
    rb_load: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    spare: Wide
    items: Annotated[list[Wide], MAX_WIDE_CANDIDATES]


@inline
def start_of(wide: Wide) -> int:
    return wide.chunk // PADDED_RBS


@inline
def end_of(wide: Wide) -> int:
    return start_of(wide) + wide.chunk % PADDED_RBS


@inline
def unpack(wide: Wide, candidate: Candidate) -> None:
    candidate.start, candidate.width = start_of(wide), end_of(wide) - start_of(wide)
    candidate.value, candidate.size = wide.value, 0
    for member in range(MAX_USERS_PER_RB):
        candidate.members[member] = wide.members[member]
        candidate.size += wide.members[member] != NOBODY


@kernel
def list_wide(problem: Problem, table: Table, wides: WideList, clock: Clock, alarm_ns: int) -> None:
    users, chunks, most = wides.users, table.rates.chunks, table.pool.max_set
    wides.count = users.size = 0
    while _next_set(table.pool, users, most):
        valid = True
        for member in range(users.size):
            wides.others.size = member
            valid &= may_join(table.pool, wides.others, users.members[member])
            wides.others.members[member] = users.members[member]
        if rings(clock, alarm_ns):
            wides.count = 0  # Sorting would overrun the time as well.
            return
        if valid:
            for width_index in range(chunks.num_widths):
                _list_row(problem, table, wides, chunks.widths[width_index])
    _heap_sort(wides)


@inline
def _next_set(pool: Contenders, users: Candidate, max_size: int) -> bool:
    """Steps through all sets, compatible or not, starting from the empty one."""
    for member in range(users.size):
        above = users.members[member + 1] if member + 1 < users.size else pool.size
        if users.members[member] + 1 < above:
            users.members[member] += 1
            return True
        users.members[member] = member
    if users.size == min(max_size, pool.size):
        return False
    users.members[users.size] = users.size
    users.size += 1
    return True


@inline
def _list_row(problem: Problem, table: Table, wides: WideList, width: int) -> None:
    users, wides.users.width = wides.users, width
    is_wide_anywhere = 0 < problem.options.max_new_grants < 2 * users.size
    for number in range(problem.num_slices):
        if slices_of(table.pool, users) >> number & 1:
            if width > table.pool.slice_rbs[number]:
                return
            is_wide_anywhere |= 2 * width > table.pool.slice_rbs[number]
    for limit in range(problem.num_limits):
        wides.rb_load[limit] = set_load(problem, table.pool, users, limit)
    for start in range(problem.cell.num_rbs - width + 1):
        is_wide = is_wide_anywhere
        for limit in range(problem.num_limits):
            is_wide |= (
                wides.rb_load[limit] * rbs_inside(problem.limits[limit], start, width) > NARROW_LOAD
            )
        value = look_up(problem, table, users, start, width) if is_wide else 0.0
        if value > 0.0:
            if wides.count == MAX_WIDE_CANDIDATES:
                refuse(problem.refusal, OPTION, _TOO_MANY, float(MAX_WIDE_CANDIDATES), 0.0, 0.0)
            wide, wides.count = wides.items[wides.count], wides.count + 1
            wide.value, wide.chunk = value, PADDED_RBS * start + width
            for member in range(MAX_USERS_PER_RB):
                wide.members[member] = users.members[member] if member < users.size else NOBODY


@inline
def _follows(first: Wide, second: Wide) -> bool:
    return first.value < second.value if first.chunk == second.chunk else first.chunk > second.chunk


@inline
def _heap_sort(wides: WideList) -> None:
    """In place, since kernels cannot allocate as NumPy's sorts do."""
    for root in range(wides.count // 2 - 1, -1, -1):
        copy_record(wides.spare, wides.items[root])
        _sift_down(wides, root, wides.count)
    for last in range(wides.count - 1, 0, -1):
        copy_record(wides.spare, wides.items[last])
        copy_record(wides.items[last], wides.items[0])
        _sift_down(wides, 0, last)


@kernel
def _sift_down(wides: WideList, hole: int, size: int) -> None:
    """Puts the spare candidate into the heap, at or below the hole."""
    items = wides.items
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += child + 1 < size and _follows(items[child + 1], items[child])
        if not _follows(items[child], wides.spare):
            break
        copy_record(items[hole], items[child])
        hole = child
    copy_record(items[hole], wides.spare)
