"""The SINR for 10% block errors, interpolated from measured points.

It shares the points with the service and none of its fit, so an error in the fit shows as errors.
"""

from functools import cache

import numpy as np

from ulsched.radio.lte import link, tables
from ulsched.radio.nr import link as nr_link
from ulsched.radio.nr import tables as nr
from ulsched_client.emulator.carrier import Carrier, NrCarrier
from ulsched_client.emulator.units import to_db

_MCS = np.arange(tables.NUM_MCS)
_ORDER = tables.MODULATION_ORDER[0]


def measured_thresholds_db(carrier: Carrier, sounding: bool = False) -> np.ndarray:
    """[RBs, MCS], of what `num_blocks` counts."""
    return _nr_thresholds_db() if carrier.is_nr else _lte_thresholds_db(sounding)


def num_blocks(carrier: Carrier, widths: np.ndarray, mcs: np.ndarray) -> np.ndarray:
    """The parts that fail apart: NR's points are of code blocks, and LTE's of whole grants."""
    return _nr_blocks().num_code_blocks[widths, mcs] if carrier.is_nr else np.ones_like(widths)


def _nr_blocks() -> nr.Blocks:
    return nr.blocks("qam64", NrCarrier.data_symbols)


@cache
def _nr_thresholds_db() -> np.ndarray:
    orders, blocks = nr.MCS_TABLES["qam64"].modulation_order, _nr_blocks()
    rates = blocks.bits_with_crcs / blocks.coded_bits
    sizes = blocks.bits_with_crcs / blocks.num_code_blocks
    return np.transpose(list(map(code_block_db, orders, rates.T, sizes.T)))


def code_block_db(order: int, code_rate: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """For NR's code blocks of so many bits with their CRC. Exact at each measured point.

    The gap to Shannon's limit is interpolated over 1 / sqrt(bits) among the points of one MCS, and
    then over the code rates of one modulation. Beyond the last point it is held.
    """
    points = _nr_points()[_nr_points()[:, 0] == order]
    gap_db, measured_rates = np.zeros(np.shape(bits)), np.unique(points[:, 1])
    for rate in measured_rates:
        sizes, known_db = points[points[:, 1] == rate][::-1, 2:].T
        curve_db = np.interp(bits**-0.5, sizes**-0.5, known_db - _shannon_db(order * rate))
        gap_db += np.interp(code_rate, measured_rates, measured_rates == rate) * curve_db
    return _shannon_db(order * code_rate) + gap_db


_nr_points = cache(nr_link.measured_points)


@cache
def _lte_thresholds_db(sounding: bool) -> np.ndarray:
    """[RBs, MCS], for UEs with 64QAM and no control bits. Exact at each measured point.

    The gap to Shannon's limit is interpolated over the bits per resource element among the points
    of one width and modulation, and then over 1 / sqrt(RBs). Beyond the last point it is held.
    """
    points = link.measured_points()
    points = points[(points[:, 3] == 0) & (points[:, 4] == 1) & np.isfinite(points[:, 5])]
    mcs, widths, soundings = points[:, :3].astype(int).T
    known_bits = _bits_per_element(widths, mcs, soundings)
    known_gap_db = points[:, 5] - _shannon_db(known_bits)
    every_width = np.maximum(np.arange(len(tables.TBS_BITS)), 1)
    bits = _bits_per_element(every_width[:, None], _MCS, np.array(sounding))

    gap_db, measured_widths = np.zeros(bits.shape), np.unique(widths)[::-1]
    for width in measured_widths:
        share = np.interp(every_width**-0.5, measured_widths**-0.5, measured_widths == width)
        for order in np.unique(_ORDER):
            alike = np.flatnonzero((widths == width) & (_ORDER[mcs] == order))
            alike, columns = alike[np.argsort(known_bits[alike])], order == _ORDER
            curve_db = np.interp(bits[:, columns], known_bits[alike], known_gap_db[alike])
            gap_db[:, columns] += share[:, None] * curve_db
    return _shannon_db(bits) + gap_db


def _bits_per_element(widths: np.ndarray, mcs: np.ndarray, sounding: np.ndarray) -> np.ndarray:
    return tables.BITS_WITH_CRCS[widths, mcs] / link.resource_elements(widths, sounding)


def _shannon_db(bits_per_element: np.ndarray) -> np.ndarray:
    return to_db(2**bits_per_element - 1)
