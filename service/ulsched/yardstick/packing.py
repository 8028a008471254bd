"""A schedule under construction, feasible at every step."""

import numpy as np

from ulsched.yardstick.program import Program
from ulsched.yardstick.solution import Selection


class Packing:
    def __init__(self, program: Program, supply_shares: np.ndarray) -> None:
        self.program = program
        self.supply_order = np.argsort(-supply_shares, kind="stable").tolist()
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

    @property
    def selection(self) -> Selection:
        return Selection(self.candidates, self.supplies)
