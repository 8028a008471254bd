"""Any contender gets a grant, at the cost of those that hold its CCEs, group or grant."""

from ulsched.compiled.jit import kernel
from ulsched.model.problem import NOBODY, Problem
from ulsched.solvers.candidates.candidate import add_member, may_join, most_members, remove_member
from ulsched.solvers.candidates.contender import Contenders, user_of
from ulsched.solvers.candidates.seats import CLOSED
from ulsched.solvers.candidates.solution import Solution, hole_end, hole_start, owner
from ulsched.solvers.refined.local.draft import (
    Draft,
    copy_of,
    dismiss,
    hosted_copy,
    open_candidate,
    withdraw,
)
from ulsched.solvers.refined.local.rng import Rng, below, chance
from ulsched.solvers.refined.local.tuning import ADMIT_IN_PLACE, ADMIT_REFILLS


@kernel
def admit(
    problem: Problem,
    contenders: Contenders,
    solution: Solution,
    draft: Draft,
    rng: Rng,
    newcomer: int,
    width: int,
) -> bool:
    """`width` is the one that the newcomer would like."""
    # One that has a grant may still move between free RBs and a retransmission's.
    if solution.seats.location[newcomer] != NOBODY and not contenders.num_hosts:
        return False
    dismiss(contenders, solution, draft, contenders.items[newcomer].group)
    number = below(rng, user_of(problem, contenders, newcomer).num_locations)
    location = user_of(problem, contenders, newcomer).locations[number]
    if solution.index_of[contenders.items[newcomer].group] == NOBODY:
        for cce in range(location.first_cce, location.first_cce + location.level):
            holder = solution.seats.holder[cce]
            if holder == CLOSED:
                return False
            if holder != NOBODY:
                dismiss(contenders, solution, draft, contenders.items[holder].group)
    if draft.size == 0 and 0 < contenders.max_grants == solution.usage.grants:
        emptier = withdraw(solution, draft, below(rng, solution.size))
        remove_member(emptier, below(rng, emptier.size))
    rb = below(rng, problem.cell.num_rbs)
    index = owner(solution, rb)
    if index == NOBODY:
        first_rb, end_rb = hole_start(solution, rb), hole_end(solution, rb)
        width = contenders.widest[min(width + below(rng, 2), end_rb - first_rb)]
        joined = open_candidate(draft, min(rb, end_rb - width), width, 0)
    elif contenders.num_hosts and contenders.host_at[rb]:
        joined = hosted_copy(contenders, solution, draft, contenders.host_at[rb])
    elif draft.size and (index == CLOSED or chance(rng, ADMIT_IN_PLACE)):
        joined = draft.candidates[0]
    elif index == CLOSED:
        return False
    else:
        joined = copy_of(solution, draft, index)
    if joined.size == most_members(contenders, joined):
        remove_member(joined, below(rng, joined.size))
    if not may_join(contenders, joined, newcomer):
        return False
    add_member(problem, contenders, joined, newcomer)
    for at in range(draft.num_withdrawn):
        has_lost = draft.candidates[at].size < solution.candidates[draft.withdrawn[at]].size
        draft.vacancies[at] = has_lost and chance(rng, ADMIT_REFILLS)
    return True
