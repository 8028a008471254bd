"""NR's tables of ladders: one for each MCS table and each number of data symbols."""

from typing import Any

import numpy as np

from ulsched.compiled.jit import inline
from ulsched.radio.ladders import install_table
from ulsched.radio.nr.link import built_in_thresholds_db
from ulsched.radio.nr.tables import MAX_CODE_RATE, MCS_TABLES, SYMBOLS_PER_SLOT, blocks, table_name

_NAMES = list(MCS_TABLES)
_MOST_DATA_SYMBOLS = SYMBOLS_PER_SLOT - 1
NUM_TABLES = len(_NAMES) * _MOST_DATA_SYMBOLS

# [256QAM, transform precoding]
_POSITIONS = np.array(
    [[_NAMES.index(table_name(qam256, dft)) for dft in (False, True)] for qam256 in (False, True)]
)
_NUM_MCS = np.array([len(table.code_rate) for table in MCS_TABLES.values()])[_POSITIONS]


@inline
def table_number(qam256: int, transform_precoding: int, data_symbols: int) -> int:
    return _POSITIONS[qam256, transform_precoding] * _MOST_DATA_SYMBOLS + data_symbols - 1


@inline
def num_mcs(qam256: int, transform_precoding: int) -> int:
    return _NUM_MCS[qam256, transform_precoding]


def install_tables(kinds: Any) -> None:
    for number in range(NUM_TABLES):
        kind, name = kinds[number], _NAMES[number // _MOST_DATA_SYMBOLS]
        data_symbols, order = number % _MOST_DATA_SYMBOLS + 1, MCS_TABLES[name].modulation_order
        sizes = blocks(name, data_symbols)
        kind["max_tbs_bits"], kind["max_code_rate"] = sizes.tbs_bits.max(), MAX_CODE_RATE
        kind["modulation_order"][: len(order)] = order
        thresholds_db = built_in_thresholds_db(name, data_symbols)
        install_table(kind, thresholds_db, sizes.tbs_bits, sizes.bits_with_crcs, sizes.is_usable)
