"""The transmissions of all cells in one TTI."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ulsched.model.limits import MAX_RBS


class Pusch(NamedTuple):
    start: int
    width: int
    mcs: int
    pilot: int  # The cyclic shift, or NR's port.


class Grants(NamedTuple):
    """Arrays of one length, ordered by cell, then first RB, then layer."""

    user: np.ndarray
    cell: np.ndarray
    start: np.ndarray
    width: np.ndarray
    mcs: np.ndarray
    layer: np.ndarray  # The place among the users of a chunk. SIC decodes 0 first.

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[int, ...]]) -> Self:
        """Each row has the fields in order, with any rising decode order for the layer."""
        table = np.array(rows, np.int64).reshape(-1, len(cls._fields))
        user, cell, start, _, _, order = table.T
        grants = cls(*np.ascontiguousarray(table[np.lexsort([user, order, start, cell])].T))
        chunk = grants.cell * MAX_RBS + grants.start
        return grants._replace(layer=np.arange(len(chunk)) - np.searchsorted(chunk, chunk))
