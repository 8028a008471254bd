"""Rayleigh fading of unit mean power, independent between antennas."""

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb

RB_HZ = 180e3

# Extended typical urban, TS 36.104, annex B.2.
ETU_DELAYS_S = np.array([0, 50, 120, 200, 230, 500, 1600, 2300, 5000]) * 1e-9
ETU_POWERS_DB = np.array([-1, -1, -1, 0, 0, 0, -3, -5, -7])


def six_paths(rng: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """[tx, rb, rx]: six paths of equal power, one sample of the band apart."""
    return _multipath(rng, shape, np.arange(6) / shape[1], np.ones(6))


def typical_urban(rng: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """[tx, rb, rx]: the ETU taps."""
    return _multipath(rng, shape, ETU_DELAYS_S * RB_HZ, 10 ** (ETU_POWERS_DB / 10))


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
