"""Two candidates exchange members, or all of them; or one hands a member to the other."""

from ulsched.compiled.jit import kernel
from ulsched.model.problem import NOBODY, Problem
from ulsched.solvers.candidates.candidate import add_member, may_join, most_members, remove_member
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.solution import Solution
from ulsched.solvers.refined.local.draft import Draft, place, withdraw
from ulsched.solvers.refined.local.rng import Rng, below, chance
from ulsched.solvers.refined.local.tuning import NEWCOMER_RETURNS, WHOLE_SETS


@kernel
def exchange(
    problem: Problem,
    contenders: Contenders,
    solution: Solution,
    draft: Draft,
    rng: Rng,
    index: int,
) -> bool:
    if solution.size < 2:
        return False
    other = below(rng, solution.size - 1)
    giver = withdraw(solution, draft, index)
    taker = withdraw(solution, draft, other + (other >= index))
    if chance(rng, WHOLE_SETS) and not (giver.host or taker.host):
        start, width = giver.start, giver.width
        place(giver, taker.start, taker.width)
        place(taker, start, width)
        return True
    given = remove_member(giver, below(rng, giver.size))
    member = below(rng, min(taker.size + 1, most_members(contenders, taker)))
    returned = remove_member(taker, member) if member < taker.size else NOBODY
    if returned == NOBODY or chance(rng, NEWCOMER_RETURNS):
        draft.vacancies[0] = 1
    elif may_join(contenders, giver, returned):
        add_member(problem, contenders, giver, returned)
    if not may_join(contenders, taker, given):
        return False
    add_member(problem, contenders, taker, given)
    return True
