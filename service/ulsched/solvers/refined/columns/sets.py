"""Grows sets of the ranked contenders at one width, for as long as they could beat the bar."""

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record, lowest_bit
from ulsched.compiled.simd import as_bits, floats32, largest, load, maximum, minimum, store, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import MAX_USERS_PER_RB
from ulsched.model.problem import Problem
from ulsched.rates.chunks import Chunks, row_length
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import add_member, may_join, set_load, slices_of
from ulsched.solvers.candidates.contender import Candidate
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.refined.columns.core import ABSENT, MAX_BLOCKS, shrink, slack_of
from ulsched.solvers.refined.columns.pricer import Pricing
from ulsched.solvers.refined.columns.prices import NO_MEMBER, slice_price
from ulsched.solvers.refined.columns.rows import row_alone, set_row

# Past this many, unevaluated partners count at their best start on every start.
_MAX_ASSUMED = 24


@inline
def try_sets(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    pricing: Pricing,
    clock: Clock,
    alarm_ns: int,
    width: int,
    lowest_bar: float,
) -> bool:
    """Depth first, in falling order of the priced values alone. False if time ran out."""
    size, max_set = 0, instance.contenders.max_set
    pricing.cursor[0], pricing.lead[0], pricing.sets[0].width = 0, -lowest_bar, width
    while size >= 0:
        if size == 0 and pricing.cursor[0] > 1 and rings(clock, alarm_ns):
            return False
        place, room = pricing.cursor[size], max_set - size
        slot = pricing.ranked[place] if place < pricing.num_ranked else NO_MEMBER
        if slot == NO_MEMBER or pricing.lead[size] + pricing.top[slot] * room <= 0.0:
            size -= 1
        elif size > 0 and (
            pricing.branches[size] >= max(pricing.max_branches >> 2 * (size - 1), 1)
            or rates.num_metrics > pricing.last_metric
        ):
            _assume_best(problem, rates.chunks, pricing, width, size, room)
            size -= 1
        else:
            pricing.cursor[size] += 1
            if may_join(instance.contenders, pricing.sets[size], pricing.who[slot]):
                _extend(problem, rates, instance, pricing, size, slot)
                if room > 1:
                    size += 1
                    pricing.cursor[size], pricing.branches[size] = place + 1, 0
    return True


@inline
def _extend(
    problem: Problem, rates: Rates, instance: Instance, pricing: Pricing, size: int, slot: int
) -> None:
    """Makes the set of `size + 1`, and evaluates it where it or a larger one could beat the bar."""
    contenders, grown, sums = instance.contenders, pricing.sets[size + 1], pricing.sums[size + 1]
    who, width = pricing.who[slot], pricing.sets[size].width
    fee, number = 0.0, contenders.items[who].slice
    if number >= 0 and not slices_of(contenders, pricing.sets[size]) >> number & 1:
        fee = pricing.prices.slice_rb[number] * width
    room, following = contenders.max_set - size - 1, pricing.cursor[size]
    hope = 0.0
    if size and room and following < pricing.num_ranked:
        hope = room * pricing.top[pricing.ranked[following]]
    vectors, length = 0, row_length(problem.cell, width)
    for start in range(0, length, LANES):
        value = load(pricing.sums[size], start) + load(pricing.alone[slot], start) - fee
        store(sums, start, value)
        vectors |= (as_bits(value + hope > load(pricing.bar, start)) != 0) << (start >> 3)
    if vectors or room:
        copy_record(grown, pricing.sets[size])
        add_member(problem, contenders, grown, who)
    if vectors:
        _price_row(problem, rates, instance, pricing, grown, vectors)
        pricing.branches[size] += 1
    if room:
        leads = floats32(ABSENT)
        for start in range(0, length, LANES):
            leads = maximum(load(sums, start) - load(pricing.bar, start), leads)
        pricing.lead[size + 1] = largest(leads)


@inline
def _assume_best(
    problem: Problem, chunks: Chunks, pricing: Pricing, width: int, size: int, room: int
) -> None:
    """Counts the sets that are still to extend this one at their bound, unevaluated."""
    first, weight = chunks.first[width], pricing.intervals.weight
    end = min(pricing.cursor[size] + _MAX_ASSUMED, pricing.num_ranked)
    rest = pricing.top[pricing.ranked[end]] if end < pricing.num_ranked else 0.0
    for start in range(0, row_length(problem.cell, width), LANES):
        best = floats32(rest)
        for place in range(pricing.cursor[size], end):
            best = maximum(best, load(pricing.alone[pricing.ranked[place]], start))
        bound = load(pricing.sums[size], start) + best * room
        store(weight, first + start, maximum(load(weight, first + start), bound))


@kernel
def _price_row(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    pricing: Pricing,
    grown: Candidate,
    vectors: int,
) -> None:
    """Raises the chunks' weights to the set's priced values, and keeps blocks of little slack."""
    chunks, rows, core, prices = rates.chunks, pricing.rows, pricing.core, pricing.prices
    width, weight, sums = grown.width, pricing.intervals.weight, pricing.sums[grown.size]
    if grown.size == 1:
        at = row_alone(problem, rates, instance, grown.members[0], chunks.index_of[width])
        row, factor = rates.singles.bits[at:], rows.bit_value[grown.members[0]]
    else:
        row, factor = (
            rows.values[set_row(problem, rates, instance, rows, grown, vectors) :],
            np.float32(1),
        )
    slices = slices_of(instance.contenders, grown) if problem.num_slices else 0
    fee = slice_price(prices, slices) * width
    for member in range(grown.size):
        fee += prices.fee[grown.members[member]]
    for limit in range(problem.num_limits):
        pricing.rb_load[limit] = set_load(problem, instance.contenders, grown, limit)
    while vectors:
        start = lowest_bit(vectors) * LANES
        vectors &= vectors - 1
        chunk, gross = chunks.first[width] + start, load(row, start) * factor
        value = where(gross > 0.0, gross - fee, ABSENT)
        for limit in range(problem.num_limits):
            value -= load(chunks.overlap[limit], chunk) * (
                pricing.rb_load[limit] * prices.limit[limit]
            )
        store(weight, chunk, maximum(load(weight, chunk), value))
        store(sums, start, minimum(load(sums, start), value + gross * max(pricing.optimism, 0.0)))
        # The block is written in any case, and kept without a branch, which would often miss.
        block = core.blocks[core.size]
        store(block.value, 0, where(gross > 0.0, gross, ABSENT))
        block.chunk, block.start, block.width = chunk, start, width
        block.size, block.slices = grown.size, slices
        for member in range(MAX_USERS_PER_RB):
            block.members[member] = grown.members[member] if member < grown.size else NO_MEMBER
        for limit in range(problem.num_limits):
            block.rb_load[limit] = pricing.rb_load[limit]
        block.slack = slack_of(gross, value - load(pricing.bar, start))
        core.size += block.slack < core.most_slack
        if core.size == min(4 * pricing.max_blocks, MAX_BLOCKS):
            core.most_slack = shrink(core, core.size // 2)
