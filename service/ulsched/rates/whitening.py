"""Channels divided by the noise, at the power of a one-RB grant.

A channel is that of one transmit antenna of one user. Its gain on an RB is the SNR |h|^2 there.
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
from ulsched.model.problem import CHANNEL, NO_ESTIMATE, RB_SLOTS, SNR_ONLY, Cell, Problem, User
from ulsched.model.refusal import phrase, refuse
from ulsched.rates.covariance import Cholesky, factorise, gather_block, solve

MAX_CHANNELS = MAX_USERS * MAX_TX_ANTENNAS

# The floats of the largest message, with each channel's RBs padded to whole blocks.
_MAX_VALUES = MAX_MESSAGE_BYTES // 4 + MAX_CHANNELS * 2 * MAX_RX_ANTENNAS * LANES
_HUGE_DB = 1000.0

_CHANNEL, _SNR = phrase("users[{i}].channel"), phrase("users[{i}].rb_snr_db")
_TOO_STRONG = phrase("an SNR of {0} dB on one RB, expected at most {1}; check power and noise")


class Channels:
    first_channel: Annotated[Ints, MAX_USERS]
    #: The kind of each user's estimate, with failed measurements as NO_ESTIMATE.
    estimate: Annotated[Ints, MAX_USERS]
    #: [channel, rb]; zero past the band, and on RBs that are reserved or barred to its user.
    gain: Annotated[Floats, MAX_CHANNELS, RB_SLOTS]
    gain32: Annotated[Floats32, MAX_CHANNELS, RB_SLOTS]
    #: By RB: one over the noise in mW; zero where reserved and past the band.
    inverse_noise: Annotated[Floats, RB_SLOTS]
    #: By channel: the root of a one-RB grant's power, and where its channel starts below.
    amplitude: Annotated[Floats, MAX_CHANNELS]
    first_value: Annotated[Ints, MAX_CHANNELS]
    #: The channels as they came, as [channel, block of eight RBs, rx, re or im, RB of the block].
    #: Noise and power are applied to their products, so float32 loses nothing.
    raw: Annotated[Floats32, _MAX_VALUES]
    #: Only with a covariance: the same, times the inverse of its Cholesky factor.
    decorrelated: Annotated[Floats, _MAX_VALUES]
    cholesky: Cholesky


@inline
def estimate_on(problem: Problem, channels: Channels, index: int, start: int, width: int) -> int:
    """The kind of a user's estimate on a chunk: none if an RB there is barred to it."""
    user = problem.users[index]
    if user.has_barred and user.open_run[start] < width:
        return NO_ESTIMATE
    return channels.estimate[index]


@kernel
def whiten(problem: Problem, message: Bytes, channels: Channels) -> None:
    cell = problem.cell
    for rb in range(cell.num_rbs):
        channels.inverse_noise[rb] = 0.0 if cell.reserved[rb] else 1.0 / cell.noise_mw[rb]
    store(channels.inverse_noise, cell.num_rbs, 0.0)
    if cell.covariance_at >= 0:
        factorise(problem, message, channels.inverse_noise, channels.cholesky)
    channel = next_value = 0
    for index in range(problem.num_users):
        user = problem.users[index]
        channels.first_channel[index], channels.estimate[index] = channel, user.estimate
        if user.estimate == NO_ESTIMATE:
            continue
        for antenna in range(user.num_antennas):
            if user.estimate == CHANNEL:
                channels.first_value[channel] = next_value
                next_value += 2 * cell.num_rx * padded(cell.num_rbs)
                _read_channel(cell, message, channels, user, antenna, channel)
            else:
                _read_snr(cell, message, channels, user, channel)
            channel += 1
        _vet(problem, channels, index, channel)


@inline
def _put_gain(channels: Channels, user: User, channel: int, rb: int, gain: Vector) -> None:
    is_read = load(channels.inverse_noise, rb) > 0.0
    if user.has_barred:
        is_read &= load(user.open_run, rb) > 0.0
    store(channels.gain[channel], rb, where(is_read, gain, 0.0))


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
) -> None:
    num_rx, floats_per_rb, power_mw = cell.num_rx, 2 * cell.num_rx, user.max_rb_power_mw
    first = user.estimate_at + 4 * floats_per_rb * antenna * cell.num_rbs
    channels.amplitude[channel] = math.sqrt(power_mw)
    for rb in range(0, cell.num_rbs, LANES):
        at = channels.first_value[channel] + floats_per_rb * rb
        gather_block(channels.raw, at, message, first + 4 * floats_per_rb * rb, floats_per_rb)
        if cell.covariance_at < 0:
            norm = _squared_norm(channels.raw, at, num_rx)
        else:
            lower = channels.cholesky.blocks[rb // LANES]
            solve(lower, num_rx, channels.raw, channels.decorrelated, at)
            norm = _squared_norm(channels.decorrelated, at, num_rx)
        _put_gain(channels, user, channel, rb, norm * load(channels.inverse_noise, rb) * power_mw)


@kernel
def _read_snr(cell: Cell, message: Bytes, channels: Channels, user: User, channel: int) -> None:
    share = user.max_rb_power_mw / user.max_power_mw
    snr = _from_db(floats32(float_at(message, user.estimate_at, np.float32)))
    for rb in range(0, cell.num_rbs, LANES):
        if user.num_snrs > 1:
            snr = _from_db(floats_at(message, user.estimate_at + 4 * rb))
        _put_gain(channels, user, channel, rb, snr * share)


@inline
def _from_db(snr_db: Vector) -> Vector:
    """Minus infinity is a failed measurement too, and a huge number is not."""
    is_finite = (snr_db > -math.inf) & (snr_db < math.inf)
    return where(is_finite, from_db(maximum(minimum(snr_db, _HUGE_DB), -_HUGE_DB)), math.nan)


@inline
def _vet(problem: Problem, channels: Channels, index: int, end_channel: int) -> None:
    """Sets aside a user whose measurement failed, and refuses an SNR beyond belief."""
    sums, peaks, end = floats64(0.0), floats64(0.0), padded(problem.cell.num_rbs)
    for channel in range(channels.first_channel[index], end_channel):
        store(channels.gain[channel], end, 0.0)
        store(channels.gain32[channel], end, 0.0)
        for rb in range(0, end, LANES):
            gain = load(channels.gain[channel], rb)
            store(channels.gain32[channel], rb, gain)
            sums, peaks = sums + gain, maximum(peaks, gain)
    if as_bits(sums < math.inf) != (1 << LANES) - 1:
        channels.estimate[index] = NO_ESTIMATE
    elif as_bits(peaks > 10.0 ** (MAX_SNR_DB / 10)):
        problem.refusal.index = index
        subject = _SNR if channels.estimate[index] == SNR_ONLY else _CHANNEL
        peak_db = 10 * math.log10(largest(peaks))
        refuse(problem.refusal, subject, _TOO_STRONG, peak_db, MAX_SNR_DB, 0.0)
