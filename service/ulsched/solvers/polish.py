"""Local search on exact metrics: fills holes, and re-chooses each placement in the room it has.

It also serves users whose weights are too small for float32 prices to see.
"""

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.model.clock import Clock, rings
from ulsched.model.problem import Problem
from ulsched.rates.table import Table
from ulsched.solvers.greedy import open_scan, scan_window
from ulsched.solvers.locks import ban
from ulsched.solvers.pdcch import Seating, free_location, seat
from ulsched.solvers.plan import NOBODY, Placement, Plan, add, hole_end, remove
from ulsched.solvers.scan import Scan

_MAX_SWEEPS = 3
_SEATING_STEPS = 200
# Scans that ignore the PDCCH and then try to move others out of the way.
_BLIND_ATTEMPTS = 2


class Polish:
    old: Placement
    seating: Seating


@kernel
def polish(problem: Problem, table: Table, scan: Scan, work: Polish, clock: Clock, alarm_ns: int, plan: Plan) -> None:
    for _ in range(_MAX_SWEEPS):
        rb, improved = 0, False
        while rb < problem.cell.num_rbs and not rings(clock, alarm_ns):
            filling = plan.owner[rb] == NOBODY
            changed = _rechoose(problem, table, scan, work, plan, rb)
            improved |= changed
            if plan.owner[rb] != NOBODY:
                placement = plan.placements[plan.owner[rb]]
                rb = placement.start + placement.width
            elif not (changed and filling):
                rb = hole_end(problem, plan, rb)
        if not improved:
            return


@inline
def _rechoose(problem: Problem, table: Table, scan: Scan, work: Polish, plan: Plan, rb: int) -> bool:
    """Puts the best candidate in the hole at `rb`, after taking out the placement there, if any."""
    pool, occupied = table.rates.pool, plan.owner[rb] != NOBODY
    if occupied:
        copy_record(work.old, plan.placements[plan.owner[rb]])
        remove(problem, pool, plan, plan.owner[rb])
    first = rb
    while first > 0 and plan.owner[first - 1] == NOBODY:
        first -= 1
    open_scan(problem, table, scan, plan)
    scan.needs_pdcch = False
    for attempt in range(pool.size + 1):
        if attempt == _BLIND_ATTEMPTS:
            _require_free_locations(problem, table, scan, plan)
        scan.gain, scan.found = work.old.value if occupied else 0.0, False
        scan_window(problem, table, scan, first, hole_end(problem, plan, rb))
        if not scan.found or seat(problem, pool, work.seating, plan, scan.best, _SEATING_STEPS):
            break
        _ban_unseatable(problem, table, scan, plan)
    if scan.found or occupied:
        add(problem, pool, plan, scan.best if scan.found else work.old)
    return scan.found


@inline
def _ban_unseatable(problem: Problem, table: Table, scan: Scan, plan: Plan) -> None:
    """Bans the best set's members that have no free location, or else its lightest."""
    pool, users, banned = table.rates.pool, scan.best.users, False
    for member in range(users.size):
        if free_location(problem.users[pool.user[users.members[member]]], plan.cces) == NOBODY:
            ban(scan.locks, users.members[member])
            banned = True
    if not banned:
        ban(scan.locks, users.members[0])


@inline
def _require_free_locations(problem: Problem, table: Table, scan: Scan, plan: Plan) -> None:
    scan.needs_pdcch = True
    for user in range(table.rates.pool.size):
        if free_location(problem.users[table.rates.pool.user[user]], plan.cces) == NOBODY:
            ban(scan.locks, user)
