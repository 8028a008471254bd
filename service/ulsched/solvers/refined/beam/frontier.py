"""The states of the beam search, and their ranking at each RB."""

import math
from typing import Annotated

from ulsched.compiled.jit import inline
from ulsched.compiled.machine import copy_record, lowest_bit
from ulsched.compiled.records import Floats32, Ints32
from ulsched.compiled.simd import store
from ulsched.compiled.vector_type import LANES
from ulsched.model.cces import Cces
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_RBS, MAX_SLICES, MAX_USERS_PER_RB

MAX_BEAM = 24
#: A state's groups are one word. Past this many they share bits, which only rules out more.
NUM_GROUP_BITS = 64


class State:
    """A feasible schedule, as its last candidate and the state that this was added to."""

    lane: int
    parent: int
    num_grants: int
    cces: Cces
    locations: Annotated[Ints32, MAX_USERS_PER_RB]
    slice_rbs: Annotated[Ints32, MAX_SLICES]
    load: Annotated[Floats32, MAX_INTERFERENCE_LIMITS]


class Entry:
    score: float
    value: float
    #: Of two states with the same groups the better is kept.
    groups: int
    state: int


class Frontier:
    """The best states that end by one RB, by falling score."""

    size: int
    entries: Annotated[list[Entry], MAX_BEAM]
    # Once it is complete, the same by position, so that a candidate tests them all at once.
    score: Annotated[Floats32, MAX_BEAM + LANES]
    num_grants: Annotated[Floats32, MAX_BEAM]
    #: By bit of a group: the positions that have it, as a bit set.
    holders: Annotated[Ints32, NUM_GROUP_BITS]
    load: Annotated[Floats32, MAX_INTERFERENCE_LIMITS, MAX_BEAM]


class States:
    """State 0 is the empty schedule."""

    #: The most states in a frontier.
    width: int
    count: int
    #: The first state made for the RB at hand, and an unused one, in which the next is built.
    first_new: int
    spare: int
    frontiers: Annotated[list[Frontier], MAX_RBS + 1]
    items: Annotated[list[State], (MAX_RBS + 1) * (MAX_BEAM + 1) + 1]


@inline
def advance(states: States, rb: int, num_limits: int) -> Frontier:
    """Completes the frontier before `rb`. The next starts as a copy, which leaves an RB empty."""
    done, frontier = states.frontiers[rb - 1], states.frontiers[rb]
    for bit in range(NUM_GROUP_BITS):
        done.holders[bit] = 0
    for position in range(done.size):
        entry = done.entries[position]
        state, groups = states.items[entry.state], entry.groups
        done.score[position], done.num_grants[position] = entry.score, state.num_grants
        for limit in range(num_limits):
            done.load[limit, position] = state.load[limit]
        while groups:
            done.holders[lowest_bit(groups)] |= 1 << position
            groups ^= 1 << lowest_bit(groups)
        copy_record(frontier.entries[position], entry)
    store(done.score, done.size, -math.inf)
    frontier.size = min(done.size, states.width)
    states.first_new = states.spare = states.count
    states.count += 1
    return frontier


@inline
def score_at(frontier: Frontier, position: int) -> float:
    return frontier.entries[position].score if position < frontier.size else -math.inf


@inline
def find_rival(states: States, frontier: Frontier, groups: int) -> int:
    """The position for a new state: that of the same groups, a free one, or the last."""
    rival = min(frontier.size, states.width - 1)
    for position in range(frontier.size):
        rival = position if frontier.entries[position].groups == groups else rival
    return rival


@inline
def insert(
    states: States, frontier: Frontier, position: int, score: float, value: float, groups: int
) -> None:
    """Ranks the spare state in place of `position`. An ousted state of this RB is spare next."""
    entries, state = frontier.entries, states.spare
    if position < frontier.size and entries[position].state >= states.first_new:
        states.spare = entries[position].state
    else:
        states.spare = states.count
        states.count += 1
    frontier.size = max(frontier.size, position + 1)
    while position > 0 and entries[position - 1].score < score:
        copy_record(entries[position], entries[position - 1])
        position -= 1
    entry = entries[position]
    entry.score, entry.value, entry.groups, entry.state = score, value, groups, state
