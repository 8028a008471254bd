"""For every contender and width, a value that it cannot exceed on any chunk, with any partners.

It is the value of the contender alone on its best chunk, eight contenders to a vector. The
effective SINR is concave in the power, so the SINR at the least power of an octave of widths,
scaled up, bounds the SINR at each of them. That takes one division for each RB and octave.
"""

from typing import Annotated

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.compiled.simd import (
    as_bits,
    floats32,
    lane_numbers,
    load,
    maximum,
    minimum,
    store,
    total,
    transpose,
    where,
)
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.limits import MAX_RBS
from ulsched.model.problem import PADDED_RBS, Problem
from ulsched.model.worth import worth
from ulsched.rates.adaptation import adapt_one
from ulsched.rates.chunks import Chunks
from ulsched.rates.link import power_share
from ulsched.rates.rules import ANYWHERE
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Candidate, Contenders, user_of

_NUM_VECTORS = MAX_CONTENDERS // LANES
# What float32 can lose of a running sum with each term, twice over.
_ROUNDING = 1.2e-7
# With more widths than LTE has, only those that grow by this factor are measured on every chunk.
_MANY_WIDTHS, _MEASURED_GROWTH = 64, 1.1
# A value is raised to this, so that no contender vanishes in float32 beside a heavier one.
_LEAST_VALUE = 1e-25


class Gains:
    """Of eight contenders, as [lane, rb] and as [rb, lane]."""

    by_lane: Annotated[Floats32, LANES * PADDED_RBS]
    by_rb: Annotated[Floats32, PADDED_RBS * LANES]


class Ceilings:
    #: Values are weighted bits times this, which makes the highest ceiling 1.
    scale: float
    #: The value if each group had its best ceiling. Unlike the arrays, it is float64.
    ideal: float
    group_peak: Annotated[Floats, MAX_CONTENDERS]
    #: [contender // 8, 8 * index of the width + contender % 8]. The hosts follow the widths.
    bits: Annotated[Floats32, _NUM_VECTORS, (MAX_RBS + 1) * LANES]
    value: Annotated[Floats32, _NUM_VECTORS, (MAX_RBS + 1) * LANES]
    #: By contender: the most at any width.
    peak_bits: Annotated[Floats32, MAX_CONTENDERS]
    peak: Annotated[Floats32, MAX_CONTENDERS]
    full_power_rbs: Annotated[Floats32, MAX_CONTENDERS]
    #: By vector: from this width index on, no ceiling of its contenders rises.
    num_rising: Annotated[Ints, _NUM_VECTORS]
    # For the vector at hand: the gains, and as [rb, lane] the running sum of 1 / (1 + SNR).
    gains: Gains
    errors: Annotated[Floats32, (MAX_RBS + 2) * LANES]
    sinr: Annotated[Floats32, LANES]


@inline
def ceiling_of(ceilings: Ceilings, contender: int, width_index: int) -> float:
    return ceilings.value[contender >> 3, width_index * LANES + (contender & 7)]


@inline
def ceiling_index(chunks: Chunks, candidate: Candidate) -> int:
    if candidate.host:
        return chunks.num_widths + candidate.host - 1
    return chunks.index_of[max(candidate.width, 1)]


@inline
def most_bits(ceilings: Ceilings, contender: int, width_index: int) -> float:
    return ceilings.bits[contender >> 3, width_index * LANES + (contender & 7)]


@kernel
def find_ceilings(
    problem: Problem, rates: Rates, contenders: Contenders, ceilings: Ceilings
) -> None:
    highest = 1e-300
    for first in range(0, contenders.size, LANES):
        _gather(problem, rates, contenders, ceilings, first)
        _bound_bits(problem, rates, contenders, ceilings, first)
        for host in range(1, contenders.num_hosts + 1):
            _bound_joined_bits(problem, rates, contenders, ceilings, first, host)
    for who in range(contenders.size):
        contender, ceilings.group_peak[who] = contenders.items[who], 0.0
        peak = worth(problem.users[contender.user], np.float64(ceilings.peak_bits[who]))
        ceilings.group_peak[contender.group] = max(ceilings.group_peak[contender.group], peak)
        highest = max(highest, peak)
    ceilings.scale, ceilings.ideal = 1 / highest, 0.0
    for group in range(contenders.size):
        ceilings.group_peak[group] *= ceilings.scale
        ceilings.ideal += ceilings.group_peak[group]
    for first in range(0, contenders.size, LANES):
        _value_bits(problem, rates, contenders, ceilings, first)


