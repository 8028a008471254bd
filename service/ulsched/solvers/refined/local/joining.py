"""Fills the places that retransmissions offer, each with the contender that gains most there."""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.simd import store
from ulsched.model.clock import Clock, rings
from ulsched.model.problem import NOBODY, Problem
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import add_member, may_join
from ulsched.solvers.candidates.ceilings import ceiling_of
from ulsched.solvers.candidates.contender import Contenders
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.ranking import take_highest
from ulsched.solvers.candidates.seats import can_seat
from ulsched.solvers.candidates.solution import has_grant
from ulsched.solvers.refined.local.draft import begin, dismiss, hosted_copy
from ulsched.solvers.refined.local.search import Search, gain_if_feasible, make_if_no_worse

# Once time is up, this many contenders are still tried for each place.
_HURRIED_TRIES = 4


@kernel
def fill_hosts(
    problem: Problem, rates: Rates, instance: Instance, search: Search, clock: Clock
) -> None:
    for host in range(1, instance.contenders.num_hosts + 1):
        for _ in range(instance.contenders.hosts[host].places):
            who = _best_joiner(problem, rates, instance, search, clock, host)
            if who == NOBODY or not _draft_join(problem, instance.contenders, search, host, who):
                break
            make_if_no_worse(problem, rates, instance, search)


@inline
def _best_joiner(
    problem: Problem, rates: Rates, instance: Instance, search: Search, clock: Clock, host: int
) -> int:
    """One that has a grant would give it up."""
    contenders, solution = instance.contenders, search.solution
    for who in range(contenders.size):
        index = solution.index_of[contenders.items[who].group]
        search.hope[who] = ceiling_of(instance.ceilings, who, rates.chunks.num_widths + host - 1)
        if index != NOBODY:
            search.hope[who] -= solution.candidates[index].value / solution.candidates[index].size
    store(search.hope, contenders.size, -math.inf)
    best, best_gain, tries = NOBODY, 0.0, 0
    while tries < _HURRIED_TRIES or not rings(clock, clock.deadline_ns):
        who, hope = take_highest(search.hope, contenders.size)
        if hope <= best_gain:
            break
        has_seat = has_grant(contenders, solution, who) or can_seat(problem, solution.seats, who)
        if has_seat and _draft_join(problem, contenders, search, host, who):
            gain, tries = gain_if_feasible(problem, rates, instance, search, best_gain), tries + 1
            if gain > best_gain:
                best, best_gain = who, gain
    return best


@kernel
def _draft_join(
    problem: Problem, contenders: Contenders, search: Search, host: int, who: int
) -> bool:
    begin(search.draft)
    dismiss(contenders, search.solution, search.draft, contenders.items[who].group)
    candidate = hosted_copy(contenders, search.solution, search.draft, host)
    if not may_join(contenders, candidate, who):
        return False
    add_member(problem, contenders, candidate, who)
    return True
