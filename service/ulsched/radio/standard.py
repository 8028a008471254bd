"""What the request's standard decides, in the terms of the searches."""

from typing import Any

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import lowest_bit
from ulsched.model.limits import MAX_RBS, MAX_USERS_PER_RB
from ulsched.model.problem import Cell, Control, User
from ulsched.radio.ladders import NUM_TABLES
from ulsched.radio.lte import control as lte_control
from ulsched.radio.lte import ladders as lte_ladders
from ulsched.radio.lte import tables as lte
from ulsched.radio.nr import control as nr_control
from ulsched.radio.nr import ladders as nr_ladders
from ulsched.radio.nr import tables as nr

DEFAULT_AGGREGATION_LEVEL = 4  # Ours.

# Ours: the least SINR of each level, for 1% missed grants on OpenAirInterface's published LTE
# curves. NR's larger grant has the same code rate on its larger CCE, and its last level gains
# 3 dB. As float32, like the field.
_LEVEL_DB = np.array([9.4, 5.9, 2.9, -0.1], np.float32)

_CHOICES = [
    choices(size)
    for choices in (lte_control.shift_choices, nr_control.port_choices)
    for size in range(1, MAX_USERS_PER_RB + 1)
]
#: The pilots that the users of a chunk may have, as bit sets. See `pilot_choices`.
PILOT_CHOICES = np.concatenate(_CHOICES)
_FIRST_CHOICE = np.cumsum([0, *map(len, _CHOICES)])

#: By LTE's choice: a number that grows with the distance between its pilots.
PILOT_SPREAD = lte_control.SHIFT_SPREAD
#: Only LTE acknowledges on a PHICH. An NR cell has no groups, so this is never asked of it.
phich_resource = lte_control.phich_resource


@inline
def most_rbs(cell: Cell) -> int:
    return min(nr.WIDEST_CARRIER_RBS if cell.is_nr else lte.WIDEST_CARRIER_RBS, MAX_RBS)


@inline
def most_cces(cell: Cell) -> int:
    return nr.MOST_CCES if cell.is_nr else lte.MOST_CCES


@kernel
def describe_carrier(cell: Cell) -> None:
    if not cell.is_nr:
        cell.data_symbols, cell.transform_precoding = lte.DATA_SYMBOLS - cell.sounding, 1
    cell.elements_per_rb = lte.SUBCARRIERS_PER_RB * cell.data_symbols
    any_width = cell.any_width or not cell.transform_precoding
    for width in range(MAX_RBS + 1):
        cell.is_legal_width[width] = any_width | lte.IS_LEGAL_WIDTH[width]  # NR's rule too.


@inline
def num_mcs(cell: Cell, mcs_table: int) -> int:
    return nr_ladders.num_mcs(mcs_table, cell.transform_precoding) if cell.is_nr else lte.NUM_MCS


@inline
def table_of(cell: Cell, mcs_table: int, category: int) -> int:
    """The number of a user's table of ladders."""
    if cell.is_nr:
        number = nr_ladders.table_number(mcs_table, cell.transform_precoding, cell.data_symbols)
        return lte_ladders.NUM_TABLES + number
    return lte_ladders.table_number(cell.sounding, category)


def install_ladders(ladders: Any) -> None:
    """Takes the record as NumPy sees it. A copy here spares each kernel its own."""
    lte_ladders.install_tables(ladders["kinds"])
    nr_ladders.install_tables(ladders["kinds"][lte_ladders.NUM_TABLES : NUM_TABLES])


@inline
def highest_level(cell: Cell) -> int:
    """Of the aggregation levels, which are the powers of two up to it."""
    return 16 if cell.is_nr else 8


@inline
def aggregation_level(cell: Cell, downlink_sinr_db: float) -> int:
    doublings = 0
    for least_db in _LEVEL_DB:
        doublings += downlink_sinr_db < least_db
    return min(1 << doublings, highest_level(cell))


@inline
def search_space(cell: Cell, control: Control, user: User, level: int) -> tuple[int, int]:
    """The seed of a user's own search space, and its number of locations."""
    if cell.is_nr:
        seed = nr_control.search_space_seed(user.rnti, control.coreset_id, control.slot)
        return seed, control.num_candidates[lowest_bit(level)] if level <= control.num_cces else 0
    seed = lte_control.search_space_seed(user.rnti, control.slot)
    return seed, lte_control.search_space_size(level, control.num_cces, False)


@inline
def search_space_cce(
    cell: Cell, control: Control, seed: int, size: int, index: int, level: int
) -> int:
    """The first CCE of one location."""
    if cell.is_nr:
        return nr_control.search_space_cce(seed, index, level, control.num_cces, size)
    return lte_control.search_space_cce(seed, index, level, control.num_cces)


@inline
def pilot_choices(cell: Cell, size: int) -> tuple[int, int]:
    """The part of `PILOT_CHOICES` for so many users, the farthest apart first."""
    at = cell.is_nr * MAX_USERS_PER_RB + size
    return _FIRST_CHOICE[at - 1], _FIRST_CHOICE[at]


@inline
def resource_indication_value(num_rbs: int, start: int, width: int) -> int:
    """TS 36.213, 8.1, and TS 38.214, 6.1.2.2.2."""
    if width - 1 <= num_rbs // 2:
        return num_rbs * (width - 1) + start
    return num_rbs * (num_rbs - width + 1) + num_rbs - 1 - start
