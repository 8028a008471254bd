"""A candidate changes its width. Another makes up for it, and any between them slide."""

from ulsched.compiled.jit import kernel
from ulsched.model.problem import NOBODY
from ulsched.rates.chunks import Chunks
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.solution import Solution
from ulsched.solvers.refined.local.draft import Draft, place
from ulsched.solvers.refined.local.moves.stretch import (
    lay_down,
    nearby_width,
    vacate,
    withdraw_stretch,
)
from ulsched.solvers.refined.local.rng import Rng, below, chance
from ulsched.solvers.refined.local.tuning import (
    RESIZE_ACROSS,
    RESIZE_ALONE,
    RESIZE_REACH,
    RESIZE_VACATES,
)


@kernel
def resize(
    chunks: Chunks, contenders: Contenders, solution: Solution, draft: Draft, rng: Rng, index: int
) -> bool:
    count = 1 if chance(rng, RESIZE_ALONE) else 2 + chance(rng, RESIZE_ACROSS) * (1 + below(rng, 2))
    first_rb, end_rb = withdraw_stretch(solution, draft, rng, index, count)
    last = draft.size - 1
    at = last * below(rng, 2)
    resized = draft.candidates[at]
    place(resized, resized.start, nearby_width(chunks, rng, resized.width, RESIZE_REACH))
    if chance(rng, RESIZE_VACATES):
        vacate(contenders, draft, rng, last * below(rng, 2))
    return lay_down(contenders, draft, rng, first_rb, end_rb, last - at if last else NOBODY)
