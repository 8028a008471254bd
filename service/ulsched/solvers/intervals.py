"""Weighted interval scheduling along the RBs."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats32
from ulsched.model.problem import RB_SLOTS
from ulsched.rates.chunks import MAX_CHUNKS, Chunks


class Intervals:
    #: By chunk: its weight, never negative.
    weight: Annotated[Floats32, MAX_CHUNKS]
    #: The most that disjoint chunks weigh before each RB, and from each RB on.
    before: Annotated[Floats32, RB_SLOTS]
    after: Annotated[Floats32, RB_SLOTS]
    #: A rising function that every chunk's weight fits under: the RBs' prices, summed.
    potential: Annotated[Floats32, RB_SLOTS + 16]


@kernel
def sweep_forward(chunks: Chunks, intervals: Intervals, num_rbs: int) -> float:
    before, fitting = intervals.before, 0
    for end in range(1, num_rbs + 1):
        fitting += fitting < chunks.num_widths and chunks.widths[fitting] == end
        best = before[end - 1]
        # The masks change nothing, but spare Numba's test for a negative index.
        for rank in range(fitting):
            start = (end - chunks.widths[rank]) & 127
            value = before[start] + intervals.weight[(chunks.first_by_rank[rank] + start) & 8191]
            best = value if value > best else best
        before[end] = best
    return float(before[num_rbs])


@kernel
def find_potential(chunks: Chunks, intervals: Intervals, num_rbs: int) -> None:
    """Follows `sweep_forward`. The mean of both directions leaves the most slack everywhere."""
    after, fitting = intervals.after, 0
    after[num_rbs] = 0.0
    for start in range(num_rbs - 1, -1, -1):
        fitting += fitting < chunks.num_widths and chunks.widths[fitting] == num_rbs - start
        best = after[start + 1]
        for rank in range(fitting):
            value = intervals.weight[chunks.first_by_rank[rank] + start] + after[start + chunks.widths[rank]]
            best = value if value > best else best
        after[start] = best
    for rb in range(num_rbs + 1):
        intervals.potential[rb] = 0.5 * (intervals.before[rb] + (after[0] - after[rb]))


@inline
def last_width(chunks: Chunks, intervals: Intervals, end: int) -> int:
    """The width of the chunk that the best choice before `end` has there, or 0 for none."""
    before = intervals.before
    for rank in range(chunks.num_widths if before[end] > before[end - 1] else 0):
        start = end - chunks.widths[rank]
        if start >= 0 and before[start] + intervals.weight[chunks.first_by_rank[rank] + start] == before[end]:
            return chunks.widths[rank]
    return 0
