"""The candidates of the core with the least slack, one by one, in the order a beam needs them."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats32, Ints32
from ulsched.compiled.simd import as_bits, load, maximum, store
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_RBS
from ulsched.model.problem import Problem
from ulsched.rates.chunks import Chunks
from ulsched.solvers.refined.beam.tuning import (
    ALLOWANCE_PER_VALUE,
    LANES_PER_BLOCK,
    LEAST_ALLOWANCE,
)
from ulsched.solvers.refined.columns.core import MAX_BLOCKS, priced
from ulsched.solvers.refined.columns.intervals import PAD
from ulsched.solvers.refined.columns.pricer import Pricing

BINS = 16
_MAX_LANES = MAX_BLOCKS * LANES


class Shortlist:
    """A candidate is named by its lane: 8 * block + its place in the block."""

    #: [BINS * end + slack bin]: where that group of candidates ends in `lanes`.
    group_end: Annotated[Ints32, BINS * (MAX_RBS + 1)]
    bins: Annotated[Floats32, LANES]
    num_found: int
    found: Annotated[Ints32, _MAX_LANES]
    group: Annotated[Ints32, _MAX_LANES]
    lanes: Annotated[Ints32, _MAX_LANES]
    priced: Annotated[Floats32, _MAX_LANES]  # By lane.


@kernel
def draw_up(
    problem: Problem, chunks: Chunks, pricing: Pricing, shortlist: Shortlist, max_slack: float
) -> None:
    """Slack here is what the best priced schedule loses by including the candidate."""
    num_groups = BINS * (problem.cell.num_rbs + 1)
    for group in range(num_groups):
        shortlist.group_end[group] = 0
    shortlist.num_found = 0
    for index in range(pricing.core.size):
        _find_lanes(problem, chunks, pricing, shortlist, index, BINS / max_slack)
    count = num_bins = 0
    while num_bins < BINS and count < LANES_PER_BLOCK * pricing.max_blocks:
        for group in range(num_bins, num_groups, BINS):
            count += shortlist.group_end[group]
        num_bins += 1
    count = 0
    for group in range(num_groups):
        size = shortlist.group_end[group] if group % BINS < num_bins else 0
        shortlist.group_end[group] = count
        count += size
    for at in range(shortlist.num_found):
        group = shortlist.group[at]
        if group % BINS < num_bins:
            shortlist.lanes[shortlist.group_end[group]] = shortlist.found[at]
            shortlist.group_end[group] += 1


@inline
def _find_lanes(
    problem: Problem,
    chunks: Chunks,
    pricing: Pricing,
    shortlist: Shortlist,
    index: int,
    bins_per_slack: float,
) -> None:
    block, intervals = pricing.core.blocks[index], pricing.intervals
    value, end = priced(problem, chunks, pricing.prices, block), block.start + block.width
    through = load(intervals.before, PAD + block.start) + value + load(intervals.after, end)
    # A large candidate is allowed more, or the many small ones would crowd it out.
    allowance = LEAST_ALLOWANCE + ALLOWANCE_PER_VALUE * maximum(load(block.value, 0), 0.0)
    bins = maximum((intervals.after[0] - through) * bins_per_slack / allowance, 0.0)
    store(shortlist.priced, index * LANES, value)
    store(shortlist.bins, 0, bins)
    lanes = as_bits(bins < BINS)
    while lanes:
        lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
        group = BINS * (end + lane) + int(shortlist.bins[lane])
        shortlist.found[shortlist.num_found] = index * LANES + lane
        shortlist.group[shortlist.num_found] = group
        shortlist.group_end[group] += 1
        shortlist.num_found += 1
