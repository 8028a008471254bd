"""A candidate moves past its neighbours, which slide into its place."""

from ulsched.compiled.jit import kernel
from ulsched.model.problem import NOBODY
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.solution import Solution
from ulsched.solvers.refined.local.draft import Draft
from ulsched.solvers.refined.local.moves.stretch import (
    lay_down,
    swap_places,
    vacate,
    withdraw_stretch,
)
from ulsched.solvers.refined.local.rng import Rng, below, chance
from ulsched.solvers.refined.local.tuning import REORDER_ACROSS, REORDER_VACATES


@kernel
def reorder(contenders: Contenders, solution: Solution, draft: Draft, rng: Rng, index: int) -> bool:
    count = 2 + chance(rng, REORDER_ACROSS) * (1 + below(rng, 2))
    first_rb, end_rb = withdraw_stretch(solution, draft, rng, index, count)
    last, upwards = draft.size - 1, below(rng, 2)
    for step in range(last):
        at = step if upwards else last - 1 - step
        swap_places(draft, at, at + 1)
    if chance(rng, REORDER_VACATES):
        vacate(contenders, draft, rng, below(rng, draft.size))
    return lay_down(contenders, draft, rng, first_rb, end_rb, NOBODY)
