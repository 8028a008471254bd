"""NR's link model, of the form in `radio/link.py`.

The gap is fitted to `data/link_points.csv`: single code blocks on OCUDU's LDPC chain with 20
iterations, in AWGN and with ideal channel knowledge.
"""

import functools
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from ulsched.radio.link import (
    MAX_UCI_BITS,
    Array,
    least_sinr_db,
    raised_db,
    require_integer,
    share_left,
    terms_of_gap,
)
from ulsched.radio.nr import tables

#: In dB, for each of `gap_terms`.
GAP_COEFFICIENTS_DB = np.array(
    [1.163, 1.498, 2.458, 4.349, -0.377, -0.357, -1.189, -3.338, 2.077, 10.189]
)

#: Times the code rate, on top of the gap. The effective SINR misses fading within an RB, and
#: overrates a selective channel for a code with few bits to spare; and a decoder with a flooding
#: schedule needs a little more than OCUDU's. Set on Sionna's receiver (docs/sionna.md).
ALLOWANCE_DB = 0.15

#: Times the share of a grant's RBs that a code block misses. Under CP-OFDM code blocks fill symbol
#: after symbol, so with more of them than symbols, one may lie where the channel is weakest.
PART_OF_BAND_DB = 1.5

_BLOCK_ERRORS = 0.1


def gap_terms(order: ArrayLike, code_rate: ArrayLike, code_block_bits: ArrayLike) -> Array:
    return terms_of_gap((2, 4, 6, 8), order, code_rate, code_block_bits)


def code_block_db(order: ArrayLike, code_rate: ArrayLike, code_block_bits: ArrayLike) -> Array:
    """The threshold of one code block. Its bits and its rate include the CRC."""
    gap_db = (gap_terms(order, code_rate, code_block_bits) * GAP_COEFFICIENTS_DB).sum(axis=-1)
    allowance_db = ALLOWANCE_DB * np.asarray(code_rate)
    return least_sinr_db(np.multiply(order, code_rate)) + gap_db + allowance_db


def waterfall_db(bits_per_element: ArrayLike, code_block_bits: ArrayLike) -> Array:
    """The standard deviation of the SINR at which a code block decodes.

    It is that of the normal approximation to the capacity of short blocks.
    """
    bits = np.asarray(bits_per_element, float)
    nats = np.sqrt((1 - 4**-bits) * bits / np.asarray(code_block_bits))
    return 10 / np.log(10) * nats / (1 - 2**-bits)


def _deviations_more(num_code_blocks: tables.Integers) -> Array:
    """What each of several code blocks needs, for all to pass as often as one did."""
    passes = (1 - _BLOCK_ERRORS) ** (1 / np.arange(1, num_code_blocks.max() + 1))
    deviations = np.array([NormalDist().inv_cdf(share) for share in passes])
    return deviations[num_code_blocks - 1] - deviations[0]


@functools.cache
def built_in_thresholds_db(table: str, data_symbols: int) -> Array:
    """[RBs, MCS] without control bits: finite and never decreasing. Row 0 repeats row 1."""
    order, blocks = tables.MCS_TABLES[table].modulation_order, tables.blocks(table, data_symbols)
    rate = blocks.bits_with_crcs / blocks.coded_bits
    bits = blocks.bits_with_crcs / blocks.num_code_blocks
    more_db = _deviations_more(blocks.num_code_blocks) * waterfall_db(order * rate, bits)
    if table != "tp_qam64":  # The table for 256QAM serves both waveforms.
        more_db += PART_OF_BAND_DB * np.maximum(1 - data_symbols / blocks.num_code_blocks, 0)
    thresholds_db = code_block_db(order, rate, bits) + more_db
    # On few symbols the smallest block overfills a low MCS, which must not hold up higher ones.
    thresholds_db = np.where(blocks.is_usable, thresholds_db, -np.inf)
    lowest_db = np.where(np.isfinite(thresholds_db), thresholds_db, np.inf).min(-1, keepdims=True)
    thresholds_db = np.maximum.accumulate(np.maximum(thresholds_db, lowest_db), axis=-1)
    thresholds_db.flags.writeable = False
    return thresholds_db


def usable_tbs_bits(
    table: str, data_symbols: int, num_rbs: int, uci_weighted_bits: int = 0
) -> tables.Integers:
    """By MCS: the TBS, or 0 if the code rate with control bits rules it out."""
    blocks = tables.blocks(table, data_symbols)
    bits = blocks.bits_with_crcs[num_rbs]
    room = tables.MAX_CODE_RATE * blocks.coded_bits[num_rbs] * share_left(bits, uci_weighted_bits)
    return np.where(bits <= room, blocks.tbs_bits[num_rbs], 0)


def nr_mcs_thresholds_db(
    num_rbs: int,
    *,
    qam256: bool = False,
    transform_precoding: bool = False,
    num_symbols: int = tables.SYMBOLS_PER_SLOT,
    num_dmrs_symbols: int = tables.DEFAULT_DMRS_SYMBOLS,
    uci_weighted_bits: int = 0,
) -> Array:
    """As `mcs_thresholds_db`, for NR: 29 values for 64QAM under CP-OFDM, and otherwise 28."""
    require_integer("num_rbs", num_rbs, 1, tables.WIDEST_CARRIER_RBS)
    require_integer("num_symbols", num_symbols, tables.LEAST_SYMBOLS, tables.SYMBOLS_PER_SLOT)
    most_dmrs_symbols = min(tables.MOST_DMRS_SYMBOLS, num_symbols - 1)
    require_integer("num_dmrs_symbols", num_dmrs_symbols, 1, most_dmrs_symbols)
    require_integer("uci_weighted_bits", uci_weighted_bits, 0, MAX_UCI_BITS)
    table, symbols = tables.table_name(qam256, transform_precoding), num_symbols - num_dmrs_symbols
    share = share_left(tables.blocks(table, symbols).bits_with_crcs[num_rbs], uci_weighted_bits)
    return raised_db(built_in_thresholds_db(table, symbols)[num_rbs], share)


def measured_points(source: str = "ocudu_20_iterations") -> Array:
    """Rows of modulation order, nominal code rate, bits of the code block, and dB."""
    columns = "modulation_order", "rate_x1024", "code_block_bits", "sinr_db"
    rows = [row for row in tables.read_rows("link_points.csv") if row["source"] == source]
    points = np.unique([[float(row[name]) for name in columns] for row in rows], axis=0)
    return points / (1, 1024, 1, 1)
