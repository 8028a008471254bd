"""How a grant reaches a UE: PDCCH locations, the RIV, pilots and the PHICH. CCEs are bit masks."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from ulsched.radio.nr import tables as nr
from ulsched.v1 import scheduler_pb2 as pb

# Locations at each aggregation level (TS 36.213, table 9.1.1-1).
_OWN_LOCATIONS = {1: 6, 2: 6, 4: 2, 8: 2}
_COMMON_LOCATIONS = {4: 4, 8: 2}
_DEFAULT_LEVEL = 4
# For levels 8, 4, 2 and 1 (docs/model.md).
_LEVEL_FROM_DB = np.array([-0.1, 2.9, 5.9, 9.4], np.float32)
_HASH_FACTORS = 39827, 39829, 39839  # By the CORESET's id. LTE has the first.
_HASH_MODULUS = 65537

#: NR's DMRS ports for one to four users. The first two are in different CDM groups.
PORTS = (0,), (0, 2), (0, 1, 2), (0, 1, 2, 3)


def aggregation_level(downlink_sinr_db: np.ndarray | float, highest: int) -> np.ndarray:
    return np.minimum(16 >> np.digitize(downlink_sinr_db, _LEVEL_FROM_DB), highest)


def _seed(rnti: int, tti: int, coreset_id: int = 0) -> int:
    return rnti * pow(_HASH_FACTORS[coreset_id % 3], tti + 1, _HASH_MODULUS) % _HASH_MODULUS


@lru_cache(maxsize=1 << 17)
def _lte_locations(
    rnti: int, level: int, subframe: int, num_cces: int, common: bool
) -> tuple[int, ...]:
    """TS 36.213, 9.1.1."""
    seed, slots = _seed(rnti, subframe), num_cces // level
    indices = [seed + m for m in range(_OWN_LOCATIONS[level])]
    indices += range(_COMMON_LOCATIONS.get(level, 0) if common else 0)
    return tuple((2**level - 1) << level * (index % slots) for index in indices if slots)


def _nr_locations(rnti: int, level: int, coreset: pb.Coreset, num_cces: int) -> tuple[int, ...]:
    """TS 38.213, 10.1."""
    seed, slots = _seed(rnti, coreset.slot, coreset.id), num_cces // level
    count = (coreset.num_candidates or nr.DEFAULT_NUM_CANDIDATES)[level.bit_length() - 1]
    indices = [seed + m * num_cces // (level * count) for m in range(count)]
    return tuple((2**level - 1) << level * (index % slots) for index in indices if slots)


def hashed(rnti: int, level: int, control: pb.ControlChannel, is_nr: bool) -> tuple[int, ...]:
    if is_nr:
        return _nr_locations(rnti, level, control.coreset, control.num_cces)
    common = control.use_common_search_space
    return _lte_locations(rnti, level, control.subframe, control.num_cces, common)


def locations(user: pb.User, control: pb.ControlChannel, is_nr: bool) -> Sequence[int]:
    space = user.search_space
    if space.candidates:
        return [mask(candidate) for candidate in space.candidates]
    level = space.aggregation_level
    if not level and space.HasField("downlink_sinr_db"):
        level = int(aggregation_level(space.downlink_sinr_db, 16 if is_nr else 8))
    return hashed(user.rnti, level or _DEFAULT_LEVEL, control, is_nr)


def first_free(candidates: Iterable[int], taken: int) -> int:
    """0 if there is none."""
    for location in candidates:
        if not location & taken:
            return location
    return 0


def mask(pdcch: pb.Pdcch) -> int:
    return (2**pdcch.aggregation_level - 1) << pdcch.first_cce


def occupied(control: pb.ControlChannel) -> int:
    return sum([1 << cce for cce in set(control.occupied_cces)])


def phich(num_groups: int, start: int, shift: int) -> tuple[int, int]:
    """Group and sequence (TS 36.213, 9.1.2). Without groups it tells a chunk's shifts apart."""
    if not num_groups:
        return start, shift
    return (start + shift) % num_groups, (start // num_groups + shift) % 8


def riv(num_rbs: int, start: int, width: int) -> int:
    """How a PDCCH names a chunk (TS 36.213, 8.1; TS 38.214, 6.1.2.2.2)."""
    if width - 1 <= num_rbs // 2:
        return num_rbs * (width - 1) + start
    return num_rbs * (num_rbs - width + 1) + num_rbs - 1 - start
