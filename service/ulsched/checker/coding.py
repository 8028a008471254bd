"""Which widths and transport blocks a user may be given, and the SINR that each needs."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ulsched.radio.link import raised_db
from ulsched.radio.lte import link as lte_link
from ulsched.radio.lte import tables as lte
from ulsched.radio.nr import link as nr_link
from ulsched.radio.nr import tables as nr
from ulsched.v1 import scheduler_pb2 as pb

# TS 36.212, 5.1.1 and 5.1.2; TS 38.212, 5.2.2 and 6.2.
_CRC_BITS = 24
_TURBO_BLOCK_BITS = 6144
_BASE_GRAPH_BITS = {1: 8448, 2: 3840}
_SHORT_CRC_BITS = 16
_LONGEST_WITH_SHORT_CRC = 3824


class Coding(NamedTuple):
    #: [width, MCS]: 0 where the MCS is not usable.
    tbs_bits: np.ndarray
    #: [width, MCS], linear.
    thresholds: np.ndarray


class McsTable(NamedTuple):
    """What the standard says of each MCS, usable or not."""

    #: [MCS]
    modulation_order: np.ndarray
    #: [width, MCS]
    tbs_bits: np.ndarray


def has_any_width(cell: pb.Cell) -> bool:
    return cell.allow_any_width or (cell.HasField("nr") and not cell.nr.transform_precoding)


def data_symbols(cell: pb.Cell) -> int:
    if cell.HasField("nr"):
        symbols = cell.nr.num_symbols or nr.SYMBOLS_PER_SLOT
        return symbols - (cell.nr.num_dmrs_symbols or nr.DEFAULT_DMRS_SYMBOLS)
    return lte.DATA_SYMBOLS - cell.sounding_subframe


def num_mcs(cell: pb.Cell, table: int) -> int:
    if cell.HasField("nr"):
        return len(nr.MCS_TABLES[_nr_table(cell, table)].code_rate)
    return lte.NUM_MCS


def mcs_table_of(cell: pb.Cell, user: pb.User) -> McsTable:
    if cell.HasField("nr"):
        name = _nr_table(cell, user.mcs_table)
        sizes = nr.blocks(name, data_symbols(cell)).tbs_bits
        return McsTable(nr.MCS_TABLES[name].modulation_order, sizes)
    return McsTable(lte.MODULATION_ORDER[user.ue_category], lte.TBS_BITS)


def coding_of(cell: pb.Cell, user: pb.User) -> Coding:
    qam256 = user.mcs_table == pb.MCS_TABLE_QAM256
    own = tuple(cell.nr.qam256_thresholds_db if qam256 else cell.mcs_thresholds_db)
    if cell.HasField("nr"):
        name = _nr_table(cell, user.mcs_table)
        whole = _nr_coding(own, name, data_symbols(cell), user.uci_weighted_bits)
    else:
        whole = _lte_coding(own, cell.sounding_subframe, user.ue_category, user.uci_weighted_bits)
    count = user.max_mcs + 1 if user.HasField("max_mcs") else None
    return Coding(whole.tbs_bits[:, :count], whole.thresholds[:, :count])


def _nr_table(cell: pb.Cell, table: int) -> str:
    return nr.table_name(table == pb.MCS_TABLE_QAM256, cell.nr.transform_precoding)


@lru_cache(maxsize=128)
def _lte_coding(own_db: tuple[float, ...], sounding: bool, category: int, uci_bits: int) -> Coding:
    sizes = lte.TBS_BITS
    sent = _segmented(sizes + _CRC_BITS, _TURBO_BLOCK_BITS)
    room = lte.MAX_CODE_RATE * _coded_bits(
        len(sizes), lte.DATA_SYMBOLS - sounding, lte.MODULATION_ORDER[category]
    )
    plain_db = own_db or lte_link.built_in_thresholds_db(sounding, bool(lte.HAS_64QAM[category]))
    return _coding(sizes * (sizes <= lte.MAX_TBS_BITS[category]), sent, room, plain_db, uci_bits)


@lru_cache(maxsize=128)
def _nr_coding(own_db: tuple[float, ...], table: str, symbols: int, uci_bits: int) -> Coding:
    (order, rate), sizes = nr.MCS_TABLES[table], nr.blocks(table, symbols).tbs_bits
    short = sizes <= _LONGEST_WITH_SHORT_CRC
    second_graph = (sizes <= 292) | (short & (rate <= 0.67)) | (rate <= 0.25)
    sent = _segmented(
        sizes + np.where(short, _SHORT_CRC_BITS, _CRC_BITS),
        np.where(second_graph, _BASE_GRAPH_BITS[2], _BASE_GRAPH_BITS[1]),
    )
    room = nr.MAX_CODE_RATE * _coded_bits(len(sizes), symbols, order)
    plain_db = own_db or nr_link.built_in_thresholds_db(table, symbols)
    return _coding(sizes, sent, room, plain_db, uci_bits)


def _segmented(with_crc: np.ndarray, longest: int | np.ndarray) -> np.ndarray:
    """The bits once a block that is too long is cut into code blocks, each with a CRC."""
    return with_crc + _CRC_BITS * np.ceil(with_crc / (longest - _CRC_BITS)) * (with_crc > longest)


def _coded_bits(num_widths: int, symbols: int, order: np.ndarray) -> np.ndarray:
    return lte.SUBCARRIERS_PER_RB * symbols * np.arange(num_widths)[:, None] * order


def _coding(
    sizes: np.ndarray,
    sent: np.ndarray,
    room: np.ndarray,
    plain_db: tuple[float, ...] | np.ndarray,
    uci_bits: int,
) -> Coding:
    """Of blocks that are `sent` bits with their CRCs, where the code rate leaves `room` bits."""
    data_share = np.maximum(1 - uci_bits / sent, 0)  # Of the resource elements.
    with np.errstate(over="ignore"):  # Control bits can put a threshold out of all reach.
        thresholds = 10 ** (raised_db(plain_db, data_share) / 10)
    return Coding(sizes * (sent <= room * data_share), thresholds)
