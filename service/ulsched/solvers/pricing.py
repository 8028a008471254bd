"""One priced pass over all candidates: it proves an upper bound, and gathers a new core.

Most sets are never evaluated. A set's priced value is at most the sum of its members' when
alone, so where that sum is under the price of the RBs, that price stands in for it.
"""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.compiled.simd import LANES, as_bits, floats32, largest, load, maximum, store, where
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import MAX_POOL, MAX_USERS_PER_RB
from ulsched.model.problem import RB_SLOTS, Problem
from ulsched.rates.chunks import row_length
from ulsched.rates.pool import UserSet, compatible, extend, rb_load
from ulsched.rates.table import Table, row_of, single_row
from ulsched.solvers.core import ABSENT, MAX_BLOCKS, Core, priced, rb_price, shrink
from ulsched.solvers.intervals import Intervals, find_potential, sweep_forward
from ulsched.solvers.prices import NO_USER, Prices


class Pricing:
    prices: Prices
    max_size: int
    max_blocks: int
    # For the width at hand: [start], the priced value that a candidate must exceed to matter.
    bar: Annotated[Floats32, RB_SLOTS]
    #: [user, start]: its priced value alone.
    alone: Annotated[Floats32, MAX_POOL, RB_SLOTS]
    # The users that matter, by falling best priced value.
    num_ranked: int
    ranked: Annotated[Ints, MAX_POOL]
    top: Annotated[Floats, MAX_POOL]
    # By the size of a growing set: its members' priced values, summed; its best lead over the bar.
    sets: Annotated[list[UserSet], MAX_USERS_PER_RB + 1]
    sums: Annotated[Floats32, MAX_USERS_PER_RB + 1, RB_SLOTS]
    lead: Annotated[Floats, MAX_USERS_PER_RB + 1]
    cursor: Annotated[Ints, MAX_USERS_PER_RB + 1]
    intervals: Intervals
    core: Core


@kernel
def price_all(problem: Problem, table: Table, pricing: Pricing, clock: Clock, alarm_ns: int) -> float:
    """The upper bound at the posted prices, or infinity if time ran out."""
    chunks, intervals, complete = table.rates.chunks, pricing.intervals, True
    pricing.core.size = 0
    for rank in range(chunks.num_widths):
        width = chunks.widths[rank]
        first, length = chunks.first[width], row_length(problem.cell, width)
        for start in range(0, length, LANES):
            bar = rb_price(intervals, start, width) - pricing.core.margin
            store(pricing.bar, start, where(load(chunks.open, first + start) > 0.0, bar, -ABSENT))
            store(intervals.weight, first + start, 0.0)
        complete = complete and not rings(clock, alarm_ns)
        if complete:
            _rank_users(problem, table, pricing, width)
            _try_sets(problem, table, pricing, width)
        for start in range(0, length, LANES):
            bar = where(load(chunks.open, first + start) > 0.0, load(pricing.bar, start), 0.0)
            store(intervals.weight, first + start, maximum(load(intervals.weight, first + start), bar))
    value = sweep_forward(chunks, intervals, problem.cell.num_rbs)
    find_potential(chunks, intervals, problem.cell.num_rbs)
    return value + pricing.prices.total if complete else math.inf


@inline
def _rank_users(problem: Problem, table: Table, pricing: Pricing, width: int) -> None:
    """A member whose priced value is negative only drags its set down, so it is left out."""
    pool, chunks, prices, count = table.rates.pool, table.rates.chunks, pricing.prices, 0
    length, first, floor = row_length(problem.cell, width), chunks.first[width], -pricing.core.margin
    for user in range(pool.size):
        alone, at = pricing.alone[user], single_row(problem, table, user, width)
        worth, share, best = pool.weight[user] * prices.scale, pool.share[width, user], floats32(ABSENT)
        for start in range(0, length, LANES):
            bits = load(table.bits, at + start)
            value = bits * worth - prices.user[user]
            for limit in range(problem.num_limits):
                value -= load(chunks.overlap[limit], first + start) * (share * pool.load[limit, user] * prices.limit[limit])
            value = where((bits > 0.0) & (value > floor), value, ABSENT)
            store(alone, start, value)
            best = maximum(best, value)
        top, place = largest(best), count
        if top > floor:
            while place > 0 and pricing.top[place - 1] < top:
                pricing.top[place], pricing.ranked[place] = pricing.top[place - 1], pricing.ranked[place - 1]
                place -= 1
            pricing.top[place], pricing.ranked[place], count = top, user, count + 1
    pricing.num_ranked = count
    lead = floats32(ABSENT)
    for start in range(0, length, LANES):
        lead = maximum(lead, 0.0 - load(pricing.bar, start))
    pricing.lead[0] = largest(lead)


@inline
def _try_sets(problem: Problem, table: Table, pricing: Pricing, width: int) -> None:
    size, pricing.cursor[0], length = 0, 0, row_length(problem.cell, width)
    while size >= 0:
        place, slots = pricing.cursor[size], pricing.max_size - size
        top = pricing.top[place] if place < pricing.num_ranked else ABSENT
        if pricing.lead[size] + max(top, top * slots) <= 0.0 or top == ABSENT:
            size -= 1
            continue
        pricing.cursor[size], user = place + 1, pricing.ranked[place]
        if not compatible(table.rates.pool, pricing.sets[size], user):
            continue
        leads = floats32(ABSENT)
        for start in range(0, length, LANES):
            sums = load(pricing.sums[size], start) + load(pricing.alone[user], start)
            store(pricing.sums[size + 1], start, sums)
            leads = maximum(leads, sums - load(pricing.bar, start))
        lead = largest(leads)
        if lead > 0.0 or slots > 1:
            extend(pricing.sets[size + 1], pricing.sets[size], user)
        if lead > 0.0:
            _price_row(problem, table, pricing, pricing.sets[size + 1], width)
        if slots > 1:
            size += 1
            pricing.cursor[size], pricing.lead[size] = place + 1, lead


@inline
def _price_row(problem: Problem, table: Table, pricing: Pricing, users: UserSet, width: int) -> None:
    pool, chunks, core = table.rates.pool, table.rates.chunks, pricing.core
    at, length = row_of(problem, table, users, width), row_length(problem.cell, width)
    for start in range(0, length, LANES):
        bar = load(pricing.bar, start)
        if not as_bits(load(pricing.sums[users.size], start) > bar):
            continue
        block, value = core.blocks[core.size], floats32(0.0)
        block.chunk, block.start, block.width = chunks.first[width] + start, start, width
        for member in range(MAX_USERS_PER_RB):
            block.members[member] = users.members[member] if member < users.size else NO_USER
        for member in range(users.size):
            worth = pool.weight[users.members[member]] * pricing.prices.scale
            value += load(table.bits, at + member * length + start) * worth
        store(block.value, 0, where(load(table.bits, at + start) > 0.0, value, ABSENT))
        for limit in range(problem.num_limits):
            block.rb_load[limit] = rb_load(pool, users, width, limit)
        value = priced(problem, chunks, pricing.prices, block)
        if as_bits(value > bar):
            store(pricing.intervals.weight, block.chunk, maximum(load(pricing.intervals.weight, block.chunk), value))
            store(pricing.bar, start, maximum(bar, value - core.margin))
            block.slack = -largest(value - rb_price(pricing.intervals, start, width))
            core.size += 1
            if core.size == min(4 * pricing.max_blocks, MAX_BLOCKS):
                core.margin = max(min(core.margin, shrink(core, core.size // 2)), 0.0)
