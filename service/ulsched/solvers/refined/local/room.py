"""Where in the idle RBs a set of contenders is worth most."""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats, Floats32
from ulsched.compiled.simd import (
    as_bits,
    floats32,
    floats64,
    largest,
    load,
    maximum,
    minimum,
    store,
    where,
)
from ulsched.compiled.vector_type import LANES
from ulsched.model.problem import NOBODY, PADDED_RBS, Problem
from ulsched.model.worth import worths
from ulsched.rates.adaptation import adapt
from ulsched.rates.chunks import FULL_LOAD, rbs_inside_from
from ulsched.rates.receiver import receive
from ulsched.rates.state import Rates, fill_sinr_row
from ulsched.solvers.candidates.candidate import set_load
from ulsched.solvers.candidates.contender import Candidate, Contenders
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.metrics import link_candidate
from ulsched.solvers.candidates.solution import Solution, Usage, owner


class Room:
    #: The set that seeks a chunk, and the widest that it could have.
    seeker: Candidate
    widest: int
    #: The idle RBs lie between these.
    first_rb: int
    end_rb: int
    #: [rb + 1]: idle RBs in a row from there on.
    run: Annotated[Floats32, PADDED_RBS + LANES]
    #: By start, for the width at hand: the seeker's weighted bits, and its least SINR.
    value: Annotated[Floats, PADDED_RBS]
    sinr: Annotated[Floats32, PADDED_RBS]


@kernel
def measure_room(
    problem: Problem,
    contenders: Contenders,
    solution: Solution,
    others: Usage,
    room: Room,
    index: int,
) -> None:
    """For the room's seeker. The RBs of candidate `index` count as idle."""
    run = longest = room.first_rb = room.end_rb = 0
    store(room.run, problem.cell.num_rbs + 1, 0.0)
    for rb in range(problem.cell.num_rbs - 1, -1, -1):
        is_idle = (owner(solution, rb) == NOBODY) | (owner(solution, rb) == index)
        run = room.run[rb + 1] = (run + 1) * is_idle
        longest = max(longest, run)
        room.first_rb = rb if is_idle else room.first_rb
        room.end_rb = max(room.end_rb, rb + run if is_idle else 0)
    for member in range(room.seeker.size):
        contender = contenders.items[room.seeker.members[member]]
        longest = min(longest, contender.max_rbs)
        if contender.slice >= 0:
            left = contenders.slice_rbs[contender.slice] - others.slice_rbs[contender.slice]
            longest = min(longest, left)
    room.widest = contenders.widest[longest]


@kernel
def best_start(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    others: Usage,
    room: Room,
    width: int,
) -> tuple[int, float]:
    """The start with most value, and among those the best SINR, with that value; or NOBODY."""
    first, end, room.seeker.width = room.first_rb, room.end_rb - width + 1, width
    _rate_starts(problem, rates, instance, room, first, end)
    _apply_limits(problem, instance.contenders, others, room, first, end)
    values, sinrs = floats64(0.0), floats32(0.0)
    for start in range(first, end, LANES):
        value = where(load(room.run, start + 1) >= width, load(room.value, start), 0.0)
        store(room.value, start, value)
        values = maximum(value, values)
    most = largest(values)
    for start in range(first, end, LANES):
        sinr = where(load(room.value, start) == most, load(room.sinr, start), 0.0)
        store(room.sinr, start, sinr)
        sinrs = maximum(sinr, sinrs)
    for start in range(first, end, LANES):
        lanes = as_bits(load(room.sinr, start) == largest(sinrs))
        if lanes and most > 0.0:
            return start + lowest_bit(lanes), most * instance.ceilings.scale
    return NOBODY, 0.0


@inline
def _rate_starts(
    problem: Problem, rates: Rates, instance: Instance, room: Room, first: int, end: int
) -> None:
    seeker, rows = room.seeker, rates.rows
    link_candidate(problem, rates.link, instance.contenders, seeker)
    receive(problem.cell, rates.link, first, end + seeker.width - 1)
    rates.num_metrics += end - first
    for member in range(seeker.size):
        user = problem.users[instance.contenders.items[seeker.members[member]].user]
        fill_sinr_row(rates, member, seeker.width, first, end)
        for start in range(first, end, LANES):
            least = load(room.sinr, start) if member else floats32(math.inf)
            store(room.sinr, start, minimum(load(rows[member], start), least))
        adapt(problem.cell, rates.ladders, user, seeker.width, rows[member], first, end)
        for start in range(first, end, LANES):
            bits = load(rows[member], start)
            value = worths(user, floats64(bits)) + (
                load(room.value, start) if member else floats64(0.0)
            )
            store(room.value, start, where(bits > 0.0, value, -math.inf))


@inline
def _apply_limits(
    problem: Problem,
    contenders: Contenders,
    others: Usage,
    room: Room,
    first: int,
    end: int,
) -> None:
    width = room.seeker.width
    for limit in range(problem.num_limits):
        rb_load, left = (
            set_load(problem, contenders, room.seeker, limit),
            FULL_LOAD - others.load[limit],
        )
        if rb_load * width > left:
            for start in range(first, end, LANES):
                inside = rbs_inside_from(problem.limits[limit], start, width)
                store(
                    room.value,
                    start,
                    where(inside > int(left / rb_load), 0.0, load(room.value, start)),
                )
