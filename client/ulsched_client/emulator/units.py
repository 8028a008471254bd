"""Decibels."""

import numpy as np
from numpy.typing import ArrayLike


def from_db(db: ArrayLike) -> np.ndarray:
    return 10 ** (np.asarray(db) / 10)


def to_db(ratio: ArrayLike) -> np.ndarray:
    return 10 * np.log10(np.maximum(ratio, 1e-30))
