"""Formulas of the control channels: search spaces, cyclic shifts and PHICH."""

import itertools

import numpy as np

from ulsched.compiled.jit import inline
from ulsched.radio.lte.tables import DMRS_SHIFTS

NUM_SHIFTS = 8

# TS 36.213, 9.1.1: A to the power of one more than the subframe, modulo D.
_SEED_MODULUS = 65537
_SEED_FACTORS = np.array([pow(39827, subframe + 1, _SEED_MODULUS) for subframe in range(10)])


def _gaps(choice: int) -> list[int]:
    shifts = sorted(DMRS_SHIFTS[field] for field in range(NUM_SHIFTS) if choice >> field & 1)
    return sorted(np.diff(shifts, append=shifts[0] + 12))


def shift_choices(size: int) -> list[int]:
    """The values of the DCI's shift field for so many users, as bit sets, widest apart first."""
    fields = itertools.combinations(range(NUM_SHIFTS), size)
    return sorted((sum(1 << field for field in each) for each in fields), key=_gaps, reverse=True)


#: By choice: its gaps, from the least on, as the digits of a number that grows with the spread.
SHIFT_SPREAD = np.array([0, *(np.polyval(_gaps(each), 13) for each in range(1, 1 << NUM_SHIFTS))])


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
def phich_resource(num_groups: int, start: int, shift: int) -> int:
    """Group and sequence of the acknowledgement, as one number (TS 36.213, 9.1.2)."""
    return (start + shift) % num_groups * NUM_SHIFTS + (start // num_groups + shift) % NUM_SHIFTS
