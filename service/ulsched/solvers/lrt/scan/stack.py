"""The stack of the local ratio test, and the offsets that it puts on later candidates.

Gains are never updated in place. A candidate's offset is worked out when it is needed, from bit
sets of the entries that each virtual user (a user at one PDCCH location) conflicts with.
"""

import math
from typing import Annotated

from ulsched.compiled.bitsets import clear, overlap, toggle, unite, words_for
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Floats, Ints
from ulsched.compiled.simd import load, padded, store
from ulsched.compiled.vector_type import LANES
from ulsched.model.cces import Cces
from ulsched.model.limits import MAX_CCES, MAX_PRESELECTED, MAX_RBS, MAX_USERS_PER_RB
from ulsched.model.problem import Problem
from ulsched.solvers.candidates.contender import Candidate, Contenders, user_of
from ulsched.solvers.lrt.table import PADDED_POOL

# Enough for every combination of four users' own search spaces.
_MAX_TRIALS = 2000
_ROUNDING = 1 + 1e-13


class Entries:
    """A bit set. There is one entry for each RB at most."""

    words: Annotated[Ints, words_for(MAX_RBS + 1)]


class Conflicts:
    entries: Entries
    gain: float


class Trial:
    """The state after some members of a set have been given locations."""

    location: int
    entries: Entries
    cces: Cces


class Stack:
    size: int
    entries: Annotated[list[Candidate], MAX_RBS]
    #: [n]: the summed gain of the first n entries.
    pushed: Annotated[Floats, MAX_RBS + 1]
    #: [n, user]: the gain of the first n entries that it conflicts with, at its best location.
    least: Annotated[Floats, MAX_RBS + 1, PADDED_POOL]
    #: [n, user]: the gain of those among the first n entries that hold the user.
    own: Annotated[Floats, MAX_RBS + 1, PADDED_POOL]
    #: [user, user]: the gain of all entries that hold both.
    shared: Annotated[Floats, MAX_PRESELECTED, PADDED_POOL]
    #: [k, byte]: the summed gain of that subset of entries 8 k to 8 k + 7.
    subset_gain: Annotated[Floats, 8 * words_for(MAX_RBS + 1), 256]
    by_group: Annotated[list[Entries], MAX_PRESELECTED]
    first_virtual: Annotated[Ints, MAX_PRESELECTED + 1]
    by_virtual: Annotated[list[Conflicts], MAX_PRESELECTED * (MAX_CCES + 1)]
    pushed_cces: Cces
    trials: Annotated[list[Trial], MAX_USERS_PER_RB + 1]


@kernel
def empty(problem: Problem, pool: Contenders, stack: Stack) -> None:
    for entry in range(stack.size):
        users = stack.entries[entry]
        for member in range(users.size):
            for other in range(users.size):
                stack.shared[users.members[member], users.members[other]] = 0.0
    stack.size = virtual = 0
    for user in range(pool.size):
        stack.first_virtual[user] = virtual
        virtual += user_of(problem, pool, user).num_locations
        clear(stack.by_group[user])
    stack.first_virtual[pool.size] = virtual
    for index in range(virtual):
        conflicts = stack.by_virtual[index]
        clear(conflicts.entries)
        conflicts.gain = 0.0


@kernel
def push(
    problem: Problem, pool: Contenders, stack: Stack, candidate: Candidate, gain: float
) -> None:
    entry, users = stack.size, candidate
    copy_record(stack.entries[entry], candidate)
    stack.size += 1
    stack.pushed[entry + 1] = stack.pushed[entry] + gain
    sums, half = stack.subset_gain[entry >> 3], 1 << (entry & 7)
    for subset in range(half):
        sums[half + subset] = sums[subset] + gain
    word, bit = entry >> 6, 1 << (entry & 63)
    clear(stack.pushed_cces)
    for first in range(0, pool.size, LANES):
        store(stack.own[entry + 1], first, load(stack.own[entry], first))
    for member in range(users.size):
        user = users.members[member]
        stack.own[entry + 1, user] += gain
        for other in range(users.size):
            stack.shared[user, users.members[other]] += gain
        stack.by_group[pool.items[user].group].words[word] |= bit
        toggle(
            stack.pushed_cces,
            user_of(problem, pool, user).locations[candidate.locations[member]].cces,
        )
    for user in range(pool.size):
        group, least = stack.by_group[pool.items[user].group], stack.pushed[entry + 1]
        same_group = group.words[word] & bit != 0
        first, locations = stack.first_virtual[user], user_of(problem, pool, user).locations
        for location in range(stack.first_virtual[user + 1] - first):
            conflicts = stack.by_virtual[first + location]
            hit = same_group | overlap(locations[location].cces, stack.pushed_cces)
            conflicts.entries.words[word] |= bit * hit
            conflicts.gain += gain * hit
            least = min(least, conflicts.gain)
        stack.least[entry + 1, user] = least
    for user in range(pool.size, padded(pool.size)):
        stack.least[entry + 1, user] = 0.0


@inline
def _gain_of(stack: Stack, entries: Entries, depth: int) -> float:
    """The summed gain of a set of entries, among the first `depth`."""
    gain = 0.0
    for byte in range((depth + 7) >> 3):
        subset = entries.words[byte >> 3] >> 8 * (byte & 7) & (1 << min(depth - 8 * byte, 8)) - 1
        gain += stack.subset_gain[byte, subset]
    return gain


@inline
def group_conflict(pool: Contenders, stack: Stack, users: Candidate, depth: int) -> float:
    """The gain of the first `depth` entries that share a user or a group with the set."""
    entries = stack.trials[0].entries
    clear(entries)
    for member in range(users.size):
        unite(entries, entries, stack.by_group[pool.items[users.members[member]].group])
    return _gain_of(stack, entries, depth)


@inline
def least_conflict(
    problem: Problem,
    pool: Contenders,
    stack: Stack,
    candidate: Candidate,
    depth: int,
    floor: float,
    cap: float,
) -> float:
    """Gives the members the disjoint locations that conflict with the least gain, and returns it.

    Follows `group_conflict`, with the CCEs to avoid in `stack.trials[0]`. It stops at `floor`,
    and returns infinity if it cannot get under `cap`.
    """
    users, trials, least = candidate, stack.trials, math.inf
    member, trials[0].location = 0, -1
    # Most locations conflict with too much by themselves, even without the entries past `depth`.
    later_gain = stack.pushed[stack.size] * _ROUNDING - stack.pushed[depth]
    for _ in range(2 * _MAX_TRIALS):
        trial, user = trials[member], users.members[member]
        trial.location += 1
        virtual = stack.first_virtual[user] + trial.location
        if virtual == stack.first_virtual[user + 1]:
            if member == 0:
                break
            member -= 1
            continue
        cces = user_of(problem, pool, user).locations[trial.location].cces
        deeper, conflicts = trials[member + 1], stack.by_virtual[virtual]
        if conflicts.gain - later_gain >= cap or overlap(cces, trial.cces):
            continue
        unite(deeper.entries, trial.entries, conflicts.entries)
        gain = _gain_of(stack, deeper.entries, depth)
        if gain >= cap:
            continue
        if member + 1 < users.size:
            unite(deeper.cces, trial.cces, cces)
            member, deeper.location = member + 1, -1
            continue
        least = cap = gain
        for other in range(users.size):
            candidate.locations[other] = trials[other].location
        if gain <= floor:
            break
    return least
