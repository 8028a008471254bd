"""Writes a Rayleigh fading trace for ns-3's TraceFadingLossModel: ETU at 3 km/h and 2 GHz."""

import sys

import numpy as np

# Extended typical urban, TS 36.104 Annex B.2.
DELAYS_S = np.array([0, 50, 120, 200, 230, 500, 1600, 2300, 5000]) * 1e-9
POWERS_DB = np.array([-1, -1, -1, 0, 0, 0, -3, -5, -7])
DOPPLER_HZ = 3 / 3.6 * 2e9 / 3e8
RAYS_PER_TAP = 32

# The shape that the model reads by default. It gives each link its own windows of the trace.
NUM_RBS = 100
NUM_TTIS = 10_000


def gains_db(rng: np.random.Generator) -> np.ndarray:
    """Power gain [rb, tti], of mean 1. Each tap is a sum of rays from random directions."""
    shape = (len(DELAYS_S), RAYS_PER_TAP, 1)
    doppler_hz = DOPPLER_HZ * np.cos(rng.uniform(0, 2 * np.pi, shape))
    turns = doppler_hz * np.arange(NUM_TTIS) * 1e-3 + rng.uniform(0, 1, shape)
    taps = np.exp(2j * np.pi * turns).sum(axis=1) * 10 ** (POWERS_DB[:, None] / 20)
    power = abs(np.exp(-2j * np.pi * np.outer(np.arange(NUM_RBS) * 180e3, DELAYS_S)) @ taps) ** 2
    return 10 * np.log10(power / power.mean())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(f"usage: {sys.argv[0]} OUTPUT")
    np.savetxt(sys.argv[1], gains_db(np.random.default_rng(0)), fmt="%.2f")
