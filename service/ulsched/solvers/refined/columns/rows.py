"""Metrics by row: one set at one width, with the starts in the vector lanes.

A row is evaluated when a price first calls for it, and kept for the rest of the request.
"""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import highest_bit, lowest_bit
from ulsched.compiled.records import Floats32, Ints32
from ulsched.compiled.simd import floats32, load, store
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_TX_ANTENNAS, MAX_USERS_PER_RB, require_fit
from ulsched.model.problem import PADDED_RBS, Problem
from ulsched.rates.chunks import row_length
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Candidate
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.metrics import fill_bit_rows, link_candidate, single_row

_DIRECTORY_SIZE = 32749  # A prime.
_KEY_BASE = MAX_CONTENDERS + 1
_MAX_SET_ROWS = 1 << 16
require_fit("MAX_RBS", 62 * LANES, "a row's vectors as a bit set in one word")
require_fit(
    "MAX_USERS",
    int((2**62 / PADDED_RBS) ** (1 / MAX_USERS_PER_RB)) // MAX_TX_ANTENNAS - 1,
    "a set's key in one word",
)


class SetRow:
    key: int
    #: Where it starts in `Rows.values`, and the vectors that are evaluated, as a bit set.
    at: int
    known: int


class Rows:
    """Values are those of `Ceilings`, times each contender's `factor`. 0 is no candidate."""

    factor: Annotated[Floats32, MAX_CONTENDERS + LANES]
    #: The value of its first bit.
    bit_value: Annotated[Floats32, MAX_CONTENDERS]
    # Rows of sets of two or more. A directory entry counts only if its row has the same key.
    num_set_rows: int
    sets_used: int
    directory: Annotated[Ints32, _DIRECTORY_SIZE]
    set_rows: Annotated[list[SetRow], _MAX_SET_ROWS]
    values: Annotated[Floats32, _MAX_SET_ROWS * PADDED_RBS]


@inline
def row_alone(
    problem: Problem, rates: Rates, instance: Instance, who: int, width_index: int
) -> int:
    """Where a contender's bits start in `rates.singles.bits`. Times `bit_value` they are values."""
    return single_row(
        problem,
        rates,
        instance.contenders,
        who,
        instance.contenders.items[who].channel,
        width_index,
    )


@inline
def set_row(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    rows: Rows,
    candidate: Candidate,
    vectors: int,
) -> int:
    """Where the row starts in `rows.values`, until the next call. It holds `vectors` at least."""
    key = 0
    for member in range(candidate.size):
        key = key * _KEY_BASE + candidate.members[member] + 1
    key = key * PADDED_RBS + candidate.width
    slot = key % _DIRECTORY_SIZE
    number = rows.directory[slot]
    if number >= rows.num_set_rows or rows.set_rows[number].key != key:
        if rows.num_set_rows == _MAX_SET_ROWS:
            rows.num_set_rows = rows.sets_used = 0
        number = rows.directory[slot] = rows.num_set_rows
        rows.num_set_rows += 1
        row = rows.set_rows[number]
        row.key, row.at, row.known = key, rows.sets_used, 0
        rows.sets_used += row_length(problem.cell, candidate.width)
    row = rows.set_rows[number]
    missing = vectors & ~row.known
    if missing:
        first, end = lowest_bit(missing), highest_bit(missing) + 1
        values = rows.values[row.at :]
        _evaluate(problem, rates, instance, rows, candidate, values, first * LANES, end * LANES)
        row.known |= (1 << end) - (1 << first)
    return row.at


@kernel
def _evaluate(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    rows: Rows,
    candidate: Candidate,
    values: Floats32,
    first: int,
    end: int,
) -> None:
    end = min(end, problem.cell.num_rbs - candidate.width + 1)
    contenders, count = instance.contenders, candidate.size
    if problem.cell.sic:  # The last to be decoded is as if alone.
        count, who = count - 1, candidate.members[count - 1]
        channel, width_index = contenders.items[who].channel, rates.chunks.index_of[candidate.width]
        alone = single_row(problem, rates, contenders, who, channel, width_index)
        for start in range(first, end, LANES):
            store(rates.rows[count], start, load(rates.singles.bits, alone + start))
    link_candidate(problem, rates.link, contenders, candidate)
    fill_bit_rows(problem, rates, contenders, candidate, count, first, end)
    rates.num_metrics += end - first
    for start in range(first, end, LANES):
        value = floats32(0.0)
        for member in range(candidate.size):
            value += load(rates.rows[member], start) * rows.bit_value[candidate.members[member]]
        store(values, start, value)
