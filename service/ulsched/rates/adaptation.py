"""Link adaptation: from effective SINR to served bits, in vectors and exactly."""

import math
from typing import Annotated

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import count_bits
from ulsched.compiled.records import Floats32
from ulsched.compiled.simd import (
    LANES,
    as_bits,
    floats32,
    largest,
    load,
    log2_1p,
    maximum,
    minimum,
    smallest,
    store,
    where,
)
from ulsched.lte.tables import DATA_SYMBOLS, NUM_MCS, SUBCARRIERS_PER_RB, USABLE_TBS_BITS
from ulsched.model.problem import Cell, User

#: Float32 results are raised by more than their rounding, so they never fall below the truth.
_OPTIMISM = 1 + 4e-6
#: An SINR that equals a threshold but for float64 rounding reaches it.
_ROUNDING = 1 + 1e-12
_NUM_STEPS = 32

# [sounding, category, width, n]: the largest usable TBS among the first n MCS.
_LADDER_BITS = np.ascontiguousarray(
    np.pad(np.maximum.accumulate(USABLE_TBS_BITS, axis=-1), [(0, 0)] * 3 + [(1, 0)]), np.float32
)


class Ladder:
    """The request's copy of the tables, so that kernels do not each embed their own."""

    thresholds: Annotated[Floats32, _NUM_STEPS]
    bits: Annotated[Floats32, *_LADDER_BITS.shape]


def install_tables(ladder_bits: Floats32) -> None:
    ladder_bits[...] = _LADDER_BITS


@kernel
def set_thresholds(cell: Cell, ladder: Ladder) -> None:
    for mcs in range(_NUM_STEPS):
        ladder.thresholds[mcs] = cell.thresholds[mcs] if mcs < NUM_MCS else math.nan


@inline
def _resource_elements(cell: Cell, width: int) -> int:
    return SUBCARRIERS_PER_RB * (DATA_SYMBOLS - cell.sounding) * width


@inline
def _steps_reached(ladder: Ladder, sinr: float) -> int:
    reached = 0
    for mcs in range(0, _NUM_STEPS, LANES):
        reached |= as_bits(load(ladder.thresholds, mcs) <= sinr) << mcs
    return count_bits(reached)


@inline
def adapt(
    cell: Cell, ladder: Ladder, user: User, width: int, values: Floats32, first: int, end: int
) -> None:
    """Turns the SINRs in `values[first:end]` into served bits. NaN, for no chunk, gives none."""
    offset, buffer_bits = user.sinr_offset * _OPTIMISM, min(user.buffer_bits, 1e30)
    if cell.gaussian:
        elements = _resource_elements(cell, width) * _OPTIMISM
        for start in range(first, end, LANES):
            bits = maximum(log2_1p(load(values, start) * offset) * elements, 0.0)
            store(values, start, minimum(bits, buffer_bits))
        return
    low, high = floats32(math.inf), floats32(0.0)
    for start in range(first, end, LANES):
        sinr = load(values, start) * offset
        low, high = minimum(sinr, low), maximum(sinr, high)
    # Only the few steps between the row's extremes need a comparison.
    steps = ladder.bits[cell.sounding, user.category, width]
    last = min(_steps_reached(ladder, largest(high)), user.max_mcs + 1)
    step = min(_steps_reached(ladder, smallest(low)), last)
    if steps[step] >= buffer_bits:
        last = step
    for start in range(first, end, LANES):
        sinr = load(values, start) * offset
        bits = where(sinr >= 0.0, floats32(steps[step]), 0.0)
        for mcs in range(step, last):
            bits = where(sinr >= ladder.thresholds[mcs], steps[mcs + 1], bits)
        store(values, start, minimum(bits, buffer_bits))


@kernel
def adapt_exactly(
    cell: Cell, ladder: Ladder, user: User, width: int, sinr: float
) -> tuple[float, int]:
    """The served bits, and the lowest usable MCS that holds them."""
    sinr *= user.sinr_offset
    if cell.gaussian:
        bits = _resource_elements(cell, width) * math.log1p(sinr) / math.log(2.0)
        return min(bits, user.buffer_bits), 0
    reached = 0
    while reached <= user.max_mcs and cell.thresholds[reached] <= sinr * _ROUNDING:
        reached += 1
    steps = ladder.bits[cell.sounding, user.category, width]
    bits, mcs = min(float(steps[reached]), user.buffer_bits), 0
    while steps[mcs + 1] < bits:
        mcs += 1
    return bits, mcs
