"""The core: the candidates that are nearly worth their price, in blocks of eight starts."""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Floats32, Ints, Ints32
from ulsched.compiled.simd import largest, load
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.limits import MAX_INTERFERENCE_LIMITS, MAX_USERS_PER_RB
from ulsched.model.problem import Problem
from ulsched.rates.chunks import Chunks
from ulsched.solvers.candidates.contender import Candidate
from ulsched.solvers.refined.columns.intervals import Intervals
from ulsched.solvers.refined.columns.prices import Prices, slice_price

MAX_BLOCKS = 8192
#: The value of a lane that holds no candidate.
ABSENT = -1e30
_BINS = 64


class Block:
    value: Annotated[Floats32, LANES]
    members: Annotated[Ints32, MAX_USERS_PER_RB]  # NO_MEMBER past the last.
    size: int
    chunk: int
    start: int
    width: int
    slices: int  # As a bit set.
    #: How far its best lane falls short of the price of its RBs.
    slack: float
    rb_load: Annotated[Floats32, MAX_INTERFERENCE_LIMITS]


class Core:
    size: int
    #: Candidates with more slack than this are left out.
    most_slack: float
    histogram: Annotated[Ints, _BINS + 1]
    blocks: Annotated[list[Block], MAX_BLOCKS]


@inline
def priced(problem: Problem, chunks: Chunks, prices: Prices, block: Block) -> Vector:
    """The block's values less the prices of its members and its loads."""
    fee, members = prices.fee, block.members
    fees = (fee[members[0]] + fee[members[1]]) + (fee[members[2]] + fee[members[3]])
    value = load(block.value, 0) - fees
    if block.slices:
        value -= slice_price(prices, block.slices) * block.width
    for limit in range(problem.num_limits):
        value -= load(chunks.overlap[limit], block.chunk) * (
            block.rb_load[limit] * prices.limit[limit]
        )
    return value


@inline
def rb_price(intervals: Intervals, start: int, width: int) -> Vector:
    return load(intervals.potential, start + width) - load(intervals.potential, start)


@inline
def slack_of(value: Vector, profit: Vector) -> float:
    """Relative to the value, since prices are uncertain in proportion to it."""
    return max(-largest(profit / (value + 0.1)), -0.01)


@kernel
def shrink(core: Core, size: int) -> float:
    """Keeps the `size` blocks of least slack, and returns about the most slack among them."""
    least, most = math.inf, -math.inf
    for index in range(core.size):
        least, most = min(least, core.blocks[index].slack), max(most, core.blocks[index].slack)
    if core.size <= size:
        return most
    bins_per_slack = _BINS / max(most - least, 1e-30)
    for number in range(_BINS + 1):
        core.histogram[number] = 0
    for index in range(core.size):
        core.histogram[int((core.blocks[index].slack - least) * bins_per_slack)] += 1
    last_bin, room = 0, size
    while core.histogram[last_bin] < room:
        last_bin, room = last_bin + 1, room - core.histogram[last_bin]
    # The last bin is sampled evenly, so that ties favour no user and no part of the band.
    kept = credit = 0
    for index in range(core.size):
        number = int((core.blocks[index].slack - least) * bins_per_slack)
        credit += room * (number == last_bin)
        if number < last_bin or credit >= core.histogram[last_bin]:
            credit -= core.histogram[last_bin] * (number == last_bin)
            copy_record(core.blocks[kept], core.blocks[index])
            kept += 1
    core.size = kept
    return least + (last_bin + 1) / bins_per_slack


@inline
def unpack(block: Block, candidate: Candidate) -> None:
    """Copies its members."""
    candidate.size = block.size
    for member in range(MAX_USERS_PER_RB):
        candidate.members[member] = block.members[member]
