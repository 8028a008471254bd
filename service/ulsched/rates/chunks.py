"""The chunks that new grants may use, and how many of their RBs lie in each limit's sub-band."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats32, Ints
from ulsched.compiled.simd import lane_numbers, load, maximum, minimum, padded, store
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_RBS
from ulsched.model.problem import PADDED_RBS, Cell, Limit, Problem

MAX_CHUNKS = sum(-(-starts // LANES) * LANES for starts in range(1, MAX_RBS + 1)) + LANES

#: A limit holds to within this, so that rounding does not decide a grant that just meets it.
FULL_LOAD = 1 + 1e-12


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
    #: [limit, chunk]: its RBs inside the limit's sub-band. Only after `list_overlaps`.
    overlap: Annotated[Floats32, MAX_INTERFERENCE_LIMITS, MAX_CHUNKS]


@inline
def row_length(cell: Cell, width: int) -> int:
    return padded(cell.num_rbs - width + 1)


@inline
def rbs_inside(limit: Limit, start: int, width: int) -> int:
    return max(min(start + width, limit.end) - max(start, limit.start), 0)


@inline
def rbs_inside_from(limit: Limit, start: int, width: int) -> Vector:
    """The same for eight chunks, from `start` on."""
    starts = lane_numbers() + start
    return maximum(minimum(starts + width, limit.end) - maximum(starts, limit.start), 0.0)


@inline
def are_open(chunks: Chunks, start: int, width: int) -> Vector:
    """Whether all RBs are free, for eight chunks from `start` on."""
    return load(chunks.run, start) >= width


@kernel
def list_chunks(problem: Problem, taken: Ints, chunks: Chunks) -> None:
    cell, run, longest = problem.cell, 0, 0
    store(chunks.run, cell.num_rbs, 0.0)
    for width in range(cell.num_rbs + 1):
        chunks.num_open[width] = 0
    for rb in range(cell.num_rbs - 1, -1, -1):
        run = 0 if taken[rb] else run + 1
        chunks.run[rb], longest = run, max(longest, run)
        chunks.num_open[run] += 1
    for width in range(longest - 1, 0, -1):
        chunks.num_open[width] += chunks.num_open[width + 1]
    count = size = 0
    for width in range(1, max(longest, 1) + 1):  # One at least, so that a first always exists.
        if cell.is_legal_width[width]:
            chunks.widths[count], chunks.index_of[width] = width, count
            chunks.first[width] = chunks.first_by_index[count] = size
            count, size = count + 1, size + row_length(cell, width)
    chunks.num_widths, chunks.size = count, size


@kernel
def list_overlaps(problem: Problem, chunks: Chunks) -> None:
    """On a wide band it takes long, and only column generation needs it."""
    for limit in range(problem.num_limits):
        for width in chunks.widths[: chunks.num_widths]:
            for start in range(0, row_length(problem.cell, width), LANES):
                inside = rbs_inside_from(problem.limits[limit], start, width)
                store(chunks.overlap[limit], chunks.first[width] + start, inside)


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
