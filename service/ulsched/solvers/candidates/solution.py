"""The schedule that a search stands on. It is always feasible."""

from typing import Annotated

from ulsched.compiled.bitsets import overlap
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record, lowest_bit
from ulsched.compiled.records import Floats, Ints, Ints32
from ulsched.compiled.simd import as_bits, floats64, load, store
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_RBS, MAX_SLICES
from ulsched.model.problem import NOBODY, Problem
from ulsched.rates.chunks import FULL_LOAD, Chunks
from ulsched.solvers.candidates.candidate import Incumbent, slices_of
from ulsched.solvers.candidates.contender import (
    MAX_CONTENDERS,
    Candidate,
    Contenders,
    inside_limits,
    rb_loads_of,
)
from ulsched.solvers.candidates.seats import CLOSED, Seats, keep, location_of, move, seat_nobody


class Usage:
    """What some candidates take, in all."""

    rbs: int  # Free ones.
    grants: int
    cces: int
    slice_rbs: Annotated[Ints, MAX_SLICES]
    load: Annotated[Floats, MAX_INTERFERENCE_LIMITS]


class Solution:
    value: float
    size: int
    usage: Usage
    #: The same with one more candidate, after `has_room`.
    trial: Usage
    #: [rb + 1]: the index of the candidate there, NOBODY or CLOSED. Both ends are closed.
    owners: Annotated[Ints32, MAX_RBS + 2]
    candidates: Annotated[list[Candidate], MAX_RBS]
    #: By host: the index of the candidate that joins it, or NOBODY. Its RBs are closed.
    hosted: Annotated[Ints32, MAX_RBS + 1]
    #: By group: the index of the candidate that has one of it, or NOBODY.
    index_of: Annotated[Ints32, MAX_CONTENDERS]
    seats: Seats


@inline
def owner(solution: Solution, rb: int) -> int:
    return int(solution.owners[rb + 1])


@inline
def has_grant(contenders: Contenders, solution: Solution, contender: int) -> bool:
    """Whether it has, or one that excludes it."""
    return solution.index_of[contenders.items[contender].group] != NOBODY


@inline
def hole_start(solution: Solution, rb: int) -> int:
    """The first of the idle RBs just below `rb`, or `rb`."""
    while owner(solution, rb - 1) == NOBODY:
        rb -= 1
    return rb


@inline
def hole_end(solution: Solution, rb: int) -> int:
    """The first RB from `rb` on that is not idle."""
    while owner(solution, rb) == NOBODY:
        rb += 1
    return rb


@inline
def count_usage(
    problem: Problem, contenders: Contenders, usage: Usage, candidate: Candidate, sign: int
) -> None:
    usage.rbs += sign * candidate.width * (candidate.host == 0)
    usage.grants += sign * candidate.size
    # A fixed number of turns, with absent members at no power, beats a branch that misses.
    for member in range(contenders.max_set):
        is_there = member < candidate.size
        usage.cces += sign * is_there * contenders.items[candidate.members[member] * is_there].level
    for first in range(0, problem.num_limits, LANES):
        rb_load = floats64(0.0)
        for member in range(contenders.max_set):
            is_there = member < candidate.size
            contender = contenders.items[candidate.members[member] * is_there]
            rb_load += rb_loads_of(problem, contender, candidate.width, first) * int(is_there)
        inside = inside_limits(contenders, first, candidate.start, candidate.width)
        store(usage.load, first, load(usage.load, first) + rb_load * inside * sign)
    slices = slices_of(contenders, candidate) if problem.num_slices else 0
    while slices:
        usage.slice_rbs[lowest_bit(slices)] += sign * candidate.width
        slices &= slices - 1


@inline
def is_within_limits(problem: Problem, contenders: Contenders, usage: Usage) -> bool:
    within = (usage.grants <= contenders.max_grants) & (usage.cces <= contenders.free_cces)
    for first in range(0, problem.num_limits, LANES):
        within &= as_bits(load(usage.load, first) > FULL_LOAD) == 0
    for number in range(problem.num_slices):
        within &= usage.slice_rbs[number] <= contenders.slice_rbs[number]
    return within


@inline
def copy_usage(problem: Problem, target: Usage, source: Usage) -> None:
    target.rbs, target.grants, target.cces = source.rbs, source.grants, source.cces
    for number in range(problem.num_slices):
        target.slice_rbs[number] = source.slice_rbs[number]
    for first in range(0, problem.num_limits, LANES):
        store(target.load, first, load(source.load, first))


