"""Finds the set of users with the greatest gain on a chunk, evaluating as few metrics as it can.

A set is worth at most its members alone (sub-additivity), and its offset only grows with more
members. So sets are grown in falling order of their members' own metrics, eight users at a time,
and a branch ends once its bound cannot beat the best gain so far.
"""

import math
from typing import Annotated

from ulsched.compiled.bitsets import words_for
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record, highest_bit
from ulsched.compiled.records import Floats, Ints
from ulsched.compiled.simd import (
    as_bits,
    floats64,
    lane_numbers,
    load,
    maximum,
    minimum,
    padded,
    store,
    where,
)
from ulsched.compiled.vector_type import LANES
from ulsched.model.cces import Cces
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_PRESELECTED, MAX_USERS_PER_RB
from ulsched.model.problem import NOBODY, Problem
from ulsched.rates.chunks import FULL_LOAD, rbs_inside
from ulsched.solvers.candidates.candidate import may_join
from ulsched.solvers.candidates.contender import Candidate
from ulsched.solvers.lrt.scan.locks import Locks, permits
from ulsched.solvers.lrt.scan.stack import Stack, group_conflict, least_conflict
from ulsched.solvers.lrt.table import FULL, PADDED_POOL, Table, look_up

NARROW_LOAD = FULL_LOAD / 2

# A gain must win by more than rounding. Bounds yield half as much, so a tie is always pruned
# and a winner never is.
_GAIN_SHARE, _BOUND_SHARE = 1 - 2e-14, 1 - 1e-14


class Branch:
    """A set of users, and those who may still join it."""

    users: Candidate
    singles: float  # The members' metrics when alone, summed.
    last_single: float
    last_user: int
    conflict: float  # A lower bound.
    heaviest_load: float
    #: Those still to be tried, as a bit set, and its highest word that may not be empty.
    word: int
    queue: Annotated[Ints, words_for(MAX_PRESELECTED)]
    load: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    bound: Annotated[Floats, PADDED_POOL]


class Scan:
    # The best so far, which a scan only improves.
    gain: float
    found: bool
    best: Candidate
    # What a candidate must meet.
    max_size: int
    wide_only: bool
    needs_pdcch: bool
    taken_cces: Cces
    room: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    # Only with slices, by user: the widest chunk that its slice allows, and one RB's load on it.
    has_slices: bool
    max_width: Annotated[Floats, PADDED_POOL]
    slice_load: Annotated[Floats, PADDED_POOL]
    locks: Locks
    # The chunk being scanned. The first `depth` entries of the stack end before it; the others
    # overlap it, and `overlapping` is their gain.
    trial: Candidate
    depth: int
    overlapping: float
    grant_load: float
    ceiling: float
    # The limits whose sub-bands the chunk touches, and with how many RBs.
    num_touched: int
    touched: Annotated[Ints, MAX_INTERFERENCE_LIMITS]
    inside: Annotated[Floats, MAX_INTERFERENCE_LIMITS]
    #: Each user's metric alone on the chunk, or 0 if it may not be there.
    single: Annotated[Floats, PADDED_POOL]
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
def scan_chunk(
    problem: Problem, table: Table, scan: Scan, start: int, width: int, base: Candidate, extra: int
) -> None:
    """Tries `base` with up to `extra` more users."""
    _enter_chunk(problem, table, scan, start, width)
    for member in range(base.size):
        _grow(table, scan, member, base.members[member])
    size, last_size = base.size, min(base.size + extra, scan.max_size)
    scan.branches[size].last_single = math.inf
    arrived = True
    while size >= base.size:
        branch = scan.branches[size]
        if arrived:
            branch.word = -1
            if size > 0:
                _consider(problem, table, scan, branch)
            if size < last_size:
                _screen(table, scan, branch, last_size - size)
        user = _next_user(table, scan, branch)
        arrived = user != NOBODY
        if arrived:
            _grow(table, scan, size, user)
        size += 1 if arrived else -1


@inline
def _enter_chunk(problem: Problem, table: Table, scan: Scan, start: int, width: int) -> None:
    scan.trial.start, scan.trial.width = start, width
    pool, locks, chunk, count = (
        table.pool,
        scan.locks,
        table.rates.chunks.first[width] + start,
        0,
    )
    for limit in range(problem.num_limits):
        inside = rbs_inside(problem.limits[limit], start, width)
        scan.touched[count], scan.inside[count] = limit, inside
        count += inside > 0
    scan.num_touched, scan.ceiling = count, table.ceiling[chunk]
    for first in range(0, pool.size, LANES):
        allowed = (load(locks.latest_start, first) >= start) & (
            load(locks.earliest_end, first) <= start + width
        )
        bits = where(allowed, load(table.by_chunk, chunk * padded(pool.size) + first), 0.0)
        if scan.has_slices:
            bits = where(load(scan.max_width, first) >= width, bits, 0.0)
        store(scan.single, first, load(table.weight, first) * bits)


