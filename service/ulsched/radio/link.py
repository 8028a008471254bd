"""What the radios' link models share. Ours, not 3GPP's.

A threshold is the effective SINR at which an MCS has 10% block errors: Shannon's limit for the
block's bits over its resource elements, plus a gap that `benchmarks/link_fit.py` fits.

Control information takes the share `uci_weighted_bits / (TBS + CRC bits)` of the resource elements
(TS 36.212, 5.2.2.6; TS 38.212, 6.3.2.4). The data must fit the rest, which raises its code rate and
its threshold.
"""

import operator
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

MAX_UCI_BITS = 2**32 - 1


def least_sinr_db(bits_per_element: ArrayLike) -> Array:
    """Shannon's limit."""
    return 10 * np.log10(2 ** np.asarray(bits_per_element, float) - 1)


def terms_of_gap(
    orders: Sequence[int], order: ArrayLike, code_rate: ArrayLike, code_block_bits: ArrayLike
) -> Array:
    """[..., term]: the modulation, its code rate, a steep rise near rate 1, and short blocks."""
    rate = np.minimum(code_rate, 1.0)
    uses = [np.equal(order, each) for each in orders]
    terms = [*uses, *(rate * use for use in uses), rate**8, np.power(code_block_bits, -0.5)]
    return np.stack(np.broadcast_arrays(*terms), axis=-1)


def share_left(bits_with_crcs: ArrayLike, uci_weighted_bits: ArrayLike) -> Array:
    """[..., MCS]: the share of the resource elements that control information leaves."""
    return np.maximum(1 - np.asarray(uci_weighted_bits)[..., None] / bits_with_crcs, 0.0)


def raised_db(thresholds_db: ArrayLike, share: ArrayLike) -> Array:
    """Thresholds for the same capacity on a `share` of the elements: (1 + SINR)^(1 / share) - 1."""
    plain_db = np.asarray(thresholds_db, float)
    with np.errstate(divide="ignore", over="ignore"):
        sinr = np.expm1(np.log1p(10 ** (plain_db / 10)) / np.asarray(share))
        return np.where(np.equal(share, 1), plain_db, 10 * np.log10(sinr))


def require_integer(name: str, value: int, low: int, high: int) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name}: {value!r}, expected an integer")
    if not low <= operator.index(value) <= high:
        raise ValueError(f"{name}: {value}, expected {low} to {high}")
