"""LTE's link model, of the form in `radio/link.py`.

The gap is fitted to `data/link_points.csv`, which was measured on srsRAN 4G's PUSCH chain, in AWGN
and with ideal channel knowledge.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ulsched.radio.link import (
    MAX_UCI_BITS,
    Array,
    least_sinr_db,
    raised_db,
    require_integer,
    share_left,
    terms_of_gap,
)
from ulsched.radio.lte import tables

#: In dB, for each of `gap_terms`.
GAP_COEFFICIENTS_DB = np.array([1.586, 2.282, 4.324, -0.565, -0.818, -3.013, 3.221, 8.321])


def resource_elements(num_rbs: ArrayLike, sounding: ArrayLike) -> Array:
    symbols = tables.DATA_SYMBOLS - np.asarray(sounding, float)
    return tables.SUBCARRIERS_PER_RB * symbols * np.asarray(num_rbs)


def shannon_db(num_rbs: ArrayLike, mcs: ArrayLike, sounding: ArrayLike) -> Array:
    bits = tables.BITS_WITH_CRCS[np.asarray(num_rbs), np.asarray(mcs)]
    return least_sinr_db(bits / resource_elements(num_rbs, sounding))


def gap_terms(num_rbs: ArrayLike, mcs: ArrayLike, sounding: ArrayLike, order: ArrayLike) -> Array:
    at = np.asarray(num_rbs), np.asarray(mcs)
    bits = tables.BITS_WITH_CRCS[at]
    rate = bits / (resource_elements(num_rbs, sounding) * np.asarray(order))
    return terms_of_gap((2, 4, 6), order, rate, bits / tables.NUM_CODE_BLOCKS[at])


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
    return share_left(tables.BITS_WITH_CRCS[np.asarray(num_rbs)], uci_weighted_bits)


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
    require_integer("num_rbs", num_rbs, 1, len(tables.TBS_BITS) - 1)
    require_integer("ue_category", ue_category, 0, tables.NUM_CATEGORIES - 1)
    require_integer("uci_weighted_bits", uci_weighted_bits, 0, MAX_UCI_BITS)
    plain_db = built_in_thresholds_db(bool(sounding_subframe), bool(tables.HAS_64QAM[ue_category]))
    return raised_db(plain_db[num_rbs], data_share(num_rbs, uci_weighted_bits))


def measured_points() -> Array:
    """Rows of MCS, RBs, sounding, control bits, 64QAM and dB (infinite: none sufficed)."""
    return tables.read_table("link_points.csv")
