"""What a QAM symbol tells a decoder, which under CP-OFDM meets each RB at its own SINR."""

from functools import cache

import numpy as np

from ulsched_client.emulator.units import from_db

SINRS_DB = np.arange(-50, 70.1, 0.25)

_NOISE_POINTS = 40
_SLOPE = 1e-9  # Keeps a curve falling where the constellation is exhausted, so that it inverts.


@cache
def lost_bits(order: int) -> np.ndarray:
    """At each of `SINRS_DB`: the order less the capacity of bit-interleaved, Gray-coded QAM."""
    index = np.arange(2 ** (order // 2))
    levels = 2.0 * index - index[-1]
    levels /= np.sqrt(np.mean(levels**2))
    noise, weights = np.polynomial.hermite_e.hermegauss(_NOISE_POINTS)
    # Both axes are alike, so one is integrated: [SINR, noise, sent, supposed].
    apart = np.sqrt(from_db(SINRS_DB))[:, None, None, None] * (levels[:, None] - levels)
    likelihood = np.exp(-((apart + noise[:, None, None]) ** 2) / 2)
    lost = np.zeros(len(SINRS_DB))
    for place in range(order // 2):
        bit = (index ^ index >> 1) >> place & 1
        right = (likelihood * (bit[:, None] == bit)).sum(axis=-1)
        lost += np.log2(likelihood.sum(axis=-1) / right).mean(axis=-1) @ weights
    return 2 * lost / weights.sum() + _SLOPE * (SINRS_DB[-1] - SINRS_DB)
