"""A beam search along the RBs that decides chunks, sets, limits and CCEs together.

A state is a feasible plan for the RBs so far. States at one RB are ranked by their priced value,
which charges each for the users, loads and CCEs that it leaves no longer available.
"""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Floats32, Ints
from ulsched.compiled.simd import LANES
from ulsched.model.cces import Cces, overlap, toggle
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_POOL, MAX_RBS, MAX_USERS_PER_RB
from ulsched.model.problem import Problem
from ulsched.rates.table import Table, metric
from ulsched.solvers.core import Block
from ulsched.solvers.plan import NOBODY, Placement, Plan, add, fits
from ulsched.solvers.prices import NO_USER, location_price
from ulsched.solvers.pricing import Pricing
from ulsched.solvers.shortlist import BINS, Shortlist

MAX_BEAM = 64
_GROUP_WORDS = MAX_POOL // 64


class State:
    priced: float
    #: A hash of the groups. Of two states with the same users, only the better is kept.
    key: int
    groups: Annotated[Ints, _GROUP_WORDS]
    num_grants: int
    cces: Cces
    value: float
    # Its last candidate, and the state that this was added to.
    lane: int
    parent: int
    locations: Annotated[Ints, MAX_USERS_PER_RB]
    load: Annotated[Floats32, MAX_INTERFERENCE_LIMITS]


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
    ranked: Annotated[Ints, MAX_RBS + 1, MAX_BEAM + 1]
    shortlist: Shortlist
    states: Annotated[list[State], (MAX_RBS + 1) * (MAX_BEAM + 1) + 1]


@kernel
def search(problem: Problem, table: Table, pricing: Pricing, beam: Beam, clock: Clock, alarm_ns: int, plan: Plan) -> None:
    """Fills an empty plan from the shortlist. Short of time, it goes on with a beam of one."""
    copy_record(beam.states[0].cces, plan.cces)
    beam.size[0], beam.num_states, at, best = 1, 1, 0, 0
    for end in range(1, problem.cell.num_rbs + 1):
        if beam.width > 1 and rings(clock, alarm_ns):
            beam.width = 1
        beam.size[end], first_new = min(beam.size[end - 1], beam.width), beam.num_states
        for rank in range(beam.size[end]):
            beam.ranked[end, rank] = beam.ranked[end - 1, rank]
        beam.spare, beam.num_states = first_new, first_new + 1
        while at < beam.shortlist.group_end[BINS * end + BINS - 1]:
            _extend(problem, table, pricing, beam, plan, int(beam.shortlist.lanes[at]), end, first_new)
            at += 1
        for rank in range(beam.size[end]):
            if beam.states[beam.ranked[end, rank]].value > beam.states[best].value:
                best = beam.ranked[end, rank]
    while best != 0:
        _unpack(problem, table, pricing, beam.states[best], beam.trial)
        if fits(problem, table.rates.pool, plan, beam.trial):  # Float32 loads can be a hair off.
            add(problem, table.rates.pool, plan, beam.trial)
        best = beam.states[best].parent


@inline
def _bar(beam: Beam, end: int) -> float:
    return beam.states[beam.ranked[end, beam.width - 1]].priced if beam.size[end] == beam.width else -math.inf


