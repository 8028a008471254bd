"""Mends a draft that overfills an interference limit: the member that loads it most gives way."""

from ulsched.compiled.jit import kernel
from ulsched.model.problem import NOBODY, Problem
from ulsched.rates.chunks import FULL_LOAD, rbs_inside
from ulsched.rates.link import power_share
from ulsched.solvers.candidates.candidate import remove_member
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.refined.local.draft import Draft


@kernel
def relieve(problem: Problem, contenders: Contenders, draft: Draft) -> bool:
    """Takes a tallied draft. Returns whether it changed it."""
    limit = 0
    while limit < problem.num_limits and draft.usage.load[limit] <= FULL_LOAD:
        limit += 1
    if limit == problem.num_limits:
        return False
    host, culprit, heaviest = NOBODY, 0, draft.usage.load[limit] - FULL_LOAD
    for at in range(draft.size):
        candidate = draft.candidates[at]
        inside = rbs_inside(problem.limits[limit], candidate.start, candidate.width)
        for member in range(candidate.size):
            contender = contenders.items[candidate.members[member]]
            load = (
                contender.load[limit]
                * power_share(problem.users[contender.user], candidate.width)
                * inside
            )
            if load > heaviest:
                host, culprit, heaviest = at, member, load
    if host != NOBODY:
        remove_member(draft.candidates[host], culprit)
        draft.vacancies[host] += 1
    return host != NOBODY
