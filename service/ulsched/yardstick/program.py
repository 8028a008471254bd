"""The table's constraints as rows `A x <= capacity`.

The paper gives each user a virtual user for each PDCCH location. Here a candidate instead creates
a demand, which a column of its own meets with one location: the same LP, up to 36 times smaller.
Cyclic shifts meet the demand for PHICH resources in the same way.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ulsched.checker.control import open_shifts, phich, search_space
from ulsched.yardstick.table import Table


class Supply(NamedTuple):
    """A column that meets one unit of the row `demand` and takes the rows `resources`."""

    demand: int
    resources: list[int]
    choice: range | int  # The CCEs of a location, or a cyclic shift.


class Program:
    def __init__(self, table: Table) -> None:
        self.table = table
        #: Values are divided by this, because HiGHS's tolerances are absolute.
        self.unit = float(table.values.max(initial=0)) or 1.0
        self.capacity = np.zeros(0)
        self.supplies: list[Supply] = []

        self.rb_rows = self._add_rows(np.ones(table.request.cell.num_rbs))
        groups = [link.user.exclusion_group or -link.user.rnti for link in table.links]
        distinct, indices = np.unique(groups, return_inverse=True)
        self.group_rows = self._add_rows(np.ones(len(distinct)))[indices]
        self.knapsack_rows = self._add_rows(table.room)
        self.slice_rows = self._add_rows(table.slice_room)
        self.pdcch_rows = self._add_pdcch()  # By user.
        self.phich_rows = self._add_phich()  # By first RB.
        self._members = _incidence(table.sets, len(table.links))

    def columns(self, candidates: np.ndarray) -> sparse.csc_array:
        """[row, candidate]"""
        table, chunks = self.table, self.table.chunks
        set_of, chunk_of = np.divmod(candidates, len(chunks.starts))
        starts, widths = chunks.starts[chunk_of], chunks.widths[chunk_of]
        each = np.repeat(np.arange(len(candidates)), widths)
        rbs = np.arange(len(each)) + (starts + widths - np.cumsum(widths))[each]
        owners, users = self._members[set_of].nonzero()
        parts = [(self.rb_rows[rbs], each, np.ones(len(each)))]
        for rows in (
            self.group_rows[users],
            self.pdcch_rows[users],
            self.phich_rows[starts[owners]],
        ):
            parts.append((rows, owners, np.ones(len(users))))
        for row, loads in zip(
            self.knapsack_rows, table.loads[users, chunk_of[owners]].T, strict=True
        ):
            parts.append((np.full(len(users), row), owners, loads))
        slice_rbs = table.in_slice[set_of] * table.slice_rbs[chunk_of]
        holders, slices = slice_rbs.nonzero()
        parts.append((self.slice_rows[slices], holders, slice_rbs[holders, slices]))
        rows, columns, entries = map(np.concatenate, zip(*parts, strict=True))
        keep = (entries > 0) & np.isfinite(self.capacity)[rows]
        shape = (len(self.capacity), len(candidates))
        return sparse.csc_array((entries[keep], (rows[keep], columns[keep])), shape=shape)

    def supply_columns(self) -> sparse.csc_array:
        """[row, supply]"""
        taken = _incidence([supply.resources for supply in self.supplies], len(self.capacity))
        met = _incidence([[supply.demand] for supply in self.supplies], len(self.capacity))
        return (taken - met).T.tocsc()

    def profits(self, prices: np.ndarray) -> np.ndarray:
        """[set, chunk]: each candidate's value in units, less the price of the rows it takes."""
        table, (starts, widths) = self.table, self.table.chunks
        costs = table.loads @ prices[self.knapsack_rows] + prices[self.phich_rows[starts]]
        costs += (prices[self.group_rows] + prices[self.pdcch_rows])[:, None]
        rb_sums = np.append(0, np.cumsum(prices[self.rb_rows]))
        profits = table.values / self.unit - self._members @ costs
        profits -= rb_sums[starts + widths] - rb_sums[starts]
        if len(self.slice_rows):
            profits -= table.in_slice @ (table.slice_rbs * prices[self.slice_rows]).T
        profits[table.values == 0] = -np.inf
        return profits

    def _add_rows(self, capacity: np.ndarray) -> np.ndarray:
        self.capacity = np.append(self.capacity, capacity)
        return np.arange(len(self.capacity) - len(capacity), len(self.capacity))

    def _unlimited(self, count: int) -> np.ndarray:
        return np.repeat(self._add_rows(np.array([np.inf])), count)

    def _add_pdcch(self) -> np.ndarray:
        table, control = self.table, self.table.request.control_channel
        if not table.request.HasField("control_channel"):
            return self._unlimited(len(table.links))
        demands = self._add_rows(np.zeros(len(table.links)))
        cce_rows = self._add_rows(np.ones(control.num_cces))
        for demand, link in zip(demands, table.links, strict=True):
            for cces in filter(table.busy_cces.isdisjoint, search_space(table.request, link.user)):
                self.supplies.append(Supply(demand, cce_rows[cces].tolist(), cces))
        return demands

    def _add_phich(self) -> np.ndarray:
        request = self.table.request
        num_groups = request.control_channel.num_phich_groups
        if num_groups == 0:
            return self._unlimited(request.cell.num_rbs)
        demands = self._add_rows(np.zeros(request.cell.num_rbs))
        rows: dict[tuple[int, int], int] = {}
        for start, demand in enumerate(demands):
            for shift in open_shifts(request.control_channel, start, self.table.retransmitted):
                if (resource := phich(num_groups, start, shift)) not in rows:
                    (rows[resource],) = self._add_rows(np.ones(1))
                self.supplies.append(Supply(demand, [rows[resource]], shift))
        return demands


def _incidence(lists: list[list[int]], width: int) -> sparse.csr_array:
    """[list, width]: 1 at each index that a list holds."""
    indices = np.array([index for each in lists for index in each], np.int64)
    ends = np.cumsum([0, *map(len, lists)])
    return sparse.csr_array((np.ones(len(indices)), indices, ends), shape=(len(lists), width))