@kernel
def clear_solution(
    problem: Problem, chunks: Chunks, contenders: Contenders, solution: Solution
) -> None:
    solution.value, solution.size, usage = 0.0, 0, solution.usage
    usage.rbs = usage.grants = usage.cces = 0
    for number in range(problem.num_slices):
        usage.slice_rbs[number] = 0
    for first in range(0, problem.num_limits, LANES):
        store(usage.load, first, 0.0)
    solution.owners[0] = CLOSED
    for rb in range(problem.cell.num_rbs + 1):
        solution.owners[rb + 1] = NOBODY if chunks.run[rb] > 0 else CLOSED
    for host in range(contenders.num_hosts + 1):
        solution.hosted[host] = NOBODY
    for group in range(contenders.size):
        solution.index_of[group] = NOBODY
    seat_nobody(problem, contenders, solution.seats)


@inline
def _mark(contenders: Contenders, solution: Solution, candidate: Candidate, index: int) -> None:
    if candidate.host:
        solution.hosted[candidate.host] = index
    else:
        for rb in range(candidate.start, candidate.start + candidate.width):
            solution.owners[rb + 1] = index
    for member in range(candidate.size):
        solution.index_of[contenders.items[candidate.members[member]].group] = index


@kernel
def put(contenders: Contenders, solution: Solution, candidate: Candidate) -> None:
    """The caller sees to the value, the usage and the seats."""
    copy_record(solution.candidates[solution.size], candidate)
    _mark(contenders, solution, candidate, solution.size)
    solution.size += 1


@kernel
def take(contenders: Contenders, solution: Solution, index: int) -> None:
    """The reverse of `put`. The last candidate takes the place of the one that goes."""
    _mark(contenders, solution, solution.candidates[index], NOBODY)
    solution.size -= 1
    if index < solution.size:
        copy_record(solution.candidates[index], solution.candidates[solution.size])
        _mark(contenders, solution, solution.candidates[index], index)


@kernel
def save(solution: Solution, incumbent: Incumbent) -> None:
    incumbent.value, incumbent.size = solution.value, solution.size
    for index in range(solution.size):
        candidate = solution.candidates[index]
        copy_record(incumbent.candidates[index], candidate)
        for member in range(candidate.size):
            location = solution.seats.location[candidate.members[member]]
            incumbent.candidates[index].locations[member] = location


@kernel
def restore(
    problem: Problem,
    chunks: Chunks,
    contenders: Contenders,
    solution: Solution,
    incumbent: Incumbent,
) -> None:
    """Leaves out a candidate that float32 saw too kindly: one of no value, or over a limit."""
    clear_solution(problem, chunks, contenders, solution)
    for candidate in incumbent.candidates[: incumbent.size]:
        if candidate.value > 0.0:
            add_if_room(problem, contenders, solution, candidate)


@kernel
def has_room(
    problem: Problem, contenders: Contenders, solution: Solution, candidate: Candidate
) -> bool:
    """Whether a candidate fits beside the others, its PDCCHs' locations aside."""
    for who in candidate.members[: candidate.size]:
        if has_grant(contenders, solution, who):
            return False
    if (
        not candidate.host
        and hole_end(solution, candidate.start) < candidate.start + candidate.width
    ):
        return False
    copy_usage(problem, solution.trial, solution.usage)
    count_usage(problem, contenders, solution.trial, candidate, 1)
    return is_within_limits(problem, contenders, solution.trial)


@inline
def add_seated(
    problem: Problem, contenders: Contenders, solution: Solution, candidate: Candidate
) -> None:
    """Follows `has_room`, once the members have their seats."""
    copy_usage(problem, solution.usage, solution.trial)
    put(contenders, solution, candidate)
    solution.value += candidate.value
    keep(solution.seats)


@kernel
def add_if_room(
    problem: Problem, contenders: Contenders, solution: Solution, candidate: Candidate
) -> None:
    """At the candidate's own locations."""
    seats = solution.seats
    for member in range(candidate.size):
        location = location_of(
            problem, seats, candidate.members[member], candidate.locations[member]
        )
        if overlap(location.cces, seats.taken):
            return
    if has_room(problem, contenders, solution, candidate):
        for member in range(candidate.size):
            move(problem, seats, candidate.members[member], candidate.locations[member])
        add_seated(problem, contenders, solution, candidate)


@inline
def sum_values(solution: Solution) -> None:
    """Afresh: subtracting a large value would leave its rounding on the small ones."""
    solution.value = 0.0
    for candidate in solution.candidates[: solution.size]:
        solution.value += candidate.value
