"""Rayleigh fading of unit mean power, independent between antennas."""

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb

RB_HZ = 180e3
NR_RB_HZ = 360e3  # At 30 kHz.

# Extended typical urban, TS 36.104, annex B.2.
ETU_DELAYS_S = np.array([0, 50, 120, 200, 230, 500, 1600, 2300, 5000]) * 1e-9
ETU_POWERS_DB = np.array([-1, -1, -1, 0, 0, 0, -3, -5, -7])

# TDLC300, TS 38.104, annex G.2.1.
TDLC_DELAYS_S = np.array([0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595]) * 1e-9
TDLC_POWERS_DB = np.array([-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16])


def six_paths(rng: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """[tx, rb, rx]: six paths of equal power, one sample of the band apart."""
    return _multipath(rng, shape, np.arange(6) / shape[1], np.ones(6))


def typical_urban(rng: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """[tx, rb, rx]: the ETU taps."""
    return _multipath(rng, shape, ETU_DELAYS_S * RB_HZ, 10 ** (ETU_POWERS_DB / 10))


def tdl_c(rng: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """[tx, rb, rx]: the TDLC300 taps, on NR's RBs."""
    return _multipath(rng, shape, TDLC_DELAYS_S * NR_RB_HZ, 10 ** (TDLC_POWERS_DB / 10))


def pack(channel: np.ndarray) -> pb.ComplexArray:
    return pb.ComplexArray(packed=channel.astype("<c8").tobytes())


def _multipath(
    rng: np.random.Generator,
    shape: tuple[int, int, int],
    cycles_per_rb: np.ndarray,
    powers: np.ndarray,
) -> np.ndarray:
    num_tx, num_rbs, num_rx = shape
    real, imaginary = rng.standard_normal((2, num_tx, len(powers), num_rx))
    phases = np.exp(-2j * np.pi * np.outer(np.arange(num_rbs), cycles_per_rb))
    return (phases * np.sqrt(powers / powers.sum() / 2)) @ (real + 1j * imaginary)
