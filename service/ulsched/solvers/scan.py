"""Finds the set of users with the greatest gain on a chunk, evaluating as few metrics as it can.

A set is worth at most its members alone (sub-additivity), and its offset only grows with more
members. So sets are grown in falling order of their members' own metrics, eight users at a time,
and a branch ends once its bound cannot beat the best gain so far.
"""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record, lowest_bit
from ulsched.compiled.records import Floats, Ints
from ulsched.compiled.simd import LANES, as_bits, floats64, lane_numbers, load, maximum, padded, store
from ulsched.model.cces import Cces
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_USERS_PER_RB
from ulsched.model.problem import Problem
from ulsched.rates.chunks import FULL_LOAD, rbs_inside
from ulsched.rates.pool import POOL_SLOTS, UserSet, compatible, extend
from ulsched.rates.table import FULL, Table, metric
from ulsched.solvers.locks import Locks, permits
from ulsched.solvers.plan import Placement
from ulsched.solvers.stack import Stack, group_conflict, least_conflict

NARROW_LOAD = FULL_LOAD / 2

# A gain must win by more than rounding. Bounds yield half as much, so a tie is always pruned
# and a winner never is.
_GAIN_SHARE, _BOUND_SHARE = 1 - 2e-14, 1 - 1e-14


class Branch:
    """A set of users, and those who may still join it."""

    users: UserSet
    singles: float  # The members' metrics when alone, summed.
    last_single: float
    last_user: int
    conflict: float  # A lower bound.
    heaviest_load: float
    queued: int
    load: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    queue: Annotated[Ints, POOL_SLOTS]
    bound: Annotated[Floats, POOL_SLOTS]


class Scan:
    # The best so far, which a scan only improves.
    gain: float
    found: bool
    best: Placement
    # What a candidate must meet.
    max_size: int
    wide_only: bool
    needs_pdcch: bool
    taken_cces: Cces
    room: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    locks: Locks
    # The chunk being scanned. The first `depth` entries of the stack end before it; the others
    # overlap it, and `overlapping` is their gain.
    trial: Placement
    depth: int
    overlapping: float
    singles_at: int
    grant_load: float
    inside: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    branches: Annotated[list[Branch], MAX_USERS_PER_RB + 1]
    stack: Stack


@inline
def to_beat(table: Table, scan: Scan) -> float:
    return -math.inf if table.evaluation == FULL else scan.gain


@inline
def is_promising(table: Table, scan: Scan, start: int, width: int) -> bool:
    ceiling = table.ceiling[table.rates.chunks.first[width] + start]
    return ceiling * _BOUND_SHARE - scan.overlapping > to_beat(table, scan)


@inline
def _offset(scan: Scan, conflict: float, heaviest_load: float) -> float:
    """An entry takes its whole gain from a candidate it conflicts with, else 2 * load of it."""
    others = scan.stack.pushed[scan.depth] - conflict
    return scan.overlapping + conflict + 2.0 * heaviest_load * others


@kernel
def scan_chunk(problem: Problem, table: Table, scan: Scan, start: int, width: int, base: UserSet, extra: int) -> None:
    """Tries `base` with up to `extra` more users."""
    pool = table.rates.pool
    _enter_chunk(problem, table, scan, start, width)
    for member in range(base.size):
        _grow(problem, table, scan, member, base.members[member])
    size, last_size = base.size, min(base.size + extra, scan.max_size)
    scan.branches[size].last_single = math.inf
    while True:
        branch = scan.branches[size]
        if size > 0:
            _consider(problem, table, scan, branch)
        branch.queued = 0
        if size < last_size:
            _screen(problem, table, scan, branch, last_size - size)
        while True:
            branch = scan.branches[size]
            if branch.queued == 0:
                if size == base.size:
                    return
                size -= 1
                continue
            branch.queued -= 1
            user = branch.queue[branch.queued]
            if branch.bound[user] > to_beat(table, scan) and compatible(pool, branch.users, user):
                break
        _grow(problem, table, scan, size, user)
        size += 1


@inline
def _enter_chunk(problem: Problem, table: Table, scan: Scan, start: int, width: int) -> None:
    scan.trial.start, scan.trial.width = start, width
    scan.singles_at = (table.rates.chunks.first[width] + start) * padded(table.rates.pool.size)
    for limit in range(problem.num_limits):
        scan.inside[limit] = rbs_inside(problem.limits[limit], start, width)