@inline
def _grow(table: Table, scan: Scan, size: int, user: int) -> None:
    """Makes the branch of `size + 1` from that of `size`. The branch of size 0 is all zeros."""
    branch, grown = scan.branches[size], scan.branches[size + 1]
    _extend(grown.users, branch.users, user)
    grown.last_single = scan.single[user]
    grown.singles, grown.last_user = branch.singles + grown.last_single, user
    grown.conflict = max(branch.conflict, scan.stack.least[scan.depth, user])
    heaviest, share = (size + 1) * scan.grant_load, table.share[scan.trial.width, user]
    for at in range(scan.num_touched):
        grown.load[at] = (
            branch.load[at] + share * table.load[scan.touched[at], user] * scan.inside[at]
        )
        heaviest = max(heaviest, grown.load[at])
    if scan.has_slices:
        heaviest = max(heaviest, branch.heaviest_load, scan.slice_load[user] * scan.trial.width)
    grown.heaviest_load = heaviest


@inline
def _screen(table: Table, scan: Scan, branch: Branch, slots: int) -> None:
    """Queues the users that could lead the rest of a better set."""
    pool, stack, depth, size = table.pool, scan.stack, scan.depth, branch.users.size
    gain, share = to_beat(table, scan), table.share[scan.trial.width]
    for word in range(0, pool.size, 64):
        queue = 0
        for first in range(word, min(word + 64, pool.size), LANES):
            single, conflict = load(scan.single, first), load(stack.least[depth], first)
            lanes, heaviest = as_bits(single > 0.0), floats64((size + 1) * scan.grant_load)
            if size:
                ties = as_bits(single == branch.last_single) & as_bits(
                    lane_numbers() < branch.last_user - first
                )
                lanes &= as_bits(single < branch.last_single) | ties
                apart = load(stack.own[depth], first) - load(stack.shared[branch.last_user], first)
                conflict = maximum(
                    maximum(conflict, branch.conflict), apart + stack.own[depth, branch.last_user]
                )
            for at in range(scan.num_touched):
                loads = (
                    branch.load[at]
                    + load(share, first)
                    * load(table.load[scan.touched[at]], first)
                    * scan.inside[at]
                )
                lanes &= as_bits(loads <= scan.room[scan.touched[at]])
                heaviest = maximum(heaviest, loads)
            if scan.has_slices:
                own_slice = load(scan.slice_load, first) * scan.trial.width
                heaviest = maximum(maximum(heaviest, branch.heaviest_load), own_slice)
            value = minimum(branch.singles + single * slots, scan.ceiling)
            bound = value * _BOUND_SHARE - _offset(scan, conflict, heaviest)
            store(branch.bound, first, bound)
            queue |= (lanes & as_bits(bound > gain)) << (first - word)
        branch.queue[word >> 6] = queue
    branch.word = (pool.size - 1) >> 6


@inline
def _next_user(table: Table, scan: Scan, branch: Branch) -> int:
    """The heaviest in the queue that can still lead to a better set."""
    while branch.word >= 0:
        queue = branch.queue[branch.word]
        if queue == 0:
            branch.word -= 1
            continue
        bit = highest_bit(queue)
        branch.queue[branch.word], user = queue ^ 1 << bit, 64 * branch.word + bit
        if branch.bound[user] > to_beat(table, scan) and may_join(table.pool, branch.users, user):
            return user
    return NOBODY


@inline
def _consider(problem: Problem, table: Table, scan: Scan, branch: Branch) -> None:
    """Takes the branch's own set if it beats the best. The cheapest tests come first."""
    pool, users, trial, heaviest = table.pool, branch.users, scan.trial, branch.heaviest_load
    bound, gain = branch.singles * _BOUND_SHARE, to_beat(table, scan)
    if bound - _offset(scan, branch.conflict, heaviest) <= gain:
        return
    if scan.wide_only and heaviest <= NARROW_LOAD:
        return
    if scan.locks.active and not (_is_within_room(scan, branch) and permits(scan.locks, users)):
        return
    floor = max(branch.conflict, group_conflict(pool, scan.stack, users, scan.depth))
    offset = _offset(scan, floor, heaviest)
    if bound - offset <= gain:
        return
    value = look_up(problem, table, users, trial.start, trial.width)
    lead = value * _GAIN_SHARE - offset - scan.gain
    if value == 0.0 or lead <= 0.0:
        return
    trial.size = users.size
    for member in range(MAX_USERS_PER_RB):
        trial.members[member] = users.members[member]
    if scan.needs_pdcch:
        copy_record(scan.stack.trials[0].cces, scan.taken_cces)
        cap = floor + lead / max(1.0 - 2.0 * heaviest, 1e-200)
        conflict = least_conflict(
            problem, pool, scan.stack, trial, scan.depth, floor, cap + floor * 1e-14
        )
        if conflict == math.inf:
            return
        offset = _offset(scan, conflict, heaviest)
    if value * _GAIN_SHARE - offset > scan.gain:
        scan.gain, scan.found, trial.value = value - offset, True, value
        copy_record(scan.best, trial)


@inline
def _is_within_room(scan: Scan, branch: Branch) -> bool:
    """For a locked set, which no screen has seen on this chunk."""
    within = True
    for at in range(scan.num_touched):
        within &= branch.load[at] <= scan.room[scan.touched[at]]
    if scan.has_slices:
        for member in range(branch.users.size):
            within &= scan.trial.width <= scan.max_width[branch.users.members[member]]
    return within


@inline
def _extend(extended: Candidate, users: Candidate, user: int) -> None:
    """`extended` becomes `users` and one more."""
    at = users.size
    for member in range(users.size):
        other = users.members[member]
        extended.members[member + (other > user)] = other
        at -= other > user
    extended.members[at], extended.size = user, users.size + 1
