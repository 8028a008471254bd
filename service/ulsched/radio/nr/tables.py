"""The PUSCH MCS, transport block sizes, carriers and buffer reports."""

import csv
import functools
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Integers = NDArray[np.int64]


def read_rows(name: str) -> list[dict[str, str]]:
    text = files("ulsched.radio.nr").joinpath("data", name).read_text()
    return list(csv.DictReader(text.splitlines()))


def _column(name: str, column: str) -> NDArray[np.float64]:
    return np.array([float(row[column] or "inf") for row in read_rows(name)])


SUBCARRIERS_PER_RB = 12
SYMBOLS_PER_SLOT = 14
LEAST_SYMBOLS = 4  # Mapping type A (TS 38.214, table 6.1.2.1-1).
MOST_DMRS_SYMBOLS = 4
DEFAULT_DMRS_SYMBOLS = 2  # Ours.
WIDEST_CARRIER_RBS = 275  # TS 38.211, 4.4.2.
MAX_CODE_RATE = 0.95  # TS 38.214, 5.1.3, for the downlink; common practice on the uplink.

#: Type 1 DMRS on single symbols: the CDM group of each port (TS 38.211, table 6.4.1.1.3-1).
CDM_GROUPS = (0, 0, 1, 1)

#: 45 groups of 6 RBs on 3 symbols, and 6 RBs for a CCE (TS 38.211, 7.3.2.2).
MOST_CCES = 135
AGGREGATION_LEVELS = (1, 2, 4, 8, 16)
DEFAULT_NUM_CANDIDATES = (4, 4, 2, 2, 1)  # Ours.

#: By subcarrier spacing in kHz and bandwidth in MHz (TS 38.101-1, table 5.3.2-1).
CARRIER_RBS = {
    (int(row["scs_khz"]), int(row["bandwidth_mhz"])): int(row["n_prb"])
    for row in read_rows("rb_counts.csv")
}

#: Upper end of each level of a short and of a long buffer report; the last is infinite
#: (TS 38.321, tables 6.1.3.1-1 and -2).
SHORT_BSR_BYTES_UP_TO = _column("bsr_5bit.csv", "bytes_up_to")
LONG_BSR_BYTES_UP_TO = _column("bsr_8bit.csv", "bytes_up_to")

_SMALL_TBS_BITS = _column("tbs_small.csv", "tbs_bits")  # TS 38.214, table 5.1.3.2-1.
_LARGEST_SMALL_BITS = 3824
_MOST_ELEMENTS_PER_RB = 156


class McsTable(NamedTuple):
    """By MCS. The reserved ones, which give only a modulation, are left out."""

    modulation_order: Integers
    code_rate: NDArray[np.float64]


def _mcs_table(name: str) -> McsTable:
    rows = [row for row in read_rows("pusch_mcs.csv") if row["mcs_table"] == name]
    return McsTable(
        np.array([int(row["modulation_order"]) for row in rows]),
        np.array([float(row["rate_x1024"]) / 1024 for row in rows]),
    )


#: TS 38.214, tables 5.1.3.1-1, 5.1.3.1-2 and 6.1.4.1-1.
MCS_TABLES = {name: _mcs_table(name) for name in ("qam64", "qam256", "tp_qam64")}


def table_name(qam256: bool, transform_precoding: bool) -> str:
    """TS 38.214, 6.1.4.1."""
    return "qam256" if qam256 else "tp_qam64" if transform_precoding else "qam64"


def tbs_bits(
    elements_per_rb: ArrayLike,
    num_rbs: ArrayLike,
    order: ArrayLike,
    code_rate: ArrayLike,
    layers: ArrayLike = 1,
) -> Integers:
    """TS 38.214, 6.1.4.2 and 5.1.3.2. Rates are binary fractions, so floats are exact here."""
    elements = np.minimum(elements_per_rb, _MOST_ELEMENTS_PER_RB) * np.asarray(num_rbs)
    info = elements * np.asarray(code_rate) * np.asarray(order) * np.asarray(layers)

    step = np.maximum(8, _power_of_two_below(info) / 64)
    small = np.minimum(step * np.floor(info / step), _LARGEST_SMALL_BITS)
    small = _SMALL_TBS_BITS[np.searchsorted(_SMALL_TBS_BITS, small)]

    step = _power_of_two_below(np.maximum(info - 24, 1)) / 32
    with_crc = np.maximum(3840, step * np.floor((info - 24) / step + 0.5)) + 24
    blocks = np.where(with_crc > 8424 + 24, np.ceil(with_crc / 8424), 1)
    blocks = np.where(np.less_equal(code_rate, 0.25), np.ceil(with_crc / 3816), blocks)
    large = 8 * blocks * np.ceil(with_crc / (8 * blocks)) - 24
    return np.where(info <= _LARGEST_SMALL_BITS, small, large).astype(np.int64)


def _power_of_two_below(value: ArrayLike) -> NDArray[np.float64]:
    return np.ldexp(0.5, np.frexp(value)[1])


class Blocks(NamedTuple):
    """[RBs, MCS]. Row 0 repeats row 1."""

    tbs_bits: Integers
    num_code_blocks: Integers
    bits_with_crcs: Integers
    coded_bits: Integers

    @property
    def is_usable(self) -> NDArray[np.bool_]:
        """Whether the code rate allows it, without control bits."""
        return self.bits_with_crcs <= MAX_CODE_RATE * self.coded_bits


@functools.cache
def blocks(table: str, data_symbols: int) -> Blocks:
    """The transport blocks of one of `MCS_TABLES`, and their code blocks (TS 38.212, 6.2)."""
    order, rate = MCS_TABLES[table]
    widths = np.maximum(np.arange(WIDEST_CARRIER_RBS + 1), 1)[:, None]
    tbs = tbs_bits(SUBCARRIERS_PER_RB * data_symbols, widths, order, rate)
    with_crc = tbs + np.where(tbs > _LARGEST_SMALL_BITS, 24, 16)
    # Base graph 2 has the shorter blocks. What it takes at higher rates always fits one.
    longest = np.where(rate <= 0.25, 3840, 8448)
    count = np.where(with_crc > longest, -(-with_crc // (longest - 24)), 1)
    coded = SUBCARRIERS_PER_RB * data_symbols * widths * order
    found = Blocks(tbs, count, with_crc + 24 * count * (count > 1), coded)
    for array in found:
        array.flags.writeable = False
    return found
