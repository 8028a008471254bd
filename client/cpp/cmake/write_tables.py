"""Writes what the C++ bookkeeper needs of the service's tables into the folder that is named."""

import sys
from pathlib import Path

import numpy as np

from ulsched.model import limits
from ulsched.radio.lte import link as lte_link
from ulsched.radio.lte import tables as lte
from ulsched.radio.nr import link as nr_link
from ulsched.radio.nr import tables as nr

BOTH = False, True
NR_TABLES = "qam64", "qam256", "tp_qam64"
NR_DATA_SYMBOLS = range(1, nr.SYMBOLS_PER_SLOT)
NR_WIDTHS = range(nr.WIDEST_CARRIER_RBS + 1)

CONSTANTS = {
    "kMaxRnti": limits.MAX_RNTI,
    "kLteRbs": lte.WIDEST_CARRIER_RBS,
    "kLteNumMcs": lte.NUM_MCS,
    "kNumCategories": lte.NUM_CATEGORIES,
    "kNrRbs": nr.WIDEST_CARRIER_RBS,
    "kSymbolsPerSlot": nr.SYMBOLS_PER_SLOT,
    "kLeastSymbols": nr.LEAST_SYMBOLS,
    "kMostDmrsSymbols": nr.MOST_DMRS_SYMBOLS,
    "kDefaultDmrsSymbols": nr.DEFAULT_DMRS_SYMBOLS,
    "kQam64": NR_TABLES.index("qam64"),
    "kQam256": NR_TABLES.index("qam256"),
    "kPrecodedQam64": NR_TABLES.index("tp_qam64"),
}


def nr_thresholds_db(table: str, data_symbols: int) -> np.ndarray:
    """Padded to the longest table."""
    found = nr_link.built_in_thresholds_db(table, data_symbols)
    return np.pad(found, ((0, 0), (0, lte.NUM_MCS - found.shape[1])))


def nr_top_mcs(table: str, data_symbols: int) -> list[int]:
    return [int(nr_link.usable_tbs_bits(table, data_symbols, n).argmax()) for n in NR_WIDTHS]


def arrays() -> list[tuple[str, str, np.ndarray]]:
    """Each one's name, what it is indexed by, and its values."""
    lte_db = [[lte_link.built_in_thresholds_db(s, qam) for qam in BOTH] for s in BOTH]
    nr_db = [[nr_thresholds_db(table, n) for n in NR_DATA_SYMBOLS] for table in NR_TABLES]
    tops = [[nr_top_mcs(table, n) for n in NR_DATA_SYMBOLS] for table in NR_TABLES]
    counts = [len(nr.MCS_TABLES[table].code_rate) for table in NR_TABLES]
    return [
        ("kHas64Qam", "category", lte.HAS_64QAM),
        ("kLteThresholdsDb", "sounding, 64QAM, RBs and MCS", np.array(lte_db)),
        ("kLteLevelBytes", "level", np.array(lte.BSR_BYTES_UP_TO, float)),
        ("kNrNumMcs", "table", np.array(counts)),
        ("kNrThresholdsDb", "table, data symbols less one, RBs and MCS", np.array(nr_db)),
        ("kNrTopMcs", "table, data symbols less one and RBs", np.array(tops)),
        ("kNrShortLevelBytes", "level", nr.SHORT_BSR_BYTES_UP_TO),
        ("kNrLongLevelBytes", "level", nr.LONG_BSR_BYTES_UP_TO),
    ]


def braced(array: np.ndarray) -> str:
    if array.ndim == 1:
        text = ", ".join(repr(value).lower() for value in array.tolist())
        return "{" + text.replace("inf", "HUGE_VAL") + "}"
    return "{" + ",\n".join(braced(row) for row in array) + "}"


def source(first_line: str, lines: list[str]) -> str:
    opening = [f"// Written by {Path(__file__).name}.", first_line, "#include <cmath>"]
    return "\n".join([*opening, "namespace ulsched {", "namespace detail {", *lines, "}", "}", ""])


def write(folder: Path) -> None:
    """The values are apart from the header, so that they are compiled once."""
    declared = [f"constexpr int {name} = {value};" for name, value in CONSTANTS.items()]
    defined = []
    for name, indices, array in arrays():
        kind = {"b": "bool", "f": "double"}.get(array.dtype.kind, "unsigned char")
        variable = f"const {kind} {name}" + "".join(f"[{size}]" for size in array.shape)
        declared.append(f"extern {variable};  // By {indices}.")
        defined.append(f"{variable} = {braced(array)};")
    (folder / "tables.h").write_text(source("#pragma once", declared))
    (folder / "tables.cc").write_text(source('#include "tables.h"', defined))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
