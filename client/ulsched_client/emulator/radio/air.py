"""What every eNB receives when the granted users of all cells transmit."""

from typing import NamedTuple

import numpy as np

from ulsched_client.emulator.jit import inline, kernel
from ulsched_client.emulator.radio.deployment import Deployment
from ulsched_client.emulator.radio.grants import Grants


class Reception(NamedTuple):
    wanted: np.ndarray  # [cell, layer, rb, antenna]: channel times transmit amplitude.
    covariance_mw: np.ndarray  # [cell, rb, antenna, antenna]: noise and other cells' users.


def receive(
    deployment: Deployment, grants: Grants, rb_power_dbm: np.ndarray, tti: int
) -> Reception:
    """`rb_power_dbm` is by user."""
    network, carrier = deployment.network, deployment.carrier
    num_rbs, num_antennas = carrier.num_rbs, carrier.num_antennas
    num_cells, num_layers = network.num_cells, int(grants.layer.max(initial=0)) + 1
    amplitude = np.sqrt(deployment.granted_mw(rb_power_dbm, grants), dtype=np.float32)
    turned = network.doppler_phasors(tti, grants.user) * amplitude[:, None]
    wanted = np.zeros((num_cells, num_layers, num_rbs, num_antennas), np.complex64)
    sums = _superpose(grants, turned, network.delay_phasors, network.signature_planes, wanted)
    covariance_mw = np.empty((num_cells, num_rbs, num_antennas, num_antennas), np.complex64)
    _unpack(sums, carrier.noise_mw, covariance_mw)
    return Reception(wanted, covariance_mw)


@kernel
def _superpose(
    grants: Grants, turned: np.ndarray, delays: np.ndarray, planes: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """Fills `wanted`, and sums y y^H of the other cells' signals as [rb, antenna, antenna, cell].

    The matrix is Hermitian: its lower half has the real parts, and the upper the imaginary ones.
    Cells are the last axis and parts are kept apart, so that the inner loops use vectors.
    """
    num_rbs, num_antennas = wanted.shape[2:]
    lanes = planes.shape[3] // num_antennas
    sums = np.zeros((num_rbs, num_antennas, num_antennas, lanes), np.float32)
    signal = np.empty((2, planes.shape[3]), np.float32)
    for grant, user in enumerate(grants.user):
        cell = grants.cell[grant]
        for rb in range(grants.start[grant], grants.start[grant] + grants.width[grant]):
            _sum_paths(turned[grant], delays[user, rb], planes[user], signal)
            for antenna in range(num_antennas):
                own = antenna * lanes + cell
                wanted[cell, grants.layer[grant], rb, antenna] = complex(
                    signal[0, own], signal[1, own]
                )
                signal[0, own] = signal[1, own] = 0
            _add_products(signal.reshape(2, num_antennas, lanes), sums[rb])
    return sums


@inline
def _sum_paths(
    turned: np.ndarray, delays: np.ndarray, planes: np.ndarray, signal: np.ndarray
) -> None:
    for k in range(signal.shape[1]):
        signal[0, k] = signal[1, k] = 0
    for path in range(len(turned)):
        phasor = turned[path] * delays[path]
        for k in range(signal.shape[1]):
            real, imag = planes[path, 0, k], planes[path, 1, k]
            signal[0, k] += phasor.real * real - phasor.imag * imag
            signal[1, k] += phasor.real * imag + phasor.imag * real


@inline
def _add_products(signal: np.ndarray, sums: np.ndarray) -> None:
    real, imag = signal[0], signal[1]
    for i in range(len(sums)):
        for j in range(i + 1):
            for k in range(sums.shape[2]):
                sums[i, j, k] += real[i, k] * real[j, k] + imag[i, k] * imag[j, k]
        for j in range(i):
            for k in range(sums.shape[2]):
                sums[j, i, k] += imag[i, k] * real[j, k] - real[i, k] * imag[j, k]


@kernel
def _unpack(sums: np.ndarray, noise_mw: float, covariance_mw: np.ndarray) -> None:
    for cell in range(len(covariance_mw)):
        for rb in range(len(sums)):
            for i in range(sums.shape[1]):
                covariance_mw[cell, rb, i, i] = sums[rb, i, i, cell] + noise_mw
                for j in range(i):
                    entry = complex(sums[rb, i, j, cell], sums[rb, j, i, cell])
                    covariance_mw[cell, rb, i, j] = entry
                    covariance_mw[cell, rb, j, i] = entry.conjugate()
