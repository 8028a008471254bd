"""LTE's tables of ladders: one for each category without sounding, and then with it."""

from typing import Any

from ulsched.compiled.jit import inline
from ulsched.radio.ladders import install_table
from ulsched.radio.lte.link import built_in_thresholds_db
from ulsched.radio.lte.tables import (
    BITS_WITH_CRCS,
    HAS_64QAM,
    MAX_CODE_RATE,
    MAX_TBS_BITS,
    MODULATION_ORDER,
    NUM_CATEGORIES,
    NUM_MCS,
    TBS_BITS,
    USABLE_TBS_BITS,
)

NUM_TABLES = 2 * NUM_CATEGORIES


@inline
def table_number(sounding: int, category: int) -> int:
    return sounding * NUM_CATEGORIES + category


def install_tables(kinds: Any) -> None:
    for number in range(NUM_TABLES):
        kind, (sounding, category) = kinds[number], divmod(number, NUM_CATEGORIES)
        kind["max_tbs_bits"], kind["max_code_rate"] = MAX_TBS_BITS[category], MAX_CODE_RATE
        kind["modulation_order"][:NUM_MCS] = MODULATION_ORDER[category]
        thresholds_db = built_in_thresholds_db(bool(sounding), bool(HAS_64QAM[category]))
        is_usable = USABLE_TBS_BITS[sounding, category] > 0
        install_table(kind, thresholds_db, TBS_BITS, BITS_WITH_CRCS, is_usable)
