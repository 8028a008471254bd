"""DFT spreading, for all starts of one width at once, in float32.

The effective SINR is sum(s / (1 + s)) / sum(1 / (1 + s)) over the chunk. Keeping both sums, and
adding rather than subtracting prefixes, leaves nothing to cancel at any SNR.
"""

import math
from typing import Annotated

import numpy as np

from ulsched.compiled.jit import inline
from ulsched.compiled.records import Floats32
from ulsched.compiled.simd import floats32, lane_numbers, load, store, total, where
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_RBS
from ulsched.model.problem import PADDED_RBS
from ulsched.rates.chunks import Chunks, are_open


def _best_block(width: int) -> int:
    return min(range(1, width + 1), key=lambda b: (b > 1) * (b + 3) + width // b + width % b)


# A window is summed as blocks of this many RBs, which takes about 2 sqrt(width) additions.
_BLOCK = np.array([1] + [_best_block(width) for width in range(1, MAX_RBS + 1)])
_NUM_BLOCKS = np.arange(MAX_RBS + 1) // _BLOCK


class Spreading:
    # [0] by RB, [1] summed over a block.
    signal: Annotated[Floats32, 2, PADDED_RBS + 2 * LANES]
    error: Annotated[Floats32, 2, PADDED_RBS + 2 * LANES]


@inline
def spread(
    spreading: Spreading, width: int, chunks: Chunks, sinr: Floats32, first: int, end: int
) -> None:
    """The effective SINR of the chunks that start from `first` up to `end`; NaN where not open."""
    signal, error = spreading.signal, spreading.error
    block, num_blocks = _BLOCK[width], _NUM_BLOCKS[width]
    level = int(block > 1)
    if level:
        for rb in range(first, end + (num_blocks - 1) * block, LANES):
            signals, errors = load(signal[0], rb), load(error[0], rb)
            for at in range(rb + 1, rb + block):
                signals, errors = signals + load(signal[0], at), errors + load(error[0], at)
            store(signal[1], rb, signals)
            store(error[1], rb, errors)
    for start in range(first, end, LANES):
        signals, errors, at = floats32(0.0), floats32(0.0), start
        for _ in range(num_blocks):
            signals, errors = signals + load(signal[level], at), errors + load(error[level], at)
            at += block
        while at < start + width:
            signals, errors = signals + load(signal[0], at), errors + load(error[0], at)
            at += 1
        store(sinr, start, where(are_open(chunks, start, width), signals / errors, math.nan))


@inline
def spread_one(spreading: Spreading, start: int, width: int) -> float:
    """The same for one chunk."""
    signals = errors = floats32(0.0)
    for rb in range(start, start + width, LANES):
        inside = lane_numbers() < start + width - rb
        signals += where(inside, load(spreading.signal[0], rb), 0.0)
        errors += where(inside, load(spreading.error[0], rb), 0.0)
    return float(np.float32(total(signals)) / np.float32(total(errors)))
