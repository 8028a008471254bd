"""What goes into a scheduler and what comes out, for all cells in one TTI."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ulsched.lte import tables


class Sounding(NamedTuple):
    tti: int
    channels: np.ndarray  # [user, rb, antenna], complex64.
    covariance_mw: np.ndarray  # [cell, rb, antenna, antenna], complex64.


class Retransmission(NamedTuple):
    start: int
    width: int
    mcs: int
    shift: int


class Knowledge(NamedTuple):
    """All that the eNBs know when they schedule a TTI. Arrays are [user]."""

    tti: int
    sounding: Sounding
    weights: np.ndarray
    offsets_db: np.ndarray
    buffer_bytes: np.ndarray | None  # None: always backlogged.
    retransmissions: dict[int, Retransmission]  # By user, rising.
    reserved_rbs: list[tuple[int, int]]
    occupied_cces: list[int] | None  # A bit mask for each cell. None: no PDCCH limit.


class Grants(NamedTuple):
    """Arrays of one length, ordered by cell, then first RB, then layer."""

    user: np.ndarray
    cell: np.ndarray
    start: np.ndarray
    width: np.ndarray
    mcs: np.ndarray
    shift: np.ndarray
    layer: np.ndarray  # The place among the users of a chunk. SIC decodes 0 first.

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[int, ...]]) -> Self:
        """Each row has the fields in order, with any rising decode order for the layer."""
        table = np.array(rows, np.int64).reshape(-1, len(cls._fields))
        grants = cls(*table[np.lexsort(table.T[[6, 2, 1]])].T)
        chunk = grants.cell * len(tables.TBS_BITS) + grants.start
        return grants._replace(layer=np.arange(len(chunk)) - np.searchsorted(chunk, chunk))

    @property
    def tbs_bits(self) -> np.ndarray:
        return tables.TBS_BITS[self.width, self.mcs]

    def by_rb(self) -> tuple[np.ndarray, np.ndarray]:
        """(grant, rb) for every RB of every grant."""
        grant = np.repeat(np.arange(len(self.user)), self.width)
        return grant, np.arange(len(grant)) - (self.width.cumsum() - self.width - self.start)[grant]


class Plan(NamedTuple):
    grants: Grants
    pdcch_blocked: int  # Users left out because none of their PDCCH locations was free.
