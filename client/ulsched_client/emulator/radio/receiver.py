"""MMSE-IRC and SIC-IRC, in float64."""

from typing import NamedTuple

import numpy as np

from ulsched_client.emulator.jit import inline, kernel
from ulsched_client.emulator.radio.information import SINRS_DB

_STEP_DB = SINRS_DB[1] - SINRS_DB[0]


class Codes(NamedTuple):
    """How the blocks of a chunk meet the channel. Arrays are by layer."""

    lost_bits: np.ndarray  # At each of `SINRS_DB`; empty under DFT spreading.
    num_symbols: int
    num_blocks: np.ndarray
    tenfold_db: np.ndarray  # The odds of a code block's error fall tenfold in this.


@kernel
def whiten(covariance_mw: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """L^-1 h for channels [user, rb, antenna], where L L^H is the covariance of each RB."""
    num_users, num_rbs, num_antennas = channels.shape
    whitened = np.empty(channels.shape, np.complex128)
    factor = np.empty((num_antennas, num_antennas), np.complex128)
    scale = np.empty(num_antennas)  # One over the diagonal of L.
    for rb in range(num_rbs):
        for row in range(num_antennas):
            for column in range(row + 1):
                rest = np.complex128(covariance_mw[rb, row, column])
                for k in range(column):
                    rest -= factor[row, k] * factor[column, k].conjugate()
                if column == row:
                    scale[row] = 1 / np.sqrt(rest.real)
                factor[row, column] = rest * scale[column]
            for user in range(num_users):
                rest = np.complex128(channels[user, rb, row])
                for k in range(row):
                    rest -= factor[row, k] * whitened[user, rb, k]
                whitened[user, rb, row] = rest * scale[row]
    return whitened


@kernel
def gram(whitened: np.ndarray, users: np.ndarray, start: int, width: int) -> np.ndarray:
    """[rb, member, member]: h_u^H h_v on the RBs from `start`."""
    products = np.empty((width, len(users), len(users)), np.complex128)
    for rb in range(width):
        for i in range(len(users)):
            for j in range(i + 1):
                total = 0j
                for antenna in range(whitened.shape[2]):
                    own = whitened[users[i], start + rb, antenna]
                    total += own.conjugate() * whitened[users[j], start + rb, antenna]
                products[rb, i, j] = total
                products[rb, j, i] = total.conjugate()
    return products


@kernel
def errors(products: np.ndarray, power_mw: np.ndarray, member: int, heard: int) -> np.ndarray:
    """[rb]: 1 / (1 + s), where s = p h^H (I + sum_v p_v h_v h_v^H)^-1 h is a Schur complement.

    The interferers v are the bits of `heard`. DFT spreading averages this error over a chunk, so
    the chunk's SINR is 1 / mean - 1.
    """
    width, size, _ = products.shape
    work, result = products.copy(), np.empty(width)
    for rb in range(width):
        for v in range(size):
            if heard >> v & 1:
                pivot = power_mw[v] / (1 + power_mw[v] * work[rb, v, v].real)
                for i in range(size):
                    for j in range(size):
                        if (i == member or i > v) and (j == member or j > v):
                            work[rb, i, j] -= work[rb, i, v] * work[rb, v, j] * pivot
        result[rb] = 1 / (1 + power_mw[member] * work[rb, member, member].real)
    return result


@inline
def chunk_sinr(rb_errors: np.ndarray, first: int, width: int) -> float:
    total = 0.0
    for rb in range(first, first + width):
        total += rb_errors[rb]
    return width / total - 1


@inline
def _lost_at(error: float, lost_bits: np.ndarray) -> float:
    place = (10 * np.log10(max(1 / error - 1, 1e-30)) - SINRS_DB[0]) / _STEP_DB
    place = min(max(place, 0.0), len(SINRS_DB) - 2)
    below = int(place)
    return lost_bits[below] + (place - below) * (lost_bits[below + 1] - lost_bits[below])


@inline
def _flat_sinr_db(lost: float, lost_bits: np.ndarray) -> float:
    """Of a flat channel that loses as many bits."""
    below = 0
    while below < len(SINRS_DB) - 2 and lost_bits[below + 1] > lost:
        below += 1
    share = (lost_bits[below] - lost) / (lost_bits[below] - lost_bits[below + 1])
    return SINRS_DB[below] + share * _STEP_DB


@kernel
def equivalent_sinr(rb_errors: np.ndarray, codes: Codes, layer: int) -> float:
    """Without spreading: the SINR of a flat channel on which the block fails as often.

    Code blocks fill the RBs symbol by symbol (TS 38.211, 6.3.1.6), so each of many meets only a
    part of them. Their odds of an error add up.
    """
    lost_bits, tenfold_db = codes.lost_bits[layer], codes.tenfold_db[layer]
    width, summed = len(rb_errors), np.zeros(len(rb_errors) + 1)
    for rb in range(width):
        summed[rb + 1] = summed[rb] + _lost_at(rb_errors[rb], lost_bits)
    sinrs_db = np.empty(codes.num_blocks[layer])
    span, before = width * codes.num_symbols / len(sinrs_db), 0.0
    for block in range(len(sinrs_db)):
        symbols, rbs = divmod((block + 1) * span, width)
        rb = int(rbs)
        upto = symbols * summed[width] + summed[rb] + (rbs - rb) * (summed[rb + 1] - summed[rb])
        sinrs_db[block] = _flat_sinr_db((upto - before) / span, lost_bits)
        before = upto
    worst_db = sinrs_db.min()
    odds = np.mean(10 ** ((worst_db - sinrs_db) / tenfold_db))
    return 10 ** ((worst_db - tenfold_db * np.log10(odds)) / 10)


@kernel
def decode_chunk(
    signals: np.ndarray,
    start: int,
    width: int,
    codes: Codes,
    needed: np.ndarray,
    sic: bool,
    sinr: np.ndarray,
) -> None:
    """Writes each layer's SINR. Under SIC a layer that reaches what it `needed` is cancelled."""
    size = len(needed)
    products = gram(signals, np.arange(size), start, width)
    on_air = (1 << size) - 1
    for layer in range(size):
        others = on_air & ~(1 << layer)
        rb_errors = errors(products, np.ones(size), layer, others)
        if codes.lost_bits.size:
            sinr[layer] = equivalent_sinr(rb_errors, codes, layer)
        else:
            sinr[layer] = chunk_sinr(rb_errors, 0, width)
        if sic and sinr[layer] >= needed[layer]:
            on_air = others
