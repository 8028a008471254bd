"""A beam search along the RBs that decides chunks, sets, limits and CCEs together.

A state is a feasible plan for the RBs so far. States at one RB are ranked by their priced value,
which charges each for the users, loads and CCEs that it leaves no longer available.
"""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record, lowest_bit
from ulsched.compiled.records import Floats32, Ints, Ints32
from ulsched.compiled.simd import LANES, as_bits, load, store
from ulsched.model.cces import Cces, overlap, toggle
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import (
    MAX_CCES,
    MAX_INTERFERENCE_LIMITS,
    MAX_POOL,
    MAX_RBS,
    MAX_USERS_PER_RB,
)
from ulsched.model.problem import Problem
from ulsched.rates.table import Table, metric
from ulsched.solvers.core import Block
from ulsched.solvers.plan import Placement, Plan, add, fits
from ulsched.solvers.prices import NO_USER, location_price
from ulsched.solvers.pricing import Pricing
from ulsched.solvers.shortlist import BINS, Shortlist

MAX_BEAM = 24
_GROUP_WORDS = MAX_POOL // 64
# The part of the prices that a state is charged: what it leaves may never find a use.
_CHARGE = 0.85
_SCRAMBLE = 0x2545F4914F6CDD1D
_FULL_LOAD32 = 1 + 1e-6


class State:
    groups: Annotated[Ints, _GROUP_WORDS]
    num_grants: int
    cces: Cces
    # Its last candidate, and the state that this was added to.
    lane: int
    parent: int
    locations: Annotated[Ints, MAX_USERS_PER_RB]
    load: Annotated[Floats32, MAX_INTERFERENCE_LIMITS]


class Entry:
    """What ranking a state takes, kept together for the inner loop."""

    score: float
    value: float
    #: The groups, folded into one word. Of two states with the same users only the better is kept.
    key: int
    state: int


class Summary:
    """The states that end by one RB, by rank, laid out so that a candidate tests all at once."""

    score: Annotated[Floats32, MAX_BEAM + LANES]
    num_grants: Annotated[Floats32, MAX_BEAM]
    load: Annotated[Floats32, MAX_INTERFERENCE_LIMITS, MAX_BEAM]
    #: By group: the ranks that have it, as a bit set.
    holders: Annotated[Ints32, MAX_POOL]


class Beam:
    width: int
    num_states: int
    #: An unused state, in which the next one is built.
    spare: int
    trial: Placement
    #: The candidate at hand, as a state of its own.
    step: State
    # [rb, rank]: the states that end by that RB, the best first.
    size: Annotated[Ints, MAX_RBS + 1]
    ranked: Annotated[list[Entry], MAX_RBS + 1, MAX_BEAM + 1]
    #: [user, n]: its locations, the cheapest first, and what each costs above the cheapest.
    preference: Annotated[Ints32, MAX_POOL, MAX_CCES]
    surcharge: Annotated[Floats32, MAX_POOL, MAX_CCES]
    summaries: Annotated[list[Summary], MAX_RBS + 1]
    shortlist: Shortlist
    states: Annotated[list[State], (MAX_RBS + 1) * (MAX_BEAM + 1) + 1]


@kernel
def search(
    problem: Problem,
    table: Table,
    pricing: Pricing,
    beam: Beam,
    clock: Clock,
    alarm_ns: int,
    plan: Plan,
) -> None:
    """Fills an empty plan from the shortlist. Short of time, it goes on with a beam of one."""
    _sort_locations(problem, table, pricing, beam)
    copy_record(beam.states[0].cces, plan.cces)
    beam.size[0], beam.num_states, at, best, most = 1, 1, 0, 0, 0.0
    for end in range(1, problem.cell.num_rbs + 1):
        _summarise(problem, table, beam, end - 1)
        if beam.width > 1 and rings(clock, alarm_ns):
            beam.width = 1
        beam.size[end], first_new = min(beam.size[end - 1], beam.width), beam.num_states
        for rank in range(beam.size[end]):
            copy_record(beam.ranked[end, rank], beam.ranked[end - 1, rank])
        beam.spare, beam.num_states = first_new, first_new + 1
        while at < beam.shortlist.group_end[BINS * end + BINS - 1]:
            _extend(
                problem, table, pricing, beam, plan, int(beam.shortlist.lanes[at]), end, first_new
            )
            at += 1
        for rank in range(beam.size[end]):
            if beam.ranked[end, rank].value > most:
                best, most = beam.ranked[end, rank].state, beam.ranked[end, rank].value
    while best != 0:
        _unpack(problem, table, pricing, beam.states[best], beam.trial)
        if fits(problem, table.rates.pool, plan, beam.trial):  # Float32 loads can be a hair off.
            add(problem, table.rates.pool, plan, beam.trial)
        best = beam.states[best].parent


