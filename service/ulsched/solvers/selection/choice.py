"""Fills the pool: with every applicant if they fit, else by a rule of pre-selection."""

from ulsched.compiled.jit import inline, kernel
from ulsched.model.clock import Clock, alarm_after
from ulsched.model.problem import OWN_RULE, Problem
from ulsched.model.schedule import Fixed
from ulsched.rates.state import Rates
from ulsched.solvers.selection.applicants import Applicants, admit
from ulsched.solvers.selection.own_rule import Ranking, select_by_price
from ulsched.solvers.selection.pool_size import PoolSize, choose_pool_size
from ulsched.solvers.selection.published_rules import Preselection, select_by_rule

# Under a time budget, the share of the time left in which a published rule updates its gains.
_RULE_TIME_SHARE = 0.2


class Selection:
    sizes: PoolSize
    ranking: Ranking
    published: Preselection


@kernel
def choose_pool(
    problem: Problem,
    rates: Rates,
    fixed: Fixed,
    applicants: Applicants,
    work: Selection,
    clock: Clock,
    may_shrink: bool,
) -> None:
    """With `may_shrink`, a deadline that is near makes the pool smaller."""
    sizes = work.sizes
    choose_pool_size(problem, applicants, clock, clock.deadline_ns * may_shrink, sizes)
    applicants.pool_size = 0
    if applicants.num_viable <= sizes.wanted:
        _admit_all(problem, applicants, sizes.wanted)
    elif problem.options.preselection_rule == OWN_RULE:
        select_by_price(problem, rates, applicants, fixed, work.ranking, clock, sizes)
    else:
        alarm_ns = alarm_after(clock, _RULE_TIME_SHARE)
        select_by_rule(problem, rates, applicants, work.published, clock, alarm_ns, sizes.wanted)


@inline
def has_time_for_pool(
    problem: Problem, applicants: Applicants, work: Selection, clock: Clock
) -> bool:
    """Whether no deadline would shrink it. If one would, the answer is cut short."""
    choose_pool_size(problem, applicants, clock, clock.deadline_ns, work.sizes)
    clock.cut_short |= work.sizes.hurried
    return not work.sizes.hurried


@inline
def _admit_all(problem: Problem, applicants: Applicants, size: int) -> None:
    """Users that cannot be scheduled only fill the places that are left."""
    spare = size - applicants.num_viable
    for at in range(applicants.count):
        index = applicants.user[at]
        if not applicants.obstacle[index]:
            admit(problem, applicants, index)
        elif spare > 0:
            admit(problem, applicants, index)
            spare -= 1
