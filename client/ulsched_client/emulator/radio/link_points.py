"""The SINR for 10% block errors, interpolated from measured points.

It shares the points with the service and none of its fit, so an error in the fit shows as errors.
"""

from functools import cache

import numpy as np

from ulsched.radio.lte import link, tables
from ulsched_client.emulator.units import to_db

_MCS = np.arange(tables.NUM_MCS)
_ORDER = tables.MODULATION_ORDER[0]


@cache
def measured_thresholds_db(sounding: bool) -> np.ndarray:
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
