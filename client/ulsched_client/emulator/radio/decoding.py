"""Decodes a TTI's transport blocks from the true channels and interference."""

from typing import NamedTuple

import numpy as np

from ulsched_client.emulator.carrier import Carrier, NrCarrier
from ulsched_client.emulator.radio import information, receiver
from ulsched_client.emulator.radio.air import Reception
from ulsched_client.emulator.radio.grants import Grants
from ulsched_client.emulator.radio.link_points import measured_thresholds_db, num_blocks
from ulsched_client.emulator.units import from_db

THRESHOLD_ERROR_RATE = 0.1


class Decoded(NamedTuple):
    """Both are [grant]."""

    ok: np.ndarray
    sinr: np.ndarray  # Linear, of this attempt alone.


def needed_sinr_db(carrier: Carrier, tti: int, grants: Grants, draws: np.ndarray) -> np.ndarray:
    """The SINR at which each block just decodes, given a uniform draw for each.

    Ours: the odds of an error are 1 to 9 at the threshold and fall tenfold in 1.25 / sqrt(RBs) dB.
    Of several code blocks each has its share of the RBs, and the draw is that of the unluckiest.
    """
    parts = num_blocks(carrier, grants.width, grants.mcs)
    draws = np.where(parts > 1, 1 - (1 - draws) ** (1 / parts), draws)
    odds = draws / (1 - draws) * (1 - THRESHOLD_ERROR_RATE) / THRESHOLD_ERROR_RATE
    thresholds_db = measured_thresholds_db(carrier, carrier.is_sounding(tti))
    below_db = _tenfold_db(grants, parts) * np.log10(odds)
    return thresholds_db[grants.width, grants.mcs] - below_db


def _tenfold_db(grants: Grants, parts: np.ndarray) -> np.ndarray:
    return 1.25 * (grants.width / parts) ** -0.5


def decode(
    carrier: Carrier,
    reception: Reception,
    grants: Grants,
    needed_db: np.ndarray,
    earlier_sinr: np.ndarray,
    sic: bool,
) -> Decoded:
    """The attempts of a block add up (Chase combining)."""
    needed, sinr = from_db(needed_db) - earlier_sinr, np.empty(len(earlier_sinr))
    whitened = list(map(receiver.whiten, reception.covariance_mw, reception.wanted))
    curves = np.empty((len(sinr), 0))
    if carrier.is_nr:
        orders = carrier.table.modulation_order[grants.mcs].tolist()
        curves = np.array(list(map(information.lost_bits, orders)))
    parts = num_blocks(carrier, grants.width, grants.mcs)
    tenfold_db = _tenfold_db(grants, parts)
    firsts = np.flatnonzero(grants.layer == 0)
    ends = np.append(firsts, len(sinr))[1:]
    chunks = np.transpose([firsts, ends, grants.cell[firsts], grants.start[firsts]])
    for (first, end, cell, start), width in zip(
        chunks.tolist(), grants.width[firsts].tolist(), strict=True
    ):
        own = slice(first, end)
        codes = receiver.Codes(curves[own], NrCarrier.data_symbols, parts[own], tenfold_db[own])
        receiver.decode_chunk(whitened[cell], start, width, codes, needed[own], sic, sinr[own])
    return Decoded(sinr >= needed, sinr)
