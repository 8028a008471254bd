"""Inner products h_a^H h_b of two channels by RB, each computed when first needed."""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.compiled.records import Floats, Floats32, Ints, Ints32
from ulsched.compiled.simd import floats64, load, maximum, padded, store, where
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.limits import require_fit
from ulsched.model.problem import Cell
from ulsched.rates.whitening import Channels, rbs_of_block, repeated

_CAPACITY = 1 << 20
_DIRECTORY_SIZE = 1 << 18
require_fit("MAX_RBS", 62 * LANES, "a set of vectors of RBs in one word")


class Gram:
    """A cache for one request. A directory entry counts only if its slot names the same pair."""

    used: int
    directory: Annotated[Ints32, _DIRECTORY_SIZE]
    pair_at: Annotated[Ints32, _CAPACITY // LANES]
    #: At a slot's start: the vectors of RBs that it holds so far, as a bit set.
    filled: Annotated[Ints, _CAPACITY // LANES]
    real: Annotated[Floats, _CAPACITY]
    imag: Annotated[Floats, _CAPACITY]
    #: |h_a|^2 |h_b|^2 - |h_a^H h_b|^2, formed in float64: it cancels for near-parallel channels.
    determinant: Annotated[Floats32, _CAPACITY]


@inline
def products(cell: Cell, channels: Channels, gram: Gram, first: int, second: int) -> int:
    """Where the products of the lower channel with the higher start; valid until the next call."""
    return products_on(cell, channels, gram, first, second, 0, cell.num_rbs)


@inline
def products_on(
    cell: Cell, channels: Channels, gram: Gram, first: int, second: int, first_rb: int, end_rb: int
) -> int:
    """The same, but it computes only what vectors that start on these RBs reach."""
    low, high = min(first, second), max(first, second)
    pair = (high * (high - 1) >> 1) + low
    at = int(gram.directory[pair % _DIRECTORY_SIZE])
    if at >= gram.used or gram.pair_at[at // LANES] != pair:
        at = _open_slot(cell, gram, pair)
    last_rb = min(first_rb + padded(end_rb - first_rb), cell.num_rbs) - 1
    missing = _vectors(first_rb, last_rb) & ~gram.filled[at // LANES]
    if missing:
        _multiply(cell, channels, gram, low, high, at, missing)
    return at


@inline
def _vectors(first_rb: int, last_rb: int) -> int:
    return (2 << last_rb // LANES) - (1 << first_rb // LANES)


@inline
def make_room(cell: Cell, gram: Gram, count: int) -> None:
    """Keeps the results of the next `count` calls of `products` valid together."""
    if gram.used + count * (padded(cell.num_rbs) + LANES) > _CAPACITY:
        gram.used = 0


@kernel
def _open_slot(cell: Cell, gram: Gram, pair: int) -> int:
    length = padded(cell.num_rbs) + LANES
    at = gram.used if gram.used + length <= _CAPACITY else 0
    gram.used, gram.directory[pair % _DIRECTORY_SIZE] = at + length, at
    # Only the first vector of a slot names the pair, so that a stale entry cannot match.
    for vector in range(at // LANES, (at + length) // LANES):
        gram.pair_at[vector] = -1
    gram.pair_at[at // LANES], gram.filled[at // LANES] = pair, 0
    return at


@kernel
def _multiply(
    cell: Cell, channels: Channels, gram: Gram, low: int, high: int, at: int, missing: int
) -> None:
    amplitudes = channels.amplitude[low] * channels.amplitude[high]
    while missing:
        first = lowest_bit(missing) // cell.rbs_per_estimate * LANES
        left = channels.first_value[low] + 2 * cell.num_rx * first
        right = channels.first_value[high] + 2 * cell.num_rx * first
        if cell.covariance_at < 0:
            reals, imags = _inner_product(channels.raw, left, right, cell.num_rx)
        else:
            reals, imags = _inner_product(channels.decorrelated, left, right, cell.num_rx)
        scale = load(channels.inverse_noise, first) * amplitudes
        rb, end = rbs_of_block(cell, first)
        gram.filled[at // LANES] |= _vectors(rb, end - 1)
        while rb < end:
            gains = load(channels.gain[low], rb) * load(channels.gain[high], rb)
            # Where a channel has no gain, its channel may be anything.
            real = where(gains > 0.0, repeated(cell, channels, reals * scale, rb), 0.0)
            imag = where(gains > 0.0, repeated(cell, channels, imags * scale, rb), 0.0)
            _put(gram, at + rb, real, imag, gains)
            rb += LANES
        missing &= ~gram.filled[at // LANES]
        if end == cell.num_rbs:
            _put(gram, at + rb, floats64(0.0), floats64(0.0), floats64(0.0))


@inline
def _put(gram: Gram, at: int, real: Vector, imag: Vector, gains: Vector) -> None:
    store(gram.real, at, real)
    store(gram.imag, at, imag)
    store(gram.determinant, at, maximum(gains - (real * real + imag * imag), 0.0))


@inline
def _inner_product(
    values: Floats | Floats32, left: int, right: int, num_rx: int
) -> tuple[Vector, Vector]:
    ax = by = ay = bx = floats64(0.0)  # Four sums, so that none waits for another.
    for at in range(0, 2 * num_rx * LANES, 2 * LANES):
        a, b = floats64(load(values, left + at)), floats64(load(values, left + at + LANES))
        x, y = floats64(load(values, right + at)), floats64(load(values, right + at + LANES))
        ax, by, ay, bx = ax + a * x, by + b * y, ay + a * y, bx + b * x
    return ax + by, ay - bx
