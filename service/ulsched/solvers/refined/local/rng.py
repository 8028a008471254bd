"""Pseudo-random numbers that start afresh with each request, so that answers are repeatable."""

import numpy as np

from ulsched.compiled.jit import inline

_QUANTILES = 256
_EXPONENTIAL = -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES)


class Rng:
    state: int


@inline
def below(rng: Rng, count: int) -> int:
    """The high bits of a linear congruential generator, with the constants of Numerical Recipes."""
    rng.state = (rng.state * 1664525 + 1013904223) & 0xFFFFFFFF
    return rng.state * count >> 32


@inline
def chance(rng: Rng, probability: float) -> bool:
    return below(rng, 1024) < 1024 * probability


@inline
def tolerated_loss(rng: Rng, temperature: float) -> float:
    """A move that loses less than this is accepted, which is the rule of Metropolis."""
    return temperature * _EXPONENTIAL[below(rng, _QUANTILES)]
