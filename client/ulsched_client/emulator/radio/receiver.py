"""MMSE-IRC and SIC-IRC, in float64."""

import numpy as np

from ulsched_client.emulator.jit import inline, kernel
from ulsched_client.emulator.radio.information import SINRS_DB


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
def equivalent_sinr(rb_errors: np.ndarray, lost_bits: np.ndarray) -> float:
    """Without spreading: the SINR of a flat channel that loses as many bits as these RBs."""
    last, step_db, mean = len(SINRS_DB) - 2, SINRS_DB[1] - SINRS_DB[0], 0.0
    for error in rb_errors:
        place = (10 * np.log10(max(1 / error - 1, 1e-30)) - SINRS_DB[0]) / step_db
        place = min(max(place, 0.0), last)
        below = int(place)
        mean += lost_bits[below] + (place - below) * (lost_bits[below + 1] - lost_bits[below])
    mean, below = mean / len(rb_errors), 0
    while below < last and lost_bits[below + 1] > mean:
        below += 1
    share = (lost_bits[below] - mean) / (lost_bits[below] - lost_bits[below + 1])
    return 10 ** ((SINRS_DB[below] + share * step_db) / 10)


@kernel
def decode_chunk(
    signals: np.ndarray,
    start: int,
    width: int,
    lost_bits: np.ndarray,
    needed: np.ndarray,
    sic: bool,
    sinr: np.ndarray,
) -> None:
    """Writes each layer's SINR. Under SIC a layer that reaches what it `needed` is cancelled.

    `lost_bits` has a curve for each layer, which is empty under DFT spreading.
    """
    size = len(needed)
    products = gram(signals, np.arange(size), start, width)
    on_air = (1 << size) - 1
    for layer in range(size):
        others = on_air & ~(1 << layer)
        rb_errors = errors(products, np.ones(size), layer, others)
        if lost_bits.size:
            sinr[layer] = equivalent_sinr(rb_errors, lost_bits[layer])
        else:
            sinr[layer] = chunk_sinr(rb_errors, 0, width)
        if sic and sinr[layer] >= needed[layer]:
            on_air = others
