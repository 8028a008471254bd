"""Weighted interval scheduling along the RBs."""

import math
from typing import Annotated

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats32
from ulsched.compiled.simd import floats32, load, maximum, store
from ulsched.compiled.vector_type import LANES
from ulsched.model.problem import PADDED_RBS
from ulsched.rates.chunks import MAX_CHUNKS, Chunks

#: Arrays over the RBs have this many entries before RB 0, so that a vector may start there.
PAD = LANES


class Intervals:
    #: By chunk: its weight, never negative.
    weight: Annotated[Floats32, MAX_CHUNKS]
    #: The most that disjoint chunks weigh before each RB (at PAD + rb), and from each RB on.
    before: Annotated[Floats32, PAD + PADDED_RBS]
    after: Annotated[Floats32, PADDED_RBS + LANES]
    #: A rising function that every chunk's weight fits under: the RBs' prices, summed.
    potential: Annotated[Floats32, PADDED_RBS + LANES]


@inline
def _num_narrow(chunks: Chunks) -> int:
    """Chunks of a vector's width or more do not depend on their own vector of RBs."""
    count = 0
    while count < chunks.num_widths and chunks.widths[count] < LANES:
        count += 1
    return count


@kernel
def sweep_forward(chunks: Chunks, intervals: Intervals, num_rbs: int) -> float:
    before, weight, narrow = intervals.before, intervals.weight, _num_narrow(chunks)
    store(before, 0, -math.inf)
    fitting, last = narrow, np.float32(0.0)
    for first in range(1, num_rbs + 1, LANES):
        while fitting < chunks.num_widths and chunks.widths[fitting] < first + LANES:
            fitting += 1
        wide = floats32(0.0)
        for width_index in range(narrow, fitting):
            start = first - chunks.widths[width_index]
            wide = maximum(
                load(before, PAD + start)
                + load(weight, chunks.first_by_index[width_index] + start),
                wide,
            )
        store(before, PAD + first, wide)
        for end in range(first, first + LANES):
            best = before[PAD + end]
            for width_index in range(1, narrow):
                start = end - chunks.widths[width_index]
                value = before[PAD + start] + weight[chunks.first_by_index[width_index] + start]
                best = value if value > best else best
            last += weight[end - 1]  # The first row is that of one RB.
            before[PAD + end] = last = last if last > best else best
    return float(before[PAD + num_rbs])


@kernel
def find_potential(chunks: Chunks, intervals: Intervals, num_rbs: int) -> None:
    """Follows `sweep_forward`. The mean of both directions leaves the most slack everywhere."""
    after, fitting = intervals.after, 0
    after[num_rbs] = 0.0
    for start in range(num_rbs - 1, -1, -1):
        fitting += fitting < chunks.num_widths and chunks.widths[fitting] == num_rbs - start
        best = after[start + 1]
        for width_index in range(fitting):
            value = (
                intervals.weight[chunks.first_by_index[width_index] + start]
                + after[start + chunks.widths[width_index]]
            )
            best = value if value > best else best
        after[start] = best
    for rb in range(num_rbs + 1):
        intervals.potential[rb] = 0.5 * (intervals.before[PAD + rb] + (after[0] - after[rb]))


@inline
def last_width(chunks: Chunks, intervals: Intervals, end: int) -> int:
    """The width of the chunk that the best choice before `end` has there, or 0 for none."""
    before = intervals.before
    for width_index in range(chunks.num_widths if before[PAD + end] > before[PAD + end - 1] else 0):
        start = end - chunks.widths[width_index]
        if (
            start >= 0
            and before[PAD + start] + intervals.weight[chunks.first_by_index[width_index] + start]
            == before[PAD + end]
        ):
            return chunks.widths[width_index]
    return 0
