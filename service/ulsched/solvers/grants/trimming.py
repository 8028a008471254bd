"""Moves a grant to the narrowest chunk inside it that serves every member as much."""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Floats32
from ulsched.compiled.simd import (
    floats32,
    lane_numbers,
    largest,
    load,
    maximum,
    minimum,
    smallest,
    store,
    total,
    where,
)
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_USERS_PER_RB
from ulsched.model.problem import PADDED_RBS, Problem
from ulsched.model.schedule import Chunk, Schedule
from ulsched.rates.adaptation import adapt_one
from ulsched.rates.chunks import FULL_LOAD
from ulsched.rates.exact import rate_chunk
from ulsched.rates.interference import interference
from ulsched.rates.link import link_chunk, next_antennas, power_share
from ulsched.rates.receiver import receive
from ulsched.rates.rules import ANYWHERE
from ulsched.rates.state import Rates, fill_member_rows
from ulsched.solvers.grants.usage import sum_up

# Served bits as a float32 are not below this share of the true ones.
_ROUNDING = 1 - 1e-6
# Nor is a true error below this share of a float32 one.
_ERROR_ROUNDING = 1 - 1e-4


class Trimming:
    #: By member, of 1 / (1 + SINR) on the chunk's RBs and over all antennas: the least sum, the
    #: least term and the greatest.
    error_sum: Annotated[Floats, MAX_USERS_PER_RB]
    least_error: Annotated[Floats, MAX_USERS_PER_RB]
    most_error: Annotated[Floats, MAX_USERS_PER_RB]
    #: By start: 1 if some antennas may serve every member there, else 0.
    promising: Annotated[Floats32, PADDED_RBS]


@kernel
def trim_all(
    problem: Problem, rates: Rates, work: Trimming, schedule: Schedule, first: int
) -> None:
    """The chunks from `first` on, which have their exact rates."""
    sum_up(problem, schedule)
    while True:
        trimmed = False
        for chunk in schedule.chunks[first : schedule.num_chunks]:
            trimmed |= chunk.width > 1 and _trim(problem, rates, work, schedule, chunk)
        if not trimmed or problem.num_limits == 0:  # Else there may now be room in a limit.
            return


@inline
def _trim(problem: Problem, rates: Rates, work: Trimming, schedule: Schedule, chunk: Chunk) -> bool:
    end_rb = chunk.start + chunk.width
    _measure_errors(problem, rates, work, chunk)
    for width in rates.chunks.widths[: rates.chunks.index_of[chunk.width]]:
        if _may_suffice(problem, rates, work, chunk, width):
            _mark_promising(problem, rates, work, chunk, width)
            for start in range(chunk.start, end_rb - width + 1):
                if (
                    work.promising[start]
                    and _keeps_limits(problem, schedule, chunk, start, width)
                    and rate_chunk(problem, rates, chunk, start, width)
                ):
                    sum_up(problem, schedule)
                    return True
    return False


@inline
def _measure_errors(problem: Problem, rates: Rates, work: Trimming, chunk: Chunk) -> None:
    link, end_rb = rates.link, chunk.start + chunk.width
    for member in range(chunk.size):
        work.error_sum[member] = work.least_error[member] = math.inf
        work.most_error[member] = 0.0
    link_chunk(problem, link, chunk, chunk.width)
    while True:
        receive(problem.cell, link, chunk.start, end_rb)
        for member in range(chunk.size):
            sums, least, most = floats32(0.0), floats32(1.0), floats32(0.0)
            for rb in range(chunk.start, end_rb, LANES):
                inside, error = lane_numbers() < end_rb - rb, load(link.terms[member].error[0], rb)
                least = minimum(where(inside, error, 1.0), least)
                most = maximum(where(inside, error, 0.0), most)
                sums += where(inside, error, 0.0)
            work.error_sum[member] = min(work.error_sum[member], total(sums) * _ERROR_ROUNDING)
            work.least_error[member] = min(
                work.least_error[member], smallest(least) * _ERROR_ROUNDING
            )
            work.most_error[member] = max(work.most_error[member], largest(most))
        if not next_antennas(problem, link):
            return


@inline
def _may_suffice(problem: Problem, rates: Rates, work: Trimming, chunk: Chunk, width: int) -> bool:
    """Whether each member would be served as much, were the RBs that it gives up its worst.

    Its SINR rises at most as its own power does, as that of its partners does not fall.
    """
    for member in range(chunk.size):
        grant, user = chunk.grants[member], problem.users[chunk.grants[member].user]
        errors = work.error_sum[member] - (chunk.width - width) * work.most_error[member]
        error = max(errors / width, work.least_error[member], 1e-30)
        sinr = (1 / error - 1) * power_share(user, width) / power_share(user, chunk.width)
        bits = adapt_one(problem.cell, rates.ladders, user, ANYWHERE, width, sinr)
        if bits < grant.served_bits * _ROUNDING:
            return False
    return True


@inline
def _mark_promising(
    problem: Problem, rates: Rates, work: Trimming, chunk: Chunk, width: int
) -> None:
    first, end = chunk.start, chunk.start + chunk.width - width + 1
    for start in range(first, end, LANES):
        store(work.promising, start, 0.0)
    link_chunk(problem, rates.link, chunk, width)
    while True:
        fill_member_rows(problem, rates, width, first, end)
        for start in range(first, end, LANES):
            suffices = floats32(1.0)
            for member in range(chunk.size):
                least_bits = chunk.grants[member].served_bits * _ROUNDING
                suffices = where(load(rates.rows[member], start) >= least_bits, suffices, 0.0)
            store(work.promising, start, maximum(load(work.promising, start), suffices))
        if not next_antennas(problem, rates.link):
            return


@inline
def _keeps_limits(
    problem: Problem, schedule: Schedule, chunk: Chunk, start: int, width: int
) -> bool:
    for limit in range(problem.num_limits):
        added = 0.0
        for grant in chunk.grants[: chunk.size]:
            user = problem.users[grant.user]
            added += interference(problem, user, start, width, limit)
            added -= interference(problem, user, chunk.start, chunk.width, limit)
        if added > 0.0 and schedule.used[limit] + added > FULL_LOAD:
            return False
    return True
