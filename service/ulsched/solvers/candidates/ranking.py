"""Sorts contenders by a key. Kernels cannot allocate, as NumPy's sorts do."""

import math

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats32, Ints
from ulsched.compiled.simd import as_bits, floats32, largest, load, maximum, padded
from ulsched.compiled.vector_type import LANES

_GAPS = np.array([701, 301, 132, 57, 23, 10, 4, 1])  # Ciura's, for Shell's sort.


@kernel
def rank_by(key: Floats32, order: Ints, count: int) -> None:
    """Sorts `order[:count]` by falling `key[contender]`."""
    for step in range(0 if count > 32 else len(_GAPS) - 1, len(_GAPS)):
        gap = _GAPS[step]
        for end in range(gap, count):
            moved, at = order[end], end
            while at >= gap and key[order[at - gap]] < key[moved]:
                order[at] = order[at - gap]
                at -= gap
            order[at] = moved


@inline
def take_highest(key: Floats32, count: int) -> tuple[int, float]:
    """Strikes off the first highest of `key[:count]`, and returns its place and its key.

    Keys that are struck off are minus infinity, as those that pad the last vector must be.
    """
    keys = floats32(-math.inf)
    for first in range(0, count, LANES):
        keys = maximum(load(key, first), keys)
    highest, place = largest(keys), 0
    for first in range(padded(count) - LANES, -1, -LANES):  # No early end: it would mispredict.
        lanes = as_bits(load(key, first) == highest)
        place = first + lowest_bit(lanes) if lanes else place
    key[place] = -math.inf
    return place, highest