@inline
def _sort_locations(problem: Problem, table: Table, pricing: Pricing, beam: Beam) -> None:
    for at in range(table.rates.pool.size):
        user, preference, surcharge = (
            problem.users[table.rates.pool.user[at]],
            beam.preference[at],
            beam.surcharge[at],
        )
        least = (
            location_price(pricing.prices, user.locations[pricing.prices.location[at]])
            if user.num_locations
            else 0.0
        )
        for location in range(user.num_locations):
            price, place = (
                location_price(pricing.prices, user.locations[location]) - least,
                location,
            )
            while place > 0 and surcharge[place - 1] > price:
                preference[place], surcharge[place] = preference[place - 1], surcharge[place - 1]
                place -= 1
            preference[place], surcharge[place] = location, price


@inline
def _bar(beam: Beam, end: int) -> float:
    return beam.ranked[end, beam.width - 1].score if beam.size[end] == beam.width else -math.inf


@inline
def _extend(
    problem: Problem,
    table: Table,
    pricing: Pricing,
    beam: Beam,
    plan: Plan,
    lane: int,
    end: int,
    first_new: int,
) -> None:
    """Adds a candidate to each state before it that has room, and that it makes good enough."""
    block, step = pricing.core.blocks[lane // LANES], beam.step
    start, value, bar = end - block.width, block.value[lane % LANES], _bar(beam, end)
    gain = value + _CHARGE * (beam.shortlist.priced[lane] - value)
    ranks = _ranks_with_room(problem, table, beam, plan, block, lane % LANES, bar - gain)
    key = _describe(problem, table, block, lane, step) if ranks else 0
    while ranks:
        entry, ranks = beam.ranked[start, lowest_bit(ranks)], ranks & (ranks - 1)
        score = entry.score + gain
        if score <= bar:
            return
        rival = _find_rival(beam, end, entry.key ^ key)
        to_beat = beam.ranked[end, rival].score if rival < beam.size[end] else -math.inf
        if score <= to_beat:
            continue
        parent, state = beam.states[entry.state], beam.states[beam.spare]
        score -= _CHARGE * _seat(problem, table, beam, block, parent, state)
        if score > to_beat:
            state.lane, state.parent = lane, entry.state
            _combine(problem, parent, step, state)
            _rank(
                beam,
                end,
                rival,
                entry.value + value,
                score,
                entry.key ^ key,
                _use_spare(beam, end, rival, first_new),
            )
            bar = _bar(beam, end)


@inline
def _describe(problem: Problem, table: Table, block: Block, lane: int, step: State) -> int:
    key = step.num_grants = 0
    for word in range(_GROUP_WORDS):
        step.groups[word] = 0
    for member in range(MAX_USERS_PER_RB):
        if block.members[member] == NO_USER:
            break
        group = table.rates.pool.group[block.members[member]]
        step.groups[group >> 6] |= 1 << (group & 63)
        key ^= 1 << group if group < 64 else (group * _SCRAMBLE) ^ (group * _SCRAMBLE >> 29)
        step.num_grants += 1
    for limit in range(problem.num_limits):
        step.load[limit] = (
            block.rb_load[limit] * table.rates.chunks.overlap[limit, block.chunk + lane % LANES]
        )
    return key


@inline
def _summarise(problem: Problem, table: Table, beam: Beam, rb: int) -> None:
    summary = beam.summaries[rb]
    for group in range(table.rates.pool.size):
        summary.holders[group] = 0
    for rank in range(beam.size[rb]):
        state = beam.states[beam.ranked[rb, rank].state]
        summary.score[rank], summary.num_grants[rank] = (
            beam.ranked[rb, rank].score,
            state.num_grants,
        )
        for limit in range(problem.num_limits):
            summary.load[limit, rank] = state.load[limit]
        for word in range((table.rates.pool.size + 63) >> 6):
            groups = state.groups[word]
            while groups:
                summary.holders[64 * word + lowest_bit(groups)] |= 1 << rank
                groups &= groups - 1
    store(summary.score, beam.size[rb], -math.inf)


@inline
def _ranks_with_room(
    problem: Problem,
    table: Table,
    beam: Beam,
    plan: Plan,
    block: Block,
    lane: int,
    least_score: float,
) -> int:
    """The states before a candidate that score enough and that it fits, PDCCH aside, as a bit set."""
    summary, taken, size, ranks = beam.summaries[block.start + lane], 0, 0, 0
    for member in range(MAX_USERS_PER_RB):
        real = block.members[member] != NO_USER
        taken |= summary.holders[table.rates.pool.group[block.members[member * real]]]
        size += real
    for first in range(0, beam.size[block.start + lane], LANES):
        fit = (load(summary.score, first) > least_score) & (
            load(summary.num_grants, first) <= plan.max_grants - size
        )
        for limit in range(problem.num_limits):
            added = block.rb_load[limit] * table.rates.chunks.overlap[limit, block.chunk + lane]
            fit &= load(summary.load[limit], first) + added <= _FULL_LOAD32
        ranks |= as_bits(fit) << first
    return ranks & ~taken


@inline
def _find_rival(beam: Beam, end: int, key: int) -> int:
    """The rank that a new state has to take: that of the same users, else the last or a free one."""
    rival = min(beam.size[end], beam.width - 1)
    for rank in range(beam.size[end]):
        rival = rank if beam.ranked[end, rank].key == key else rival
    return rival


@inline
def _seat(
    problem: Problem, table: Table, beam: Beam, block: Block, parent: State, state: State
) -> float:
    """Gives each member its cheapest free location, and returns the surcharge."""
    surcharge = 0.0
    copy_record(state.cces, parent.cces)
    for member in range(beam.step.num_grants):
        at, choice = block.members[member], 0
        user = problem.users[table.rates.pool.user[at]]
        while overlap(user.locations[beam.preference[at, choice]].cces, state.cces):
            choice += 1
            if choice == user.num_locations:
                return math.inf
        state.locations[member] = beam.preference[at, choice]
        toggle(state.cces, user.locations[state.locations[member]].cces)
        surcharge += beam.surcharge[at, choice]
    return surcharge


@inline
def _combine(problem: Problem, parent: State, step: State, state: State) -> None:
    state.num_grants = parent.num_grants + step.num_grants
    for word in range(_GROUP_WORDS):
        state.groups[word] = parent.groups[word] | step.groups[word]
    for limit in range(problem.num_limits):
        state.load[limit] = parent.load[limit] + step.load[limit]


@inline
def _use_spare(beam: Beam, end: int, rank: int, first_new: int) -> int:
    """The spare state is to take the place of `rank`. An ousted state of this RB becomes the spare."""
    ranked, state = beam.ranked[end], beam.spare
    if rank < beam.size[end] and ranked[rank].state >= first_new:
        beam.spare = ranked[rank].state
    else:
        beam.spare, beam.num_states = beam.num_states, beam.num_states + 1
    beam.size[end] = max(beam.size[end], rank + 1)
    return state


@inline
def _rank(
    beam: Beam, end: int, rank: int, value: float, score: float, key: int, state: int
) -> None:
    """Writes an entry over `rank`, and moves it up to its place."""
    ranked = beam.ranked[end]
    while rank > 0 and ranked[rank - 1].score < score:
        copy_record(ranked[rank], ranked[rank - 1])
        rank -= 1
    entry = ranked[rank]
    entry.score, entry.value, entry.key, entry.state = score, value, key, state


@inline
def _unpack(
    problem: Problem, table: Table, pricing: Pricing, state: State, placement: Placement
) -> None:
    block, users = pricing.core.blocks[state.lane // LANES], placement.users
    placement.start, placement.width, users.size = block.start + state.lane % LANES, block.width, 0
    for member in range(MAX_USERS_PER_RB):
        users.members[member], placement.locations[member] = (
            block.members[member],
            state.locations[member],
        )
        users.size += block.members[member] != NO_USER
    placement.value = metric(problem, table, users, placement.start, placement.width)
