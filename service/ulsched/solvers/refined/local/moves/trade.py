"""One candidate grows into the idle RBs beside it, and another, anywhere, shrinks by as much.

Where a slice's cap or a limit binds, RBs lie idle, and neither change would pay or fit alone.
"""

from ulsched.compiled.jit import kernel
from ulsched.rates.chunks import Chunks
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.solution import Solution, hole_end, hole_start
from ulsched.solvers.refined.local.draft import Draft, place, withdraw
from ulsched.solvers.refined.local.rng import Rng, below
from ulsched.solvers.refined.local.tuning import RESIZE_REACH


@kernel
def trade(
    chunks: Chunks, contenders: Contenders, solution: Solution, draft: Draft, rng: Rng, index: int
) -> bool:
    if solution.size < 2:
        return False
    other = below(rng, solution.size - 1)
    grown = solution.candidates[index]
    first_rb = hole_start(solution, grown.start)
    end_rb = hole_end(solution, grown.start + grown.width)
    steps = chunks.index_of[contenders.widest[end_rb - first_rb]] - chunks.index_of[grown.width]
    if steps == 0 or solution.candidates[other + (other >= index)].host:
        return False
    width = chunks.widths[chunks.index_of[grown.width] + 1 + below(rng, min(steps, RESIZE_REACH))]
    shrunk = withdraw(solution, draft, other + (other >= index))
    left = contenders.widest[max(shrunk.width - (width - grown.width), 0)]
    place(shrunk, shrunk.start + below(rng, 2) * (shrunk.width - left), left)
    start = first_rb + below(rng, end_rb - first_rb - width + 1)
    place(withdraw(solution, draft, index), start, width)
    return True
