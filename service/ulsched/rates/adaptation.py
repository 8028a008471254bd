"""Link adaptation: from effective SINR to served bits, in vectors and exactly."""

import math

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import count_bits, highest_bit, lowest_bit
from ulsched.compiled.records import Floats, Floats32
from ulsched.compiled.simd import (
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
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_MCS_STEPS
from ulsched.model.problem import Cell, User
from ulsched.radio.ladders import Ladders, ladder_of, thresholds_of
from ulsched.rates.rules import served, served_on

#: Float32 results are raised by more than their rounding, so they never fall below the truth.
_OPTIMISM = 1 + 4e-6
#: An SINR that equals a threshold but for float64 rounding reaches it.
_ROUNDING = 1 + 1e-12


@inline
def steps_reached(thresholds: Floats32, sinr: float) -> int:
    return count_bits(_at_most(thresholds, sinr))


@inline
def _at_most(steps: Floats | Floats32, value: float) -> int:
    """Bit n is set if `steps[n] <= value`."""
    found = 0
    for step in range(0, MAX_MCS_STEPS, LANES):
        found |= as_bits(load(steps, step) <= value) << step
    return found


@inline
def adapt(
    cell: Cell, ladders: Ladders, user: User, width: int, values: Floats32, first: int, end: int
) -> None:
    """Turns the SINRs in `values[first:end]`, by start, into served bits. NaN gives none."""
    offset = user.sinr_offset * _OPTIMISM
    if cell.gaussian:
        elements = cell.elements_per_rb * width * _OPTIMISM
        for start in range(first, end, LANES):
            bits = maximum(log2_1p(load(values, start) * offset) * elements, 0.0)
            store(values, start, served(user, start, width, bits))
    else:
        _climb(ladders, user, width, offset, values, first, end)


@inline
def _climb(
    ladders: Ladders, user: User, width: int, offset: float, values: Floats32, first: int, end: int
) -> None:
    low, high = floats32(math.inf), floats32(0.0)
    for start in range(first, end, LANES):
        sinr = load(values, start) * offset
        low, high = minimum(sinr, low), maximum(sinr, high)
    # Only the few steps between the row's extremes need a comparison.
    thresholds, steps = ladder_of(ladders, user, width)
    last = min(steps_reached(thresholds, largest(high)), user.max_mcs + 1)
    step = min(steps_reached(thresholds, smallest(low)), last)
    if steps[step] >= user.buffer_bits:
        last = step
    for start in range(first, end, LANES):
        sinr = load(values, start) * offset
        bits = where(sinr >= 0.0, floats32(steps[step]), 0.0)
        for mcs in range(step, last):
            bits = where(sinr >= thresholds[mcs], steps[mcs + 1], bits)
        store(values, start, served(user, start, width, bits))


@inline
def adapt_one(
    cell: Cell, ladders: Ladders, user: User, start: int, width: int, sinr: float
) -> float:
    """The same for one SINR."""
    offset_sinr = float(np.float32(sinr) * np.float32(user.sinr_offset * _OPTIMISM))
    if cell.gaussian:
        elements = cell.elements_per_rb * width * _OPTIMISM
        bits = largest(log2_1p(floats32(offset_sinr)) * elements)
    else:
        thresholds, steps = ladder_of(ladders, user, width)
        bits = steps[min(steps_reached(thresholds, offset_sinr), user.max_mcs + 1)]
    return served_on(user, start, width, bits)


@kernel
def adapt_exactly(
    cell: Cell, ladders: Ladders, user: User, start: int, width: int, sinr: float
) -> tuple[float, int]:
    """The served bits, or 0; and the lowest usable MCS that holds them and is reached."""
    sinr *= user.sinr_offset
    if cell.gaussian:
        bits = cell.elements_per_rb * width * math.log1p(sinr) / math.log(2.0)
        return served_on(user, start, width, bits), 0
    reached = _at_most(thresholds_of(ladders, user, width).exact, sinr * _ROUNDING)
    reached &= (2 << user.max_mcs) - 1
    if reached == 0:
        return 0.0, 0
    steps = ladder_of(ladders, user, width)[1]
    bits = served_on(user, start, width, np.float64(steps[highest_bit(reached) + 1]))
    if bits == 0.0:
        return 0.0, 0
    too_small = _at_most(steps, bits - 1.0) >> 1  # By MCS.
    return bits, lowest_bit(reached & ~too_small)
