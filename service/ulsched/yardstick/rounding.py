"""LP with rounding. The paper does not say how it rounds; this is the plainest way."""

import numpy as np

from ulsched.v1 import scheduler_pb2 as pb
from ulsched.yardstick.model import Model
from ulsched.yardstick.program import Program
from ulsched.yardstick.relaxation import TOLERANCE, relax
from ulsched.yardstick.solution import Selection, Solution
from ulsched.yardstick.table import Table


def round_lp(request: pb.ScheduleRequest, response: pb.ScheduleResponse | None = None) -> Solution:
    """Takes the LP's candidates by falling share while they fit, then the best others that do."""
    model, _ = relax(Program(Table(request, response)))
    return rounded(model).solution(model.program, model.weighted_bits, model.weighted_bits)


def rounded(model: Model) -> Selection:
    supply_shares, shares = model.shares
    packing = _Packing(model.program, np.argsort(-supply_shares, kind="stable").tolist())
    values = model.program.table.values.flat[model.candidates]
    for index in np.lexsort((-values, -shares.round(6))):
        if shares[index] > TOLERANCE:
            packing.take(model.candidates[index])
    while any(map(packing.take, packing.open_candidates())):
        pass
    return Selection(packing.candidates, packing.supplies)


class _Packing:
    def __init__(self, program: Program, supply_order: list[int]) -> None:
        self.program = program
        self.supply_order = supply_order
        self.room = program.capacity
        self.candidates: list[int] = []
        self.supplies: list[int] = []

    def take(self, candidate: int) -> bool:
        """Adds the candidate, with the first supplies that are free, if all of it fits."""
        room = self.room - self.program.columns(np.array([candidate])).toarray()[:, 0]
        supplies = []
        for index in self.supply_order:
            demand, resources, _ = self.program.supplies[index]
            if room[demand] < 0 and room[resources].all():
                room[demand] += 1
                room[resources] -= 1
                supplies.append(index)
        if (room < 0).any():
            return False
        self.room = room
        self.candidates.append(candidate)
        self.supplies += supplies
        return True

    def open_candidates(self) -> np.ndarray:
        """By falling value, those that fit unless their members' own supplies clash."""
        program, table = self.program, self.program.table
        closed = self.room == 0
        for supply in program.supplies:
            closed[supply.demand] &= not self.room[supply.resources].all()
        # An exhausted row gets a price that no candidate can pay.
        values = np.where(program.profits(2.0 * closed) >= 0, table.values, 0)
        for row in np.flatnonzero(values.any(axis=1)):
            values[row] *= table.fits(table.sets[row], self.room[program.knapsack_rows])
        candidates = np.flatnonzero(values)
        return candidates[np.argsort(-values.flat[candidates], kind="stable")]
