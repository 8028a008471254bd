"""A candidate gives up RBs at one end, or has idle ones there, and a new set takes them."""

from ulsched.compiled.jit import kernel
from ulsched.model.problem import NOBODY, Problem
from ulsched.rates.chunks import Chunks
from ulsched.solvers.candidates.candidate import add_member, remove_member
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.solution import Solution
from ulsched.solvers.refined.local.draft import Draft, open_candidate, place
from ulsched.solvers.refined.local.moves.stretch import lay_down, swap_places, withdraw_stretch
from ulsched.solvers.refined.local.rng import Rng, below, chance
from ulsched.solvers.refined.local.tuning import SPLIT_TAKES_MEMBER


@kernel
def split(
    problem: Problem,
    chunks: Chunks,
    contenders: Contenders,
    solution: Solution,
    draft: Draft,
    rng: Rng,
    index: int,
) -> bool:
    first_rb, end_rb = withdraw_stretch(solution, draft, rng, index, 1)
    old = draft.candidates[0]
    most = contenders.widest[end_rb - first_rb - 1]
    if most == 0:
        return False
    # The lesser of two draws, as most newcomers need few RBs.
    num_widths = chunks.index_of[most] + 1
    width = chunks.widths[min(below(rng, num_widths), below(rng, num_widths))]
    set_size = contenders.max_set
    new = open_candidate(draft, first_rb, width, set_size)
    if old.size > 1 and chance(rng, SPLIT_TAKES_MEMBER):
        add_member(problem, contenders, new, remove_member(old, below(rng, old.size)))
        draft.vacancies[0], draft.vacancies[1] = 1, set_size - 1
    place(old, old.start, contenders.widest[min(end_rb - first_rb - width, old.width)])
    upwards = below(rng, 2)
    if not upwards:
        swap_places(draft, 0, 1)
    elastic = upwards if chance(rng, 0.5) else NOBODY
    return lay_down(contenders, draft, rng, first_rb, end_rb, elastic)