@inline
def _gather(
    problem: Problem, rates: Rates, contenders: Contenders, ceilings: Ceilings, first: int
) -> None:
    """Lanes past the last contender repeat it."""
    for lane in range(LANES):
        contender = contenders.items[min(first + lane, contenders.size - 1)]
        full_power_rbs = problem.users[contender.user].full_power_rbs
        ceilings.full_power_rbs[first + lane] = min(full_power_rbs, MAX_RBS)
        put_in_lane(problem, rates, ceilings.gains, lane, contender.channel, True)
    interleave(problem, ceilings.gains)


@inline
def put_in_lane(
    problem: Problem, rates: Rates, gains: Gains, lane: int, channel: int, only_free: bool
) -> None:
    for rb in range(0, problem.cell.num_rbs, LANES):
        gain = load(rates.link.channels.gain32[channel], rb)
        if only_free:
            gain = where(load(rates.chunks.run, rb) > 0.0, gain, 0.0)
        store(gains.by_lane, lane * PADDED_RBS + rb, gain)


@kernel
def interleave(problem: Problem, gains: Gains) -> None:
    for rb in range(0, problem.cell.num_rbs, LANES):
        transpose(gains.by_rb, rb * LANES, LANES, gains.by_lane, rb, PADDED_RBS)


@inline
def sum_errors(gain: Floats32, errors: Floats32, num_rbs: int, share: Vector) -> Vector:
    """Fills in the running sums, and returns the highest gain."""
    sums = peak = floats32(0.0)
    store(errors, 0, sums)
    for at in range(0, num_rbs * LANES, LANES):
        sums += 1.0 / (load(gain, at) * share + 1.0)
        peak = maximum(load(gain, at), peak)
        store(errors, at + LANES, sums)
    return peak


@inline
def _least_errors(errors: Floats32, num_rbs: int, width: int) -> Vector:
    """Over all chunks of a width. Two minima run side by side, as each waits on the last."""
    last, span = (num_rbs - width) * LANES, width * LANES
    even = odd = load(errors, last + span) - load(errors, last)
    for at in range(0, last, 2 * LANES):
        even = minimum(load(errors, at + span) - load(errors, at), even)
        odd = minimum(load(errors, at + LANES + span) - load(errors, at + LANES), odd)
    return minimum(even, odd) - load(errors, last + span) * (_ROUNDING * (width + 2))


@inline
def _bound_bits(
    problem: Problem, rates: Rates, contenders: Contenders, ceilings: Ceilings, first: int
) -> None:
    chunks, num_rbs, bits = rates.chunks, problem.cell.num_rbs, ceilings.bits[first >> 3]
    full_power_rbs = load(ceilings.full_power_rbs, first)
    octave_share, peak_gain, peak_bits = floats32(2.0), floats32(0.0), floats32(0.0)
    rising = (1 << min(contenders.size - first, LANES)) - 1
    ceilings.num_rising[first >> 3] = measured = 0
    growth, least = _MEASURED_GROWTH if chunks.num_widths > _MANY_WIDTHS else 1.0, floats32(0.0)
    for width_index in range(chunks.num_widths):
        width = chunks.widths[width_index]
        # A contender that has emptied its buffer keeps that ceiling, up to its `max_rbs`.
        store(bits, width_index * LANES, peak_bits)
        if not rising:
            continue
        share = minimum(full_power_rbs / width, 1.0)
        if as_bits(share < octave_share):
            octave_share = minimum(full_power_rbs / min(2 * width, num_rbs), 1.0)
            peak_gain = sum_errors(ceilings.gains.by_rb, ceilings.errors, num_rbs, octave_share)
            measured = 0
        if width >= growth * measured:
            measured, least = width, _least_errors(ceilings.errors, num_rbs, width)
        # No RB that is added to a measured width is better than the best.
        errors = maximum(least + (width - measured) / (peak_gain * octave_share + 1.0), 1e-20)
        sinr = minimum((width / errors - 1.0) / octave_share, peak_gain) * share
        store(ceilings.sinr, 0, sinr)
        rising = _adapt_lanes(problem, rates, contenders, ceilings, first, width_index, rising)
        peak_bits = maximum(load(bits, width_index * LANES), peak_bits)
        ceilings.num_rising[first >> 3] = width_index + 1
    store(ceilings.peak_bits, first, peak_bits)
    for lane in range(min(contenders.size - first, LANES)):
        width_index = chunks.num_widths - 1
        while (
            width_index >= 0 and chunks.widths[width_index] > contenders.items[first + lane].max_rbs
        ):
            bits[width_index * LANES + lane] = 0.0
            width_index -= 1


