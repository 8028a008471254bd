"""The chunks that new grants may use, and what they cost in each knapsack."""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import count_bits
from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.compiled.simd import (
    as_bits,
    floats32,
    lane_numbers,
    load,
    maximum,
    minimum,
    padded,
    store,
    where,
)
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_RBS
from ulsched.model.problem import PADDED_RBS, Cell, Limit, Problem, User

MAX_CHUNKS = sum(-(-starts // LANES) * LANES for starts in range(1, MAX_RBS + 1)) + LANES

#: A limit holds to within this, so that rounding does not decide a grant that just meets it.
FULL_LOAD = 1 + 1e-12
# Any load above 1 is too much; the cap keeps sums and float32 copies finite.
_MAX_LOAD = 1e6


class Chunks:
    """Chunk number `first[width] + start`; each width's starts are padded to whole vectors."""

    num_widths: int
    widths: Annotated[Ints, MAX_RBS]
    index_of: Annotated[Ints, MAX_RBS + 1]  # Position in `widths`.
    first: Annotated[Ints, MAX_RBS + 1]
    first_by_index: Annotated[Ints, MAX_RBS]
    num_open: Annotated[Ints, MAX_RBS + 1]
    size: int
    #: Free RBs in a row, from each RB on.
    run: Annotated[Floats32, PADDED_RBS]
    #: By chunk: 1 where all its RBs are free, else NaN.
    open: Annotated[Floats32, MAX_CHUNKS]
    #: [limit, chunk]: its RBs inside the limit's sub-band.
    overlap: Annotated[Floats32, MAX_INTERFERENCE_LIMITS, MAX_CHUNKS]


@inline
def row_length(cell: Cell, width: int) -> int:
    return padded(cell.num_rbs - width + 1)


@inline
def rbs_inside(limit: Limit, start: int, width: int) -> int:
    return max(min(start + width, limit.end) - max(start, limit.start), 0)


@kernel
def list_chunks(problem: Problem, taken: Ints, chunks: Chunks) -> None:
    cell, run, longest = problem.cell, 0, 0
    store(chunks.run, cell.num_rbs, 0.0)
    for rb in range(cell.num_rbs - 1, -1, -1):
        run = 0 if taken[rb] else run + 1
        chunks.run[rb], longest = run, max(longest, run)
    chunks.num_widths = chunks.size = 0
    for width in range(1, max(longest, 1) + 1):  # One at least, so that a first always exists.
        if cell.is_legal_width[width]:
            _add_width(problem, chunks, width)


@inline
def _add_width(problem: Problem, chunks: Chunks, width: int) -> None:
    first, length = chunks.size, row_length(problem.cell, width)
    chunks.widths[chunks.num_widths], chunks.index_of[width] = width, chunks.num_widths
    chunks.first[width] = chunks.first_by_index[chunks.num_widths] = first
    chunks.num_widths += 1
    chunks.size += length
    count = 0
    for start in range(0, length, LANES):
        fits = load(chunks.run, start) >= width
        store(chunks.open, first + start, where(fits, floats32(1.0), math.nan))
        count += count_bits(as_bits(fits))
    chunks.num_open[width] = count
    for index in range(problem.num_limits):
        low, high = floats32(problem.limits[index].start), floats32(problem.limits[index].end)
        starts, widths = lane_numbers(), floats32(width)
        for chunk in range(first, first + length, LANES):
            inside = minimum(starts + widths, high) - maximum(starts, low)
            store(chunks.overlap[index], chunk, maximum(inside, 0.0))
            starts += LANES


@kernel
def thin_widths(chunks: Chunks, growth: float, width_indices: Ints) -> int:
    """Lists the indices of widths that each grow by this factor, and the last. Returns how many."""
    count = width = 0
    for width_index in range(chunks.num_widths):
        if chunks.widths[width_index] >= growth * width or width_index == chunks.num_widths - 1:
            width = chunks.widths[width_index]
            width_indices[count] = width_index
            count += 1
    return count


@inline
def one_rb_load(problem: Problem, used: Floats, user: User, limit: int) -> float:
    """The part of what `used` leaves of a limit that a one-RB grant would take."""
    caused = user.max_rb_power_mw * user.path_gain[limit] / problem.limits[limit].limit_mw
    return min(caused / max(1.0 - used[limit], 1e-200), _MAX_LOAD)
