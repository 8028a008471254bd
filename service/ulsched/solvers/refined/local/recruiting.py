"""Fills a draft's vacancies with favourites that look good on that chunk."""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.model.problem import Problem
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import add_member, may_join
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.ranking import take_highest
from ulsched.solvers.candidates.solution import count_usage
from ulsched.solvers.market.market import Market
from ulsched.solvers.refined.local.draft import Draft
from ulsched.solvers.refined.local.favourites import Favourites, charge, estimate
from ulsched.solvers.refined.local.tuning import (
    RECRUIT_CCE_SHARE,
    RECRUIT_LOAD_SHARE,
    RECRUIT_SLICE_SHARE,
)


@kernel
def recruit(
    problem: Problem,
    rates: Rates,
    contenders: Contenders,
    market: Market,
    favourites: Favourites,
    draft: Draft,
    at: int,
) -> bool:
    """For one candidate of a tallied draft. Returns whether anyone joined."""
    candidate, joined = draft.candidates[at], False
    set_size = candidate.size + draft.vacancies[at] + contenders.hosts[candidate.host].size
    estimate(problem, rates, favourites, candidate, set_size)
    if candidate.size:
        count_usage(problem, contenders, draft.usage, candidate, -1)
    shares = RECRUIT_CCE_SHARE, RECRUIT_LOAD_SHARE, RECRUIT_SLICE_SHARE
    charge(problem, contenders, market, favourites, draft.usage, candidate, shares)
    grants_left = contenders.max_grants - draft.usage.grants - candidate.size
    for _ in range(min(draft.vacancies[at], grants_left)):
        place, score = take_highest(favourites.score, favourites.size)
        who = favourites.contender[place]
        if score == -math.inf:
            break
        if may_join(contenders, candidate, who) and not _is_drafted(contenders, draft, who):
            add_member(problem, contenders, candidate, who)
            joined = True
    if candidate.size:
        count_usage(problem, contenders, draft.usage, candidate, 1)
    return joined


@inline
def _is_drafted(contenders: Contenders, draft: Draft, who: int) -> bool:
    group, drafted = contenders.items[who].group, False
    for at in range(draft.size):
        for member in range(draft.candidates[at].size):
            drafted |= contenders.items[draft.candidates[at].members[member]].group == group
    return drafted
