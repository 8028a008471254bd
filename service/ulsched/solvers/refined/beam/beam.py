"""A beam search along the RBs that decides chunks, sets, limits and CCEs together.

A state is a feasible schedule of the RBs so far. States at one RB are ranked by their value less
the prices of the contenders, loads and CCEs that they have used up.
"""

import math
from typing import Annotated

from ulsched.compiled.bitsets import overlap, toggle
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record, lowest_bit
from ulsched.compiled.records import Ints
from ulsched.compiled.simd import as_bits, load
from ulsched.compiled.vector_type import LANES
from ulsched.model.clock import Clock, rings
from ulsched.model.problem import NOBODY, Problem
from ulsched.rates.chunks import Chunks
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import UNKNOWN, Incumbent
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Contenders
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.metrics import metric
from ulsched.solvers.refined.beam.frontier import (
    MAX_BEAM,
    NUM_GROUP_BITS,
    Frontier,
    State,
    States,
    advance,
    find_rival,
    insert,
    score_at,
)
from ulsched.solvers.refined.beam.shortlist import BINS, Shortlist, draw_up
from ulsched.solvers.refined.beam.tuning import BEAM_CHARGE
from ulsched.solvers.refined.columns.core import MAX_BLOCKS, Block, Core, unpack
from ulsched.solvers.refined.columns.dual import Dual
from ulsched.solvers.refined.columns.pricer import Pricing
from ulsched.solvers.refined.columns.prices import Prices, location_price

# Loads are float32 here, so the schedule is checked again when it is taken over.
_FULL_LOAD32 = 1 + 1e-6


class Beam:
    #: By group: the number of its bit in a state's groups, or NOBODY.
    bit: Annotated[Ints, MAX_CONTENDERS]
    #: By block of the core: its members' bits.
    groups: Annotated[Ints, MAX_BLOCKS]
    states: States
    shortlist: Shortlist


@kernel
def find_schedule(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    dual: Dual,
    beam: Beam,
    clock: Clock,
    alarm_ns: int,
    width: int,
    slack: float,
    found: Incumbent,
) -> None:
    pricing = dual.pricing
    draw_up(problem, rates.chunks, pricing, beam.shortlist, slack * dual.estimate + 1e-9)
    beam.states.width = min(width, MAX_BEAM)
    _search(problem, rates.chunks, instance.contenders, pricing, beam, clock, alarm_ns, found)
    for index in range(found.size):
        candidate = found.candidates[index]
        candidate.value = metric(problem, rates, instance.contenders, candidate)
        candidate.value *= instance.ceilings.scale


@kernel
def _search(
    problem: Problem,
    chunks: Chunks,
    contenders: Contenders,
    pricing: Pricing,
    beam: Beam,
    clock: Clock,
    alarm_ns: int,
    found: Incumbent,
) -> None:
    """Finds a schedule in the shortlist. Short of time, it goes on with a beam of one."""
    states, at, best, most = beam.states, 0, 0, 0.0
    _number_groups(contenders, pricing.core, beam)
    copy_record(states.items[0].cces, contenders.closed_cces)
    states.frontiers[0].size = states.count = 1
    for end in range(1, problem.cell.num_rbs + 1):
        if states.width > 1 and end % 4 == 0 and rings(clock, alarm_ns):
            states.width = 1
        frontier = advance(states, end, problem.num_limits)
        while at < beam.shortlist.group_end[BINS * end + BINS - 1]:
            _extend(problem, chunks, contenders, pricing, beam, beam.shortlist.lanes[at], frontier)
            at += 1
        for position in range(frontier.size):
            if frontier.entries[position].value > most:
                best, most = frontier.entries[position].state, frontier.entries[position].value
    _trace_back(pricing.core, states, best, found)


@inline
def _number_groups(contenders: Contenders, core: Core, beam: Beam) -> None:
    count = 0
    for group in range(contenders.size):
        beam.bit[group] = NOBODY
    for index in range(core.size):
        beam.groups[index] = 0
        for member in range(core.blocks[index].size):
            group = contenders.items[core.blocks[index].members[member]].group
            if beam.bit[group] == NOBODY:
                beam.bit[group] = count % NUM_GROUP_BITS
                count += 1
            beam.groups[index] |= 1 << beam.bit[group]


