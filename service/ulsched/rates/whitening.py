"""Channels divided by the noise, at the power of a one-RB grant.

A channel is that of one transmit antenna of one user. Its gain on an RB is the SNR |h|^2 there.
The work is done on blocks of eight estimates, and only its result is repeated on their RBs.
"""

import math
from typing import Annotated

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import float_at
from ulsched.compiled.records import Bytes, Floats, Floats32, Ints
from ulsched.compiled.simd import (
    as_bits,
    floats32,
    floats64,
    floats_at,
    from_db,
    largest,
    load,
    maximum,
    minimum,
    padded,
    permute,
    store,
    where,
)
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.limits import (
    MAX_MESSAGE_BYTES,
    MAX_RX_ANTENNAS,
    MAX_SNR_DB,
    MAX_TX_ANTENNAS,
    MAX_USERS,
)
from ulsched.model.problem import CHANNEL, NO_ESTIMATE, PADDED_RBS, SNR_ONLY, Cell, Problem, User
from ulsched.model.refusal import phrase, refuse
from ulsched.rates.covariance import Cholesky, factorise, gather_block, gather_last_block, solve

MAX_CHANNELS = MAX_USERS * MAX_TX_ANTENNAS

# The floats of the largest message, with each channel's estimates padded to whole blocks.
_MAX_VALUES = MAX_MESSAGE_BYTES // 4 + MAX_CHANNELS * 2 * MAX_RX_ANTENNAS * LANES
_HUGE_DB = 1000.0

_CHANNEL, _SNR = phrase("users[{i}].channel"), phrase("users[{i}].rb_snr_db")
_TOO_STRONG = phrase("an SNR of {0} dB on one RB, expected at most {1}; check power and noise")


class Channels:
    first_channel: Annotated[Ints, MAX_USERS]
    #: The kind of each user's estimate, with failed measurements as NO_ESTIMATE.
    estimate: Annotated[Ints, MAX_USERS]
    #: [channel, rb]; zero past the band, and on RBs that are reserved or barred to its user.
    gain: Annotated[Floats, MAX_CHANNELS, PADDED_RBS]
    gain32: Annotated[Floats32, MAX_CHANNELS, PADDED_RBS]
    #: By RB: 1, or 0 where reserved and past the band; and its estimate's lane in a block.
    is_unreserved: Annotated[Floats32, PADDED_RBS]
    lane: Annotated[Ints, PADDED_RBS]
    #: By estimate: one over the noise in mW; zero where it is not read and past the band.
    inverse_noise: Annotated[Floats, PADDED_RBS]
    #: By channel: the root of a one-RB grant's power, and where its channel starts below.
    amplitude: Annotated[Floats, MAX_CHANNELS]
    first_value: Annotated[Ints, MAX_CHANNELS]
    #: The channels as they came, as [channel, block, rx, re or im, estimate of the block].
    #: Noise and power are applied to their products, so float32 loses nothing.
    raw: Annotated[Floats32, _MAX_VALUES]
    #: Only with a covariance: the same, times the inverse of its Cholesky factor.
    decorrelated: Annotated[Floats, _MAX_VALUES]
    cholesky: Cholesky
    #: Scratch space for SNRs at the very end of the message.
    last_snrs: Annotated[Floats32, LANES]


@inline
def estimate_on(problem: Problem, channels: Channels, index: int, start: int, width: int) -> int:
    """The kind of a user's estimate on a chunk: none if an RB there is barred to it."""
    user = problem.users[index]
    if user.has_barred and user.open_run[start] < width:
        return NO_ESTIMATE
    return channels.estimate[index]


@inline
def rbs_of_block(cell: Cell, first: int) -> tuple[int, int]:
    """The start and the end of those that the eight estimates from `first` on stand for."""
    return first * cell.rbs_per_estimate, min((first + LANES) * cell.rbs_per_estimate, cell.num_rbs)


@inline
def repeated(cell: Cell, channels: Channels, block: Vector, rb: int) -> Vector:
    """A block's values on eight of its RBs. `rb` is a multiple of eight, so one block has all."""
    return block if cell.rbs_per_estimate == 1 else permute(block, channels.lane, rb)


@kernel
def whiten(problem: Problem, message: Bytes, channels: Channels) -> None:
    cell = problem.cell
    _describe_band(cell, channels)
    if cell.covariance_at >= 0:
        factorise(problem, message, channels.inverse_noise, channels.cholesky)
    channel = next_value = 0
    for index in range(problem.num_users):
        user, peaks = problem.users[index], floats64(0.0)
        channels.first_channel[index], channels.estimate[index] = channel, user.estimate
        if user.estimate == NO_ESTIMATE:
            continue
        for antenna in range(user.num_antennas):
            if user.estimate == CHANNEL:
                channels.first_value[channel] = next_value
                next_value += 2 * cell.num_rx * padded(cell.num_estimates)
                own = _read_channel(cell, message, channels, user, antenna, channel)
            else:
                own = _read_snr(cell, message, channels, user, channel)
            peaks = maximum(peaks, own)
            store(channels.gain[channel], padded(cell.num_rbs), 0.0)
            store(channels.gain32[channel], padded(cell.num_rbs), 0.0)
            channel += 1
        _vet(problem, channels, index, peaks)


