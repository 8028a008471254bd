"""A candidate takes over its neighbour's RBs, and perhaps one of its members."""

from ulsched.compiled.jit import kernel
from ulsched.model.problem import Problem
from ulsched.solvers.candidates.candidate import add_member, may_join, remove_member
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.solution import Solution
from ulsched.solvers.refined.local.draft import Draft
from ulsched.solvers.refined.local.moves.stretch import lay_down, withdraw_stretch
from ulsched.solvers.refined.local.rng import Rng, below, chance
from ulsched.solvers.refined.local.tuning import MERGE_ACROSS, MERGE_KEEPS_MEMBER


@kernel
def merge(
    problem: Problem,
    contenders: Contenders,
    solution: Solution,
    draft: Draft,
    rng: Rng,
    index: int,
) -> bool:
    first_rb, end_rb = withdraw_stretch(solution, draft, rng, index, 2 + chance(rng, MERGE_ACROSS))
    if draft.size < 2:
        return False
    at = (draft.size - 1) * below(rng, 2)
    kept, lost = draft.candidates[at], draft.candidates[draft.size - 1 - at]
    if chance(rng, MERGE_KEEPS_MEMBER):
        member = below(rng, min(kept.size + 1, contenders.max_set))
        if member < kept.size:
            remove_member(kept, member)
        joiner = lost.members[below(rng, lost.size)]
        if not may_join(contenders, kept, joiner):
            return False
        add_member(problem, contenders, kept, joiner)
    lost.width = 0
    return lay_down(contenders, draft, rng, first_rb, end_rb, at)
