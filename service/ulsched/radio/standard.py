"""What the request's standard decides, in the terms of the searches."""

from typing import Any

from ulsched.compiled.jit import inline, kernel
from ulsched.model.limits import MAX_RBS
from ulsched.model.problem import Cell, Problem
from ulsched.radio.ladders import Ladders
from ulsched.radio.lte import ladders as lte_ladders
from ulsched.radio.lte import tables as lte


@inline
def most_rbs(cell: Cell) -> int:
    """Gaussian rates need no table."""
    return MAX_RBS if cell.gaussian else min(lte.WIDEST_CARRIER_RBS, MAX_RBS)


@kernel
def describe_carrier(cell: Cell) -> None:
    cell.elements_per_rb = lte.SUBCARRIERS_PER_RB * (lte.DATA_SYMBOLS - cell.sounding)
    for width in range(MAX_RBS + 1):
        cell.is_legal_width[width] = cell.any_width or lte.IS_LEGAL_WIDTH[width]


@inline
def choose_ladders(problem: Problem, ladders: Ladders) -> None:
    """Gives each user its `ladder`."""
    lte_ladders.set_ladders(problem, ladders)


def install_ladders(ladders: Any) -> None:
    """Takes the record as NumPy sees it. A copy here spares each kernel its own."""
    lte_ladders.install_tables(ladders)
