"""Which transport blocks a user may be given, and the SINR that each needs."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ulsched.radio.link import raised_db
from ulsched.radio.lte import link, tables
from ulsched.v1 import scheduler_pb2 as pb

# TS 36.212, 5.1.1 and 5.1.2.
_CRC_BITS = 24
_MAX_CODE_BLOCK_BITS = 6144


class Coding(NamedTuple):
    """Both are [width, MCS]."""

    #: 0 where the MCS is not usable.
    tbs_bits: np.ndarray
    #: Linear.
    thresholds: np.ndarray


def coding_of(cell: pb.Cell, user: pb.User) -> Coding:
    own = tuple(cell.mcs_thresholds_db)
    whole = _coding(own, cell.sounding_subframe, user.ue_category, user.uci_weighted_bits)
    count = user.max_mcs + 1 if user.HasField("max_mcs") else tables.NUM_MCS
    return Coding(whole.tbs_bits[:, :count], whole.thresholds[:, :count])


@lru_cache(maxsize=128)
def _coding(own_db: tuple[float, ...], sounding: bool, category: int, uci_bits: int) -> Coding:
    thresholds_db = _thresholds_db(own_db, sounding, category, uci_bits)
    with np.errstate(over="ignore"):  # Control bits can put a threshold out of all reach.
        thresholds = 10 ** (thresholds_db / 10)
    return Coding(_usable_tbs_bits(sounding, category, uci_bits), thresholds)


def _thresholds_db(
    own_db: tuple[float, ...], sounding: bool, category: int, uci_bits: int
) -> np.ndarray:
    """[width, MCS]"""
    plain_db = own_db or link.built_in_thresholds_db(sounding, bool(tables.HAS_64QAM[category]))
    return raised_db(plain_db, link.data_share(np.arange(len(tables.TBS_BITS)), uci_bits))


def _usable_tbs_bits(sounding: bool, category: int, uci_bits: int) -> np.ndarray:
    sizes = tables.TBS_BITS
    with_crc = sizes + _CRC_BITS
    code_blocks = np.ceil(with_crc / (_MAX_CODE_BLOCK_BITS - _CRC_BITS))
    sent = with_crc + _CRC_BITS * code_blocks * (with_crc > _MAX_CODE_BLOCK_BITS)
    data_share = 1 - uci_bits / sent  # Of the resource elements (TS 36.212, 5.2.2.6).
    widths = np.arange(len(sizes))[:, None]
    elements = tables.SUBCARRIERS_PER_RB * (tables.DATA_SYMBOLS - sounding) * widths
    coded_bits = elements * tables.MODULATION_ORDER[category]
    decodable = sent <= tables.MAX_CODE_RATE * coded_bits * data_share
    return sizes * (decodable & (sizes <= tables.MAX_TBS_BITS[category]))