@inline
def _grow(problem: Problem, table: Table, scan: Scan, size: int, user: int) -> None:
    """Makes the branch of `size + 1` from that of `size`. The branch of size 0 is all zeros."""
    pool, branch, grown = table.rates.pool, scan.branches[size], scan.branches[size + 1]
    extend(grown.users, branch.users, user)
    grown.last_single = pool.weight[user] * table.by_chunk[scan.singles_at + user]
    grown.singles, grown.last_user = branch.singles + grown.last_single, user
    grown.conflict = max(branch.conflict, scan.stack.least[scan.depth, user])
    heaviest, share = (size + 1) * scan.grant_load, pool.share[scan.trial.width, user]
    for limit in range(problem.num_limits):
        grown.load[limit] = branch.load[limit] + share * pool.load[limit, user] * scan.inside[limit]
        heaviest = max(heaviest, grown.load[limit])
    grown.heaviest_load = heaviest


@inline
def _screen(problem: Problem, table: Table, scan: Scan, branch: Branch, slots: int) -> None:
    """Queues the users that could lead the rest of a better set."""
    pool, locks, start, width = table.rates.pool, scan.locks, scan.trial.start, scan.trial.width
    gain, queued = to_beat(table, scan), 0
    for first in range(0, pool.size, LANES):
        single = load(pool.weight, first) * load(table.by_chunk, scan.singles_at + first)
        later = (single == branch.last_single) & (lane_numbers() < branch.last_user - first)
        allowed = (single > 0.0) & ((single < branch.last_single) | later)
        allowed &= load(locks.latest_start, first) >= start
        allowed &= load(locks.earliest_end, first) <= start + width
        heaviest = floats64((branch.users.size + 1) * scan.grant_load)
        share = load(pool.share[width], first)
        for limit in range(problem.num_limits):
            loads = branch.load[limit] + share * load(pool.load[limit], first) * scan.inside[limit]
            allowed &= loads <= scan.room[limit]
            heaviest = maximum(heaviest, loads)
        conflict = maximum(load(scan.stack.least[scan.depth], first), branch.conflict)
        bound = (branch.singles + single * slots) * _BOUND_SHARE - _offset(scan, conflict, heaviest)
        store(branch.bound, first, bound)
        lanes = as_bits(allowed & (bound > gain))
        while lanes:
            branch.queue[queued] = first + lowest_bit(lanes)
            queued, lanes = queued + 1, lanes & (lanes - 1)
    branch.queued = queued


@inline
def _consider(problem: Problem, table: Table, scan: Scan, branch: Branch) -> None:
    """Takes the branch's own set if it beats the best. The cheapest tests come first."""
    pool, users, trial, heaviest = table.rates.pool, branch.users, scan.trial, branch.heaviest_load
    bound, gain = branch.singles * _BOUND_SHARE, to_beat(table, scan)
    if bound - _offset(scan, branch.conflict, heaviest) <= gain:
        return
    if scan.wide_only and heaviest <= NARROW_LOAD:
        return
    if scan.locks.active and not (_is_within_room(problem, scan, branch) and permits(scan.locks, users)):
        return
    floor = max(branch.conflict, group_conflict(pool, scan.stack, users, scan.depth))
    offset = _offset(scan, floor, heaviest)
    if bound - offset <= gain:
        return
    value = metric(problem, table, users, trial.start, trial.width)
    lead = value * _GAIN_SHARE - offset - scan.gain
    if value == 0.0 or lead <= 0.0:
        return
    copy_record(trial.users, users)
    if scan.needs_pdcch:
        copy_record(scan.stack.trials[0].cces, scan.taken_cces)
        cap = floor + lead / max(1.0 - 2.0 * heaviest, 1e-200)
        conflict = least_conflict(problem, pool, scan.stack, trial, scan.depth, floor, cap + floor * 1e-14)
        if conflict == math.inf:
            return
        offset = _offset(scan, conflict, heaviest)
    if value * _GAIN_SHARE - offset > scan.gain:
        scan.gain, scan.found, trial.value = value - offset, True, value
        copy_record(scan.best, trial)


@inline
def _is_within_room(problem: Problem, scan: Scan, branch: Branch) -> bool:
    """For a locked set, which no screen has seen on this chunk."""
    within = True
    for limit in range(problem.num_limits):
        within &= branch.load[limit] <= scan.room[limit]
    return within
