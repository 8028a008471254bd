"""Formulas of the control channels: search spaces, RIV and PHICH."""

import numpy as np

from ulsched.compiled.jit import inline

DEFAULT_AGGREGATION_LEVEL = 4  # Ours.
NUM_SHIFTS = 8

# Ours: 1% missed grants on OpenAirInterface's published curves. As float32, like the field.
_LEVEL_1_DB, _LEVEL_2_DB, _LEVEL_4_DB = (float(np.float32(db)) for db in (9.4, 5.9, 2.9))

# TS 36.213, 9.1.1: A to the power of one more than the subframe, modulo D.
_SEED_MODULUS = 65537
_SEED_FACTORS = np.array([pow(39827, subframe + 1, _SEED_MODULUS) for subframe in range(10)])


@inline
def aggregation_level(downlink_sinr_db: float) -> int:
    if downlink_sinr_db >= _LEVEL_2_DB:
        return 1 if downlink_sinr_db >= _LEVEL_1_DB else 2
    return 4 if downlink_sinr_db >= _LEVEL_4_DB else 8


@inline
def search_space_seed(rnti: int, subframe: int) -> int:
    """Y of TS 36.213, 9.1.1. The common search space has 0."""
    return rnti * int(_SEED_FACTORS[subframe]) % _SEED_MODULUS


@inline
def search_space_size(level: int, num_cces: int, common: bool) -> int:
    """The number of distinct locations (TS 36.213, table 9.1.1-1)."""
    if common:
        return min(16, num_cces) // level if level >= 4 else 0
    return min(6 if level <= 2 else 2, num_cces // level)


@inline
def search_space_cce(seed: int, index: int, level: int, num_cces: int) -> int:
    """The first CCE of one location (TS 36.213, 9.1.1)."""
    return level * ((seed + index) % (num_cces // level))


@inline
def resource_indication_value(num_rbs: int, start: int, width: int) -> int:
    """TS 36.213, 8.1."""
    if width - 1 <= num_rbs // 2:
        return num_rbs * (width - 1) + start
    return num_rbs * (num_rbs - width + 1) + num_rbs - 1 - start


@inline
def phich_resource(num_groups: int, start: int, shift: int) -> int:
    """Group and sequence of the acknowledgement, as one number (TS 36.213, 9.1.2)."""
    return (start + shift) % num_groups * NUM_SHIFTS + (start // num_groups + shift) % NUM_SHIFTS