@inline
def _extend(
    problem: Problem,
    chunks: Chunks,
    contenders: Contenders,
    pricing: Pricing,
    beam: Beam,
    number: int,
    frontier: Frontier,
) -> None:
    """Adds a candidate to each state before it that has room, and that it makes good enough."""
    states, block, lane = beam.states, pricing.core.blocks[number >> 3], number & 7
    before, value = states.frontiers[block.start + lane], block.value[lane]
    gain = value + BEAM_CHARGE * (beam.shortlist.priced[number] - value)
    least_score = score_at(frontier, states.width - 1) - gain
    positions = _positions_with_room(
        problem, chunks, contenders, beam, before, block, lane, least_score
    )
    while positions:
        entry = before.entries[lowest_bit(positions)]
        positions &= positions - 1
        score, groups = entry.score + gain, entry.groups | beam.groups[number >> 3]
        if score <= score_at(frontier, states.width - 1):
            return
        rival = find_rival(states, frontier, groups)
        if score > score_at(frontier, rival):
            parent, state = states.items[entry.state], states.items[states.spare]
            state.lane, state.parent = number, entry.state
            if _add_loads(problem, chunks, contenders, block, parent, state):
                score -= BEAM_CHARGE * _seat(
                    problem, contenders, pricing.prices, block, parent, state
                )
                if score > score_at(frontier, rival):
                    insert(states, frontier, rival, score, entry.value + value, groups)


@inline
def _positions_with_room(
    problem: Problem,
    chunks: Chunks,
    contenders: Contenders,
    beam: Beam,
    before: Frontier,
    block: Block,
    lane: int,
    least_score: float,
) -> int:
    """The states that score enough and that a candidate fits, slices and PDCCH aside."""
    taken = positions = 0
    if before.score[0] <= least_score:
        return 0
    for member in range(block.size):
        taken |= before.holders[beam.bit[contenders.items[block.members[member]].group]]
    for first in range(0, before.size, LANES):
        fit = load(before.score, first) > least_score
        fit &= load(before.num_grants, first) <= contenders.max_grants - block.size
        for limit in range(problem.num_limits):
            added = block.rb_load[limit] * chunks.overlap[limit, block.chunk + lane]
            fit &= load(before.load[limit], first) + added <= _FULL_LOAD32
        positions |= as_bits(fit) << first
    return positions & ~taken


@inline
def _add_loads(
    problem: Problem,
    chunks: Chunks,
    contenders: Contenders,
    block: Block,
    parent: State,
    state: State,
) -> bool:
    """Returns whether the slices' caps hold."""
    state.num_grants, fits = parent.num_grants + block.size, True
    for limit in range(problem.num_limits):
        inside = chunks.overlap[limit, block.chunk + (state.lane & 7)]
        state.load[limit] = parent.load[limit] + block.rb_load[limit] * inside
    for number in range(problem.num_slices):
        state.slice_rbs[number] = (
            parent.slice_rbs[number] + (block.slices >> number & 1) * block.width
        )
        fits &= state.slice_rbs[number] <= contenders.slice_rbs[number]
    return fits


@inline
def _seat(
    problem: Problem,
    contenders: Contenders,
    prices: Prices,
    block: Block,
    parent: State,
    state: State,
) -> float:
    """Gives each member its cheapest free location. Returns what they cost above their fees."""
    copy_record(state.cces, parent.cces)
    surcharge = 0.0
    for member in range(block.size):
        who = block.members[member]
        user, chosen = problem.users[contenders.items[who].user], prices.location[who]
        if overlap(user.locations[chosen].cces, state.cces):
            cheapest = math.inf
            surcharge -= location_price(prices, user.locations[chosen])
            for number in range(user.num_locations):
                price = location_price(prices, user.locations[number])
                if price < cheapest and not overlap(user.locations[number].cces, state.cces):
                    chosen, cheapest = number, price
            surcharge += cheapest
        state.locations[member] = chosen
        toggle(state.cces, user.locations[chosen].cces)
    return surcharge


@inline
def _trace_back(core: Core, states: States, last: int, found: Incumbent) -> None:
    found.size = 0
    while last != 0:
        state, candidate = states.items[last], found.candidates[found.size]
        block = core.blocks[state.lane >> 3]
        unpack(block, candidate)
        candidate.start, candidate.width = block.start + (state.lane & 7), block.width
        candidate.value = UNKNOWN
        for member in range(candidate.size):
            candidate.locations[member] = state.locations[member]
        found.size += 1
        last = state.parent
