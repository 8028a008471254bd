"""Sorts contenders by a key. Kernels cannot allocate, as NumPy's sorts do."""

import math

import numpy as np

from ulsched.compiled.jit import kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats32, Ints
from ulsched.compiled.simd import as_bits, floats32, largest, load, maximum, store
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


@kernel
def take_highest(key: Floats32, count: int) -> int:
    """Strikes off the highest of `key[:count]`, leaving it in `key[count]`. Returns its place."""
    store(key, count, -math.inf)
    keys = floats32(-math.inf)
    for first in range(0, count, LANES):
        keys = maximum(load(key, first), keys)
    highest, first = largest(keys), 0
    while not as_bits(load(key, first) == highest):
        first += LANES
    place = first + lowest_bit(as_bits(load(key, first) == highest))
    key[place], key[count] = -math.inf, highest
    return place