@inline
def _adapt_lanes(
    problem: Problem,
    rates: Rates,
    contenders: Contenders,
    ceilings: Ceilings,
    first: int,
    width_index: int,
    rising: int,
) -> int:
    """Returns the lanes that still have bits in their buffers and may be wider."""
    width, lanes = rates.chunks.widths[width_index], rising
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        contender = contenders.items[first + lane]
        user, bits = problem.users[contender.user], 0.0
        if width <= contender.max_rbs:
            bits = adapt_one(
                problem.cell, rates.ladders, user, ANYWHERE, width, ceilings.sinr[lane]
            )
        ceilings.bits[first >> 3, width_index * LANES + lane] = bits
        if bits >= user.buffer_bits or width >= contender.max_rbs:
            rising ^= 1 << lane
    return rising


@kernel
def _bound_joined_bits(
    problem: Problem,
    rates: Rates,
    contenders: Contenders,
    ceilings: Ceilings,
    first: int,
    host: int,
) -> None:
    """Alone, and at the mean SNR of the host's RBs."""
    start, width = contenders.hosts[host].start, contenders.hosts[host].width
    at = (rates.chunks.num_widths + host - 1) * LANES
    store(ceilings.bits[first >> 3], at, 0.0)
    for who in range(first, min(first + LANES, contenders.size)):
        contender, user = contenders.items[who], user_of(problem, contenders, who)
        if contender.pairs:
            gains, sums = rates.link.channels.gain32[contender.channel], floats32(0.0)
            for rb in range(start, start + width, LANES):
                sums += where(lane_numbers() < start + width - rb, load(gains, rb), 0.0)
            snr = total(sums) / width * power_share(user, width) * (1 + _ROUNDING * width)
            bits = adapt_one(problem.cell, rates.ladders, user, start, width, snr)
            ceilings.bits[first >> 3, at + who - first] = bits
            ceilings.peak_bits[who] = max(ceilings.peak_bits[who], bits)


@inline
def _value_bits(
    problem: Problem, rates: Rates, contenders: Contenders, ceilings: Ceilings, first: int
) -> None:
    bits, value = ceilings.bits[first >> 3], ceilings.value[first >> 3]
    end, count = (
        (rates.chunks.num_widths + contenders.num_hosts) * LANES,
        min(contenders.size - first, LANES),
    )
    for lane in range(count):
        user = problem.users[contenders.items[first + lane].user]
        ceilings.sinr[lane] = min(max(user.weight * ceilings.scale, _LEAST_VALUE), 1e37)
    weights = where(lane_numbers() < count, load(ceilings.sinr, 0), 0.0)
    for at in range(0, end, LANES):
        store(value, at, load(bits, at) * weights)
    store(ceilings.peak, first, load(ceilings.peak_bits, first) * weights)
    for lane in range(count):
        user = problem.users[contenders.items[first + lane].user]
        if user.num_queues:
            peak = 0.0
            for at in range(lane, end, LANES):
                value[at] = worth(user, np.float64(bits[at])) * ceilings.scale
                value[at] += _LEAST_VALUE * bits[at]
                peak = max(peak, value[at])
            ceilings.peak[first + lane] = peak
