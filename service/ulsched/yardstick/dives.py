"""Good schedules quickly: fix a candidate of the LP, solve the LP of what is left, and so on.

Each step prices the candidates anew, so a dive finds those that look poor at the first prices.
"""

from time import monotonic

import numpy as np
from scipy import sparse

from ulsched.yardstick.model import Model
from ulsched.yardstick.packing import Packing
from ulsched.yardstick.relaxation import TOLERANCE, lp_model
from ulsched.yardstick.solution import Selection

_MAX_CANDIDATES = 100_000
_MAX_TOTAL_RBS = 11_000_000  # Binds only on carriers wider than LTE's.
_COLUMNS_A_ROUND = 100


class Dives:
    def __init__(self, relaxed: Model, ranked: np.ndarray, ceilings: np.ndarray) -> None:
        """Dives from the solved LP `relaxed`, among the first of the candidates `ranked`.

        No schedule that holds a candidate is worth more than its entry in `ceilings`.
        """
        self.program = relaxed.program
        self.supply_shares = relaxed.shares[0]
        count = self.program.table.count_within(ranked[:_MAX_CANDIDATES], _MAX_TOTAL_RBS)
        self.candidates = ranked[:count]
        self.matrix = self.program.columns(self.candidates)
        self.load_rows = np.append(self.program.knapsack_rows, self.program.slice_rows)
        self.loads = self.matrix[self.load_rows].toarray()
        self.ceilings = ceilings[: len(self.candidates)]
        self.rng = np.random.default_rng(0)
        #: Marks every candidate that had a share in some LP.
        self.seen = np.zeros(self.program.table.values.size, bool)

    def improve(self, best: Selection, deadline: float) -> Selection:
        """Dives until `deadline`, each time from a random part of `best` or from nothing."""
        while monotonic() < deadline:
            packing = Packing(self.program, self.supply_shares)
            kept = self.rng.choice([0, 0.25, 0.5])
            for candidate in best.candidates:
                if self.rng.random() < kept:
                    packing.take(candidate)
            value = best.weighted_bits(self.program)
            self._dive(packing, value)
            if packing.selection.weighted_bits(self.program) > value:
                best = packing.selection
        return best

    def _dive(self, packing: Packing, target: float) -> None:
        """Extends `packing` for as long as the LP says that it might beat `target`."""
        program, matrix = self.program, self.matrix
        indices = np.arange(len(self.candidates))
        alive = self.ceilings > target
        while True:
            closed = (packing.room == 0) & (program.capacity > 0)
            alive &= closed @ matrix == 0
            for loads, room in zip(self.loads, packing.room[self.load_rows], strict=True):
                alive &= loads[indices] <= room
            if not alive.any():
                return
            indices, matrix = indices[alive], matrix[:, alive]
            candidates = self.candidates[indices]
            model, profits = self._relax(packing.room, candidates, matrix)
            supply_shares, shares = model.shares
            self.seen[model.candidates[shares > TOLERANCE]] = True
            slack = packing.selection.weighted_bits(program) + model.weighted_bits - target
            if slack <= TOLERANCE * target or shares.max() <= TOLERANCE:
                return
            odds = np.maximum(shares, 0) * program.table.values.ravel()[model.candidates]
            chosen = self.rng.choice(model.candidates, p=odds / odds.sum())
            packing.supply_order = np.argsort(-supply_shares, kind="stable").tolist()
            packing.take(chosen)
            alive = (program.unit * profits > -slack) & (candidates != chosen)

    def _relax(
        self, room: np.ndarray, candidates: np.ndarray, matrix: sparse.csc_array
    ) -> tuple[Model, np.ndarray]:
        model = lp_model(self.program, room)
        values = self.program.table.values.ravel()[candidates] / self.program.unit
        entering = self.seen[candidates]
        entering[:_COLUMNS_A_ROUND] = True
        absent = ~entering
        while entering.any():
            model.add(candidates[entering])
            model.solve()
            profits = values - model.prices @ matrix
            gaining = np.flatnonzero(absent & (profits > TOLERANCE))
            entering = np.zeros_like(absent)
            entering[gaining[np.argsort(-profits[gaining])[:_COLUMNS_A_ROUND]]] = True
            absent &= ~entering
        return model, profits
