"""A contender without a grant joins a candidate, or takes the place of one of its members."""

from ulsched.compiled.jit import kernel
from ulsched.solvers.candidates.candidate import UNKNOWN, remove_member
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.solution import Solution
from ulsched.solvers.refined.local.draft import Draft, withdraw
from ulsched.solvers.refined.local.moves.stretch import vacate
from ulsched.solvers.refined.local.rng import Rng, below, chance
from ulsched.solvers.refined.local.tuning import NOBODY_COMES, SECOND_LEAVES


@kernel
def replace(contenders: Contenders, solution: Solution, draft: Draft, rng: Rng, index: int) -> bool:
    candidate = withdraw(solution, draft, index)
    vacate(contenders, draft, rng, 0)
    if candidate.size and chance(rng, SECOND_LEAVES):
        remove_member(candidate, below(rng, candidate.size))
        draft.vacancies[0] += below(rng, 2)
    elif candidate.value == UNKNOWN and chance(rng, NOBODY_COMES):
        draft.vacancies[0] = 0
    return True