@inline
def _extend(problem: Problem, table: Table, pricing: Pricing, beam: Beam, plan: Plan, lane: int, end: int, first_new: int) -> None:
    """Adds a candidate to each state before it that has room, and that it makes good enough."""
    block, step = pricing.core.blocks[lane // LANES], beam.step
    start, gain, bar = end - block.width, beam.shortlist.priced[lane], _bar(beam, end)
    if beam.states[beam.ranked[start, 0]].priced + gain <= bar:
        return
    _describe(problem, table, block, lane, step)
    for rank in range(beam.size[start]):
        parent = beam.states[beam.ranked[start, rank]]
        if parent.priced + gain <= bar:
            return
        clash = int(parent.num_grants + step.num_grants > plan.max_grants)
        for word in range(_GROUP_WORDS):
            clash |= parent.groups[word] & step.groups[word]
        if clash:
            continue
        for limit in range(problem.num_limits):
            clash |= parent.load[limit] + step.load[limit] > 1.000001
        if clash:
            continue
        rival = _find_rival(beam, end, parent.key ^ step.key)
        if rival < beam.size[end] and beam.states[beam.ranked[end, rival]].priced >= parent.priced + gain:
            continue
        state = beam.states[beam.spare]
        state.priced = parent.priced + gain - _seat(problem, table, pricing, block, parent, state)
        if state.priced > (beam.states[beam.ranked[end, rival]].priced if rival < beam.size[end] else -math.inf):
            state.lane, state.parent = lane, beam.ranked[start, rank]
            _combine(problem, parent, step, state)
            _insert(beam, end, rival, first_new)
            bar = _bar(beam, end)


@inline
def _describe(problem: Problem, table: Table, block: Block, lane: int, step: State) -> None:
    step.key, step.num_grants, step.value = 0, 0, block.value[lane % LANES]
    for word in range(_GROUP_WORDS):
        step.groups[word] = 0
    for member in range(MAX_USERS_PER_RB):
        if block.members[member] != NO_USER:
            group = table.rates.pool.group[block.members[member]]
            step.groups[group >> 6] |= 1 << (group & 63)
            step.key ^= (2 * (group >> 6) * 0x2545F4914F6CDD1D + 1) << (group & 63)
            step.num_grants += 1
    for limit in range(problem.num_limits):
        step.load[limit] = block.rb_load[limit] * table.rates.chunks.overlap[limit, block.chunk + lane % LANES]


@inline
def _find_rival(beam: Beam, end: int, key: int) -> int:
    """The rank that a new state has to take: that of the same users, else the last or a free one."""
    for rank in range(beam.size[end]):
        if beam.states[beam.ranked[end, rank]].key == key:
            return rank
    return min(beam.size[end], beam.width - 1)


@inline
def _seat(problem: Problem, table: Table, pricing: Pricing, block: Block, parent: State, state: State) -> float:
    """Gives each member its cheapest free location; returns the cost above its cheapest of all."""
    prices, surcharge = pricing.prices, 0.0
    copy_record(state.cces, parent.cces)
    for member in range(MAX_USERS_PER_RB):
        at = block.members[member]
        if at == NO_USER:
            break
        user, chosen, cheapest = problem.users[table.rates.pool.user[at]], NOBODY, math.inf
        for location in range(user.num_locations):
            price = location_price(prices, user.locations[location])
            if price < cheapest and not overlap(user.locations[location].cces, state.cces):
                chosen, cheapest = location, price
        if chosen == NOBODY:
            return math.inf
        toggle(state.cces, user.locations[chosen].cces)
        state.locations[member] = chosen
        surcharge += cheapest - location_price(prices, user.locations[prices.location[at]])
    return surcharge


@inline
def _combine(problem: Problem, parent: State, step: State, state: State) -> None:
    state.key, state.value = parent.key ^ step.key, parent.value + step.value
    state.num_grants = parent.num_grants + step.num_grants
    for word in range(_GROUP_WORDS):
        state.groups[word] = parent.groups[word] | step.groups[word]
    for limit in range(problem.num_limits):
        state.load[limit] = parent.load[limit] + step.load[limit]


@inline
def _insert(beam: Beam, end: int, rank: int, first_new: int) -> None:
    """Ranks the spare state in place of `rank`. An ousted state of this RB becomes the spare."""
    ranked, new = beam.ranked[end], beam.spare
    if rank < beam.size[end] and ranked[rank] >= first_new:
        beam.spare = ranked[rank]
    else:
        beam.spare, beam.num_states = beam.num_states, beam.num_states + 1
    beam.size[end] = max(beam.size[end], rank + 1)
    while rank > 0 and beam.states[ranked[rank - 1]].priced < beam.states[new].priced:
        ranked[rank] = ranked[rank - 1]
        rank -= 1
    ranked[rank] = new


@inline
def _unpack(problem: Problem, table: Table, pricing: Pricing, state: State, placement: Placement) -> None:
    block, users = pricing.core.blocks[state.lane // LANES], placement.users
    placement.start, placement.width, users.size = block.start + state.lane % LANES, block.width, 0
    for member in range(MAX_USERS_PER_RB):
        users.members[member], placement.locations[member] = block.members[member], state.locations[member]
        users.size += block.members[member] != NO_USER
    placement.value = metric(problem, table, users, placement.start, placement.width)
