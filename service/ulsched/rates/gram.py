"""Inner products h_a^H h_b of two beams on every RB, computed when first needed."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Floats32, Ints32
from ulsched.compiled.simd import LANES, floats64, load, maximum, padded, store
from ulsched.model.problem import Cell
from ulsched.rates.whitening import Beams

_CAPACITY = 1 << 20
_DIRECTORY_SIZE = 1 << 18


class Gram:
    """A cache for one request. A directory entry counts only if its slot names the same pair."""

    used: int
    directory: Annotated[Ints32, _DIRECTORY_SIZE]
    pair_at: Annotated[Ints32, _CAPACITY // LANES]
    real: Annotated[Floats, _CAPACITY]
    imag: Annotated[Floats, _CAPACITY]
    #: |h_a|^2 |h_b|^2 - |h_a^H h_b|^2, formed in float64: it cancels for near-parallel channels.
    determinant: Annotated[Floats32, _CAPACITY]


@inline
def products(cell: Cell, beams: Beams, gram: Gram, first: int, second: int) -> int:
    """Where the products of the lower beam with the higher start; valid until the next call."""
    low, high = min(first, second), max(first, second)
    pair = (high * (high - 1) >> 1) + low
    at = int(gram.directory[pair % _DIRECTORY_SIZE])
    if at >= gram.used or gram.pair_at[at // LANES] != pair:
        at = _multiply(cell, beams, gram, low, high, pair)
    return at


@kernel
def _multiply(cell: Cell, beams: Beams, gram: Gram, low: int, high: int, pair: int) -> int:
    num_rbs = cell.num_rbs
    length = padded(num_rbs) + LANES
    at = gram.used if gram.used + length <= _CAPACITY else 0
    gram.used, gram.directory[pair % _DIRECTORY_SIZE] = at + length, at
    for rb in range(0, length, LANES):
        # Only the first vector of a slot names the pair, so that a stale entry cannot match.
        gram.pair_at[(at + rb) // LANES] = pair if rb == 0 else -1
        real, imag = floats64(0.0), floats64(0.0)
        left, right = beams.first_value[low] + rb, beams.first_value[high] + rb
        for _ in range(cell.num_rx if rb < num_rbs else 0):
            a, b = load(beams.values, left), load(beams.values, left + num_rbs)
            x, y = load(beams.values, right), load(beams.values, right + num_rbs)
            real, imag = real + (a * x + b * y), imag + (a * y - b * x)
            left, right = left + 2 * num_rbs, right + 2 * num_rbs
        store(gram.real, at + rb, real)
        store(gram.imag, at + rb, imag)
        gains = load(beams.gain[low], rb) * load(beams.gain[high], rb)
        store(gram.determinant, at + rb, maximum(gains - (real * real + imag * imag), 0.0))
    return at
