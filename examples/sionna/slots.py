"""Draws independent NR slots on Sionna's channel models, and makes their requests."""

from typing import NamedTuple

import numpy as np
import umi
from pusch import SUBCARRIER_HZ, SUBCARRIERS_PER_RB
from sionna.phy.channel import gen_single_sector_topology
from sionna.phy.channel.tr38901 import TDL

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import build_request

NUM_USERS = range(3, 11)
#: TR 38.901's urban micro-cell, and the conformance profiles of 30, 100 and 300 ns.
MODELS = ("UMi", "A30", "B100", "C300")
MCS_TABLES = (pb.MCS_TABLE_QAM64, pb.MCS_TABLE_QAM256)
CARRIER_RBS = (24, 38, 51)  # 10, 15 and 20 MHz.
#: The SNR after combining at which power control aims: the slot's, and a user's offset from it.
SLOT_SNR_DB = (0, 25)
USER_SNR_DB = (-5, 5)
#: For grants of many code blocks: 80 and 100 MHz, and users near the gNB.
WIDE_CARRIER_RBS, WIDE_SNR_DB = (217, 273, 273), (17, 30)


class Slot(NamedTuple):
    #: Amplitudes [user, subcarrier, antenna], with a mean power of 1 summed over the antennas.
    gains: np.ndarray
    #: The rest is by user.
    snr_db: np.ndarray
    #: On more RBs than this, a user's power runs out.
    full_power_rbs: np.ndarray
    mcs_tables: np.ndarray


def draw_paths(model: str, num_users: int, num_antennas: int) -> tuple[np.ndarray, np.ndarray]:
    """Amplitude gains [user, antenna, path] and delays in seconds [user, path]."""
    if model == "UMi":
        sector = umi.uplink_model()
        sector.set_topology(*gen_single_sector_topology(1, num_users, **umi.DROP))
        paths, delays_s = umi.draw_paths(sector, num_ttis=1)
        return paths[:, 0, :num_antennas, :, 0], delays_s[:, 0]
    tdl = TDL(model, carrier_frequency=umi.CARRIER_HZ, num_rx_ant=num_antennas)
    paths, delays_s = tdl(num_users, 1, 1.0)
    return paths[:, 0, :, 0, 0, :, 0].cpu().numpy(), delays_s[:, 0, 0].cpu().numpy()


def draw_gains(model: str, num_users: int, num_rbs: int, num_antennas: int) -> np.ndarray:
    paths, delays_s = draw_paths(model, num_users, num_antennas)
    frequencies_hz = SUBCARRIER_HZ * np.arange(num_rbs * SUBCARRIERS_PER_RB)
    phasors = np.exp(-2j * np.pi * delays_s[..., None] * frequencies_hz)
    gains = np.einsum("uap,ups->usa", paths, phasors)
    power = (abs(gains) ** 2).sum(axis=2).mean(axis=1)
    return gains / np.sqrt(power)[:, None, None]


def draw_slot(number: int, num_antennas: int, rng: np.random.Generator) -> Slot:
    """Slots take the models and the carriers in turn."""
    model, num_rbs = MODELS[number % len(MODELS)], CARRIER_RBS[number % len(CARRIER_RBS)]
    num_users = int(rng.choice(NUM_USERS))
    return Slot(
        draw_gains(model, num_users, num_rbs, num_antennas),
        rng.uniform(*SLOT_SNR_DB) + rng.uniform(*USER_SNR_DB, num_users),
        rng.uniform(4, num_rbs, num_users),
        rng.choice(MCS_TABLES, num_users),
    )


def draw_wide_slot(number: int, rng: np.random.Generator) -> Slot:
    """One or two users that have the power for the whole carrier."""
    model = MODELS[number % len(MODELS)]
    num_rbs = WIDE_CARRIER_RBS[number % len(WIDE_CARRIER_RBS)]
    num_users, num_antennas = rng.choice([(1, 1), (1, 2), (1, 4), (2, 4)]).tolist()
    return Slot(
        draw_gains(model, num_users, num_rbs, num_antennas),
        rng.uniform(*WIDE_SNR_DB, num_users),
        np.full(num_users, num_rbs),
        rng.choice(MCS_TABLES, num_users),
    )


def request_for(slot: Slot, users_per_rb: int, margin_db: float) -> pb.ScheduleRequest:
    """Full buffers, and fair weights: one over a user's rate alone. The noise is 0 dBm."""
    return build_request(
        slot.gains,
        axes="user subcarrier rx",
        radio="nr",
        mcs_table=slot.mcs_tables,
        weight=1 / np.log2(1 + 10 ** (slot.snr_db / 10)),
        max_rb_power_dbm=slot.snr_db,
        max_power_dbm=slot.snr_db + 10 * np.log10(slot.full_power_rbs),
        sinr_offset_db=-margin_db,
        max_users_per_rb=users_per_rb,
    )
