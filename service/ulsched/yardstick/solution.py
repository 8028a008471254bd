"""A schedule that the yardstick found."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ulsched.yardstick.program import Program

#: The relative gap within which a schedule counts as optimal.
OPTIMALITY_GAP = 1e-7


class Allocation(NamedTuple):
    """The decisions behind one first transmission."""

    rnti: int
    rbs: range
    tx_antenna: int
    cces: range | None  # None without a control channel.
    dmrs_cyclic_shift: int | None  # None without PHICH groups, where any distinct pilots do.


@dataclass(frozen=True)
class Solution:
    allocations: tuple[Allocation, ...]
    weighted_bits: float
    lp_bound: float
    #: No schedule is worth more. Branch and bound can bring it below `lp_bound`.
    upper_bound: float

    @property
    def proved(self) -> bool:
        """Whether the schedule is known to be optimal."""
        return self.upper_bound <= self.weighted_bits * (1 + OPTIMALITY_GAP)


class Selection(NamedTuple):
    """The columns of a feasible schedule."""

    candidates: Sequence[int]
    supplies: Sequence[int]

    def weighted_bits(self, program: Program) -> float:
        return float(sum(program.table.values.flat[each] for each in self.candidates))

    def solution(self, program: Program, lp_bound: float, upper_bound: float) -> Solution:
        table, choices = program.table, defaultdict[int, list](list)
        for supply in (program.supplies[index] for index in self.supplies):
            choices[supply.demand].append(supply.choice)
        allocations = []
        for candidate in self.candidates:
            row, chunk = divmod(candidate, len(table.chunks.starts))
            start, width = int(table.chunks.starts[chunk]), int(table.chunks.widths[chunk])
            for user, antenna in zip(table.sets[row], table.best_antennas(row, chunk), strict=True):
                demands = program.pdcch_rows[user], program.phich_rows[start]
                cces, shift = (choices[each].pop() if choices[each] else None for each in demands)
                rnti = table.links[user].user.rnti
                allocations.append(
                    Allocation(rnti, range(start, start + width), antenna, cces, shift)
                )
        allocations.sort(key=lambda each: (each.rbs.start, each.rnti))
        value = self.weighted_bits(program)
        return Solution(tuple(allocations), value, max(lp_bound, value), max(upper_bound, value))
