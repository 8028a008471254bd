"""The best plan of wide candidates, exactly, by branch and bound along the RBs."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Floats, Ints, Ints32
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import (
    MAX_INTERFERENCE_LIMITS,
    MAX_RBS,
    MAX_USERS_PER_RB,
    MAX_WIDE_CANDIDATES,
    MAX_WIDE_STEPS,
)
from ulsched.model.problem import Problem
from ulsched.model.refusal import phrase, refuse
from ulsched.rates.chunks import rbs_inside
from ulsched.rates.pool import UserSet, compatible, next_set, rb_load
from ulsched.rates.table import Table, metric
from ulsched.solvers.greedy import largest_set, num_knapsacks
from ulsched.solvers.pdcch import Seating, seat
from ulsched.solvers.plan import Placement, Plan, add, has_room, remove
from ulsched.solvers.scan import NARROW_LOAD

_MAX_PICKS = MAX_INTERFERENCE_LIMITS + 1
_OPTION = phrase("options.exhaustive_wide_search")
_TOO_MANY = phrase("more than {0} wide candidates; lower options.pool_size or search greedily")
_TOO_LONG = phrase("more than {0} steps of search; lower options.pool_size or search greedily")


class Exhaustive:
    count: int
    trial: Placement
    others: UserSet
    rb_load: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    cursor: Annotated[Ints, _MAX_PICKS + 1]
    #: [picks, rb]: no more than that many candidates from that RB on are worth more.
    reach: Annotated[Floats, _MAX_PICKS + 1, MAX_RBS + 1]
    # The candidates. A chunk is 128 * start + width; members are bytes under a leading 1.
    value: Annotated[Floats, MAX_WIDE_CANDIDATES]
    members: Annotated[Ints, MAX_WIDE_CANDIDATES]
    chunk: Annotated[Ints32, MAX_WIDE_CANDIDATES]
    #: By chunk, once the candidates are sorted: where the next chunk's start.
    chunk_end: Annotated[Ints32, 128 * MAX_RBS]


@kernel
def list_wide(
    problem: Problem, table: Table, search: Exhaustive, clock: Clock, alarm_ns: int
) -> int:
    users, chunks, most = search.trial.users, table.rates.chunks, largest_set(problem, table)
    search.count = users.size = 0
    while next_set(table.rates.pool, users, most) and not rings(clock, alarm_ns):
        code, valid = 1, True
        for member in range(users.size):
            search.others.size = member
            valid &= compatible(table.rates.pool, search.others, users.members[member])
            search.others.members[member] = users.members[member]
            code = code << 8 | users.members[member]
        for rank in range(chunks.num_widths if valid else 0):
            _list_row(problem, table, search, code, chunks.widths[rank])
    return search.count


@inline
def _list_row(problem: Problem, table: Table, search: Exhaustive, code: int, width: int) -> None:
    users = search.trial.users
    for limit in range(problem.num_limits):
        search.rb_load[limit] = rb_load(table.rates.pool, users, width, limit)
    for start in range(problem.cell.num_rbs - width + 1):
        wide = 0 < problem.options.max_new_grants < 2 * users.size
        for limit in range(problem.num_limits):
            wide |= (
                search.rb_load[limit] * rbs_inside(problem.limits[limit], start, width)
                > NARROW_LOAD
            )
        value = metric(problem, table, users, start, width) if wide else 0.0
        if value > 0.0:
            if search.count == MAX_WIDE_CANDIDATES:
                refuse(problem.refusal, _OPTION, _TOO_MANY, float(MAX_WIDE_CANDIDATES), 0.0, 0.0)
            search.value[search.count], search.members[search.count] = value, code
            search.chunk[search.count] = 128 * start + width
            search.count += 1


@inline
def _tabulate_reach(problem: Problem, search: Exhaustive) -> None:
    for at in range(search.count):
        search.chunk_end[search.chunk[at]] = at + 1
    for picks in range(1, num_knapsacks(problem) + 1):
        at, search.reach[picks, problem.cell.num_rbs] = search.count - 1, 0.0
        for rb in range(problem.cell.num_rbs - 1, -1, -1):
            best = search.reach[picks, rb + 1]
            while at >= 0 and search.chunk[at] >> 7 == rb:
                best = max(
                    best, search.value[at] + search.reach[picks - 1, rb + (search.chunk[at] & 127)]
                )
                at -= 1
            search.reach[picks, rb] = best


@inline
def _picks_left(problem: Problem, plan: Plan) -> int:
    """A knapsack that is over half full takes no candidate that is wide in it."""
    picks = int(
        problem.options.max_new_grants > 0
        and 2 * plan.num_grants < plan.max_grants <= 2 * MAX_USERS_PER_RB
    )
    for limit in range(problem.num_limits):
        picks += plan.load[limit] <= NARROW_LOAD
    return min(picks, plan.max_grants - plan.num_grants)


@inline
def _unpack(search: Exhaustive, at: int) -> None:
    trial, code, size = search.trial, search.members[at], 1
    while code >> 8 * size != 1:
        size += 1
    trial.users.size, trial.value = size, search.value[at]
    trial.start, trial.width = search.chunk[at] >> 7, search.chunk[at] & 127
    for member in range(size):
        trial.users.members[member] = code >> 8 * (size - 1 - member) & 255


@kernel
def search_wide(
    problem: Problem,
    table: Table,
    search: Exhaustive,
    seating: Seating,
    clock: Clock,
    alarm_ns: int,
    plan: Plan,
    best: Plan,
) -> None:
    """Replaces `best` with a better plan, if any. Candidates are by chunk, then by falling value."""
    pool, trial, steps, turns = table.rates.pool, search.trial, 0, 0
    _tabulate_reach(problem, search)
    search.cursor[0] = 0
    while not ((turns & 255) == 0 and rings(clock, alarm_ns)):
        steps, turns, at, picks = (
            steps + 1,
            turns + 1,
            search.cursor[plan.size],
            _picks_left(problem, plan),
        )
        if steps > MAX_WIDE_STEPS:
            refuse(problem.refusal, _OPTION, _TOO_LONG, float(MAX_WIDE_STEPS), 0.0, 0.0)
        if (
            at == search.count
            or plan.value + search.reach[picks, search.chunk[at] >> 7] <= best.value
        ):
            if plan.size == 0:
                return
            remove(problem, pool, plan, plan.size - 1)
            continue
        _unpack(search, at)
        end = trial.start + trial.width
        if picks == 0 or plan.value + trial.value + search.reach[picks - 1, end] <= best.value:
            search.cursor[plan.size] = search.chunk_end[search.chunk[at]]
            continue
        search.cursor[plan.size] += 1
        if has_room(problem, pool, plan, trial.users, trial.start, trial.width):
            seated = seat(problem, pool, seating, plan, trial, MAX_WIDE_STEPS)
            steps += seating.steps
            if seated:
                add(problem, pool, plan, trial)
                if plan.value > best.value:
                    copy_record(best, plan)
                while at < search.count and search.chunk[at] >> 7 < end:
                    at, steps = search.chunk_end[search.chunk[at]], steps + 1
                search.cursor[plan.size] = at
