"""The link model: the effective SINR at which each MCS has 10% block errors. Ours, not 3GPP's.

A threshold is Shannon's limit for the block's bits over its resource elements, plus a gap in dB
that `benchmarks/link_fit.py` fits to `data/link_points.csv`. Those points were measured on
srsRAN 4G's PUSCH chain, in AWGN and with ideal channel knowledge.

Control information takes the share `uci_weighted_bits / (TBS + CRC bits)` of the resource elements
(TS 36.212, 5.2.2.6). The data must fit the rest, which raises its code rate and its threshold.
"""

import functools
import operator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ulsched.radio.lte import tables

Array = NDArray[np.float64]

#: In dB, for each of `gap_terms`.
GAP_COEFFICIENTS_DB = np.array([1.586, 2.282, 4.324, -0.565, -0.818, -3.013, 3.221, 8.321])

_MODULATION_ORDERS = (2, 4, 6)
_MAX_UCI_BITS = 2**32 - 1


def resource_elements(num_rbs: ArrayLike, sounding: ArrayLike) -> Array:
    symbols = tables.DATA_SYMBOLS - np.asarray(sounding, float)
    return tables.SUBCARRIERS_PER_RB * symbols * np.asarray(num_rbs)


def shannon_db(num_rbs: ArrayLike, mcs: ArrayLike, sounding: ArrayLike) -> Array:
    bits = tables.BITS_WITH_CRCS[np.asarray(num_rbs), np.asarray(mcs)]
    return 10 * np.log10(2 ** (bits / resource_elements(num_rbs, sounding)) - 1)


def gap_terms(num_rbs: ArrayLike, mcs: ArrayLike, sounding: ArrayLike, order: ArrayLike) -> Array:
    """[..., term]: the modulation, its code rate, a steep rise near rate 1, and short blocks."""
    at = np.asarray(num_rbs), np.asarray(mcs)
    bits = tables.BITS_WITH_CRCS[at]
    rate = np.minimum(bits / (resource_elements(num_rbs, sounding) * np.asarray(order)), 1.0)
    uses = [np.equal(order, each) for each in _MODULATION_ORDERS]
    shortness = (bits / tables.NUM_CODE_BLOCKS[at]) ** -0.5
    terms = [*uses, *(rate * use for use in uses), rate**8, shortness]
    return np.stack(np.broadcast_arrays(*terms), axis=-1)


@functools.cache
def built_in_thresholds_db(sounding: bool, has_64qam: bool) -> Array:
    """[RBs, MCS] without control bits: finite and never decreasing. Row 0 repeats row 1."""
    widths = np.maximum(np.arange(len(tables.TBS_BITS)), 1)[:, None]
    mcs, order = np.arange(tables.NUM_MCS), tables.MODULATION_ORDER[0 if has_64qam else 4]
    gap_db = (gap_terms(widths, mcs, sounding, order) * GAP_COEFFICIENTS_DB).sum(axis=-1)
    thresholds_db = shannon_db(widths, mcs, sounding) + gap_db
    thresholds_db[:2, 6] = thresholds_db[:2, 7]  # The standard's oversized block is never granted.
    thresholds_db = np.maximum.accumulate(thresholds_db, axis=-1)
    thresholds_db.flags.writeable = False
    return thresholds_db


def data_share(num_rbs: ArrayLike, uci_weighted_bits: ArrayLike) -> Array:
    """[..., MCS]: the share of the resource elements that control information leaves."""
    bits = tables.BITS_WITH_CRCS[np.asarray(num_rbs)]
    return np.maximum(1 - np.asarray(uci_weighted_bits)[..., None] / bits, 0.0)


def raised_db(thresholds_db: ArrayLike, share: ArrayLike) -> Array:
    """Thresholds for the same capacity on a `share` of the elements: (1 + SINR)^(1 / share) - 1."""
    plain_db = np.asarray(thresholds_db, float)
    with np.errstate(divide="ignore", over="ignore"):
        sinr = np.expm1(np.log1p(10 ** (plain_db / 10)) / np.asarray(share))
        return np.where(np.equal(share, 1), plain_db, 10 * np.log10(sinr))


def usable_tbs_bits(
    num_rbs: int,
    *,
    sounding_subframe: bool = False,
    ue_category: int = 0,
    uci_weighted_bits: int = 0,
) -> NDArray[np.int64]:
    """By MCS: the TBS, or 0 if the category or the code rate with control bits rules it out."""
    elements = resource_elements(num_rbs, sounding_subframe)
    coded_bits = elements * tables.MODULATION_ORDER[ue_category]
    room = tables.MAX_CODE_RATE * coded_bits * data_share(num_rbs, uci_weighted_bits)
    usable = tables.USABLE_TBS_BITS[int(sounding_subframe), ue_category, num_rbs]
    return np.where(tables.BITS_WITH_CRCS[num_rbs] <= room, usable, 0)


def mcs_thresholds_db(
    num_rbs: int,
    *,
    sounding_subframe: bool = False,
    ue_category: int = 0,
    uci_weighted_bits: int = 0,
) -> Array:
    """The built-in least effective SINR of each of the 29 MCS, for a grant of `num_rbs` RBs.

    Without control bits they are finite and never decrease, so they can be sent as a cell's own.
    Control bits raise those of small blocks most, to infinity where they leave no room. An MCS
    that the category or the code rate rules out is not granted, whatever its threshold.
    """
    _require("num_rbs", num_rbs, 1, len(tables.TBS_BITS) - 1)
    _require("ue_category", ue_category, 0, tables.NUM_CATEGORIES - 1)
    _require("uci_weighted_bits", uci_weighted_bits, 0, _MAX_UCI_BITS)
    plain_db = built_in_thresholds_db(bool(sounding_subframe), bool(tables.HAS_64QAM[ue_category]))
    return raised_db(plain_db[num_rbs], data_share(num_rbs, uci_weighted_bits))


def measured_points() -> Array:
    """Rows of MCS, RBs, sounding, control bits, 64QAM and dB (infinite: none sufficed)."""
    return tables.read_table("link_points.csv")


def _require(name: str, value: int, low: int, high: int) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name}: {value!r}, expected an integer")
    if not low <= operator.index(value) <= high:
        raise ValueError(f"{name}: {value}, expected {low} to {high}")
