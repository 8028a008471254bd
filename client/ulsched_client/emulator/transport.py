"""What each MCS carries on each width, in either radio."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ulsched.radio.lte import tables as lte
from ulsched.radio.nr import tables as nr
from ulsched.v1 import scheduler_pb2 as pb


class Table(NamedTuple):
    modulation_order: np.ndarray  # [MCS]
    tbs_bits: np.ndarray  # [RBs, MCS]
    usable_tbs_bits: np.ndarray  # [RBs, MCS]: 0 where the code rate is too high.
    is_legal_width: np.ndarray  # [RBs]
    max_code_rate: float


@cache
def lte_table(sounding: bool = False, category: int = 0) -> Table:
    usable = lte.USABLE_TBS_BITS[int(sounding), category]
    order = lte.MODULATION_ORDER[category]
    return Table(order, lte.TBS_BITS, usable, lte.IS_LEGAL_WIDTH, lte.MAX_CODE_RATE)


@cache
def nr_table(data_symbols: int, qam256: bool = False, transform_precoding: bool = False) -> Table:
    name = nr.table_name(qam256, transform_precoding)
    blocks, order = nr.blocks(name, data_symbols), nr.MCS_TABLES[name].modulation_order
    tbs_bits = blocks.tbs_bits
    # DFT-s-OFDM has LTE's widths (TS 38.211, 6.3.1.4).
    is_legal = lte.IS_LEGAL_WIDTH if transform_precoding else np.arange(len(tbs_bits)) > 0
    return Table(order, tbs_bits, tbs_bits * blocks.is_usable, is_legal, nr.MAX_CODE_RATE)


def table_of(cell: pb.Cell, user: pb.User) -> Table:
    if not cell.HasField("nr"):
        return lte_table(cell.sounding_subframe, user.ue_category)
    symbols = cell.nr.num_symbols or nr.SYMBOLS_PER_SLOT
    symbols -= cell.nr.num_dmrs_symbols or nr.DEFAULT_DMRS_SYMBOLS
    return nr_table(symbols, user.mcs_table == pb.MCS_TABLE_QAM256, cell.nr.transform_precoding)