@inline
def _describe_band(cell: Cell, channels: Channels) -> None:
    for first in range(0, cell.num_estimates, LANES):
        store(channels.inverse_noise, first, 1.0 / load(cell.noise_mw, first))
    store(channels.inverse_noise, cell.num_estimates, 0.0)
    estimate = 0
    for rb in range(cell.num_rbs):
        estimate += rb == (estimate + 1) * cell.rbs_per_estimate
        channels.is_unreserved[rb], channels.lane[rb] = 1 - cell.reserved[rb], estimate % LANES
    store(channels.is_unreserved, cell.num_rbs, 0.0)


@inline
def _put_gains(
    cell: Cell, channels: Channels, user: User, channel: int, first: int, block: Vector
) -> Vector:
    """Returns their peaks, with infinity for NaN."""
    (rb, end), peaks = rbs_of_block(cell, first), floats64(0.0)
    block = minimum(block, math.inf)
    while rb < end:
        is_read = load(channels.is_unreserved, rb) > 0.0
        if user.has_barred:
            is_read &= load(user.open_run, rb) > 0.0
        gain = where(is_read, repeated(cell, channels, block, rb), 0.0)
        store(channels.gain[channel], rb, gain)
        store(channels.gain32[channel], rb, gain)
        rb, peaks = rb + LANES, maximum(peaks, gain)
    return peaks


@inline
def _squared_norm(values: Floats | Floats32, at: int, num_rx: int) -> Vector:
    reals = imags = floats64(0.0)
    for real_at in range(at, at + 2 * num_rx * LANES, 2 * LANES):
        real, imag = floats64(load(values, real_at)), floats64(load(values, real_at + LANES))
        reals, imags = reals + real * real, imags + imag * imag
    return reals + imags


@inline
def _read_channel(
    cell: Cell, message: Bytes, channels: Channels, user: User, antenna: int, channel: int
) -> Vector:
    num_rx, floats_each, power_mw = cell.num_rx, 2 * cell.num_rx, user.max_rb_power_mw
    source = user.estimate_at + 4 * floats_each * antenna * cell.num_estimates
    channels.amplitude[channel], peaks = math.sqrt(power_mw), floats64(0.0)
    for first in range(0, cell.num_estimates, LANES):
        at = channels.first_value[channel] + floats_each * first
        gather_block(channels.raw, at, message, source + 4 * floats_each * first, floats_each)
        if cell.covariance_at < 0:
            norm = _squared_norm(channels.raw, at, num_rx)
        else:
            lower = channels.cholesky.blocks[first // LANES]
            solve(lower, num_rx, channels.raw, channels.decorrelated, at)
            norm = _squared_norm(channels.decorrelated, at, num_rx)
        gains = norm * load(channels.inverse_noise, first) * power_mw
        peaks = maximum(peaks, _put_gains(cell, channels, user, channel, first, gains))
    return peaks


@inline
def _read_snr(cell: Cell, message: Bytes, channels: Channels, user: User, channel: int) -> Vector:
    share, peaks = user.max_rb_power_mw / user.max_power_mw, floats64(0.0)
    snr = _from_db(floats32(float_at(message, user.estimate_at, np.float32)))
    for first in range(0, cell.num_estimates, LANES):
        if user.num_snrs > 1:
            snr = _from_db(_eight_snrs(message, user.estimate_at + 4 * first, channels.last_snrs))
        peaks = maximum(peaks, _put_gains(cell, channels, user, channel, first, snr * share))
    return peaks


@inline
def _eight_snrs(message: Bytes, at: int, scratch: Floats32) -> Vector:
    if at + 4 * LANES <= len(message):
        return floats_at(message, at)
    gather_last_block(scratch, 0, message, at, 1)
    return load(scratch, 0)


@inline
def _from_db(snr_db: Vector) -> Vector:
    """Minus infinity is a failed measurement too, and a huge number is not."""
    is_finite = (snr_db > -math.inf) & (snr_db < math.inf)
    return where(is_finite, from_db(maximum(minimum(snr_db, _HUGE_DB), -_HUGE_DB)), math.nan)


@inline
def _vet(problem: Problem, channels: Channels, index: int, peaks: Vector) -> None:
    """Sets aside a user whose measurement failed, and refuses an SNR beyond belief."""
    if as_bits(peaks == math.inf):
        channels.estimate[index] = NO_ESTIMATE
    elif as_bits(peaks > 10.0 ** (MAX_SNR_DB / 10)):
        problem.refusal.index = index
        subject = _SNR if channels.estimate[index] == SNR_ONLY else _CHANNEL
        peak_db = 10 * math.log10(largest(peaks))
        refuse(problem.refusal, subject, _TOO_STRONG, peak_db, MAX_SNR_DB, 0.0)
