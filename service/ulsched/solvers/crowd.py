"""The service's own pre-selection.

Users are ranked by their value over their cost at the market's prices, which count buffers, RBs,
CCEs and interference limits. A user drops in rank for a channel like those of the leaders, and
if those before it have taken its exclusion group or all its PDCCH locations.
"""

from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Floats, Ints
from ulsched.compiled.simd import (
    LANES,
    floats64,
    load,
    total,
)
from ulsched.model.cces import Cces, toggle
from ulsched.model.clock import Clock
from ulsched.model.limits import MAX_USERS
from ulsched.model.problem import CHANNEL, Problem
from ulsched.model.schedule import Schedule
from ulsched.rates.alone import bits_alone
from ulsched.rates.gram import products
from ulsched.rates.pool import admit
from ulsched.rates.rows import Rates
from ulsched.solvers.market import (
    COARSE,
    FINE,
    RBS,
    Market,
    best_ratios,
    enter,
    open_market,
    settle,
)
from ulsched.solvers.pdcch import free_location
from ulsched.solvers.plan import NOBODY
from ulsched.solvers.pool_size import PoolSize
from ulsched.solvers.preselection import best_beam
from ulsched.solvers.reasons import Applicants

_NUM_LEADERS = 6
# The part of its value that a user loses if its channel is parallel to every leader's.
_PAIRING_LOSS = 0.1
# Each grant is charged this part of the band, so that the larger of two like users wins.
_OVERHEAD = 0.012
# A user gets a chunk this far from its average one towards its best.
_LUCK = 0.4
_DEMOTION = 0.85
_HEDGE = 0.4
_TAKEN = -1.0
# Under this part of a leader's score, a user is too far behind for pairing to matter.
_FAR_BEHIND = 0.4


class Crowd:
    """By place among the viable applicants."""

    cces: Cces
    beam: Annotated[Ints, MAX_USERS]
    score: Annotated[Floats, MAX_USERS]
    demoted: Annotated[Ints, MAX_USERS]


@kernel
def select_crowd(
    problem: Problem,
    rates: Rates,
    applicants: Applicants,
    fixed: Schedule,
    market: Market,
    crowd: Crowd,
    clock: Clock,
    sizes: PoolSize,
) -> None:
    _appraise(problem, rates, applicants, fixed, market, crowd, sizes)
    buyers = 0
    for at in range(market.size):
        buyers += market.surplus[at] > 0.0
    needed = min(buyers + buyers // 2, market.size)
    size = min(max(sizes.wanted, needed), sizes.most)
    clock.cut_short |= sizes.hurried and needed >= size
    best_ratios(problem, market, _OVERHEAD * market.price[RBS], crowd.score)
    for at in range(market.size):
        # The prices are only a guess; a user that makes much of one RB is safe at any of them.
        crowd.score[at] *= market.worth[0, at] ** _HEDGE
        crowd.demoted[at] = 0
    copy_record(crowd.cces, fixed.cces)
    while rates.pool.size < size:
        chosen, best = 0, _TAKEN
        for at in range(market.size):
            if crowd.score[at] > best:
                chosen, best = at, crowd.score[at]
        index = applicants.viable[chosen]
        location = free_location(problem.users[index], crowd.cces)
        if not crowd.demoted[chosen] and (
            location == NOBODY or _group_is_taken(problem, rates, index)
        ):
            crowd.score[chosen], crowd.demoted[chosen] = best * _DEMOTION, 1
            continue
        if not crowd.demoted[chosen]:
            toggle(crowd.cces, problem.users[index].locations[location].cces)
        crowd.score[chosen] = _TAKEN
        admit(problem, rates.pool, index)
        if rates.pool.size <= _NUM_LEADERS and problem.cell.max_users_per_rb > 1:
            _penalise_lookalikes(problem, rates, applicants, market, crowd, chosen, best)


@inline
def _appraise(
    problem: Problem,
    rates: Rates,
    applicants: Applicants,
    fixed: Schedule,
    market: Market,
    crowd: Crowd,
    sizes: PoolSize,
) -> None:
    layers = max(min(problem.cell.max_users_per_rb, problem.cell.num_rx), 1)
    max_grants = min(problem.options.max_new_grants or sizes.most, sizes.most)
    open_market(
        problem,
        rates.chunks,
        market,
        fixed.cces,
        layers,
        max_grants,
        COARSE if sizes.hurried else FINE,
    )
    heaviest = most = 0.0
    for at in range(applicants.num_viable):
        heaviest = max(heaviest, problem.users[applicants.viable[at]].weight)
    for at in range(applicants.num_viable):
        index = applicants.viable[at]
        enter(problem, market, fixed.used, index)
        crowd.beam[at], bits = best_beam(problem, rates, index), 0.0
        for offer in range(market.num_offers):
            # A wider chunk is no use to a user that empties its buffer.
            if bits < problem.users[index].buffer_bits:
                best, mean = bits_alone(
                    problem, rates, fixed.used, index, crowd.beam[at], market.width[offer]
                )
                bits = mean + _LUCK * (best - mean)
            market.worth[offer, at] = bits * max(problem.users[index].weight / heaviest, 1e-20)
            most = max(most, market.worth[offer, at])
    for offer in range(market.num_offers if most > 0.0 else 0):
        for at in range(market.size):
            market.worth[offer, at] /= most
    settle(problem, market)


@inline
def _group_is_taken(problem: Problem, rates: Rates, index: int) -> bool:
    group, taken = problem.users[index].exclusion_group, False
    for user in range(rates.pool.size if group else 0):
        taken |= problem.users[rates.pool.user[user]].exclusion_group == group
    return taken


@inline
def _penalise_lookalikes(
    problem: Problem,
    rates: Rates,
    applicants: Applicants,
    market: Market,
    crowd: Crowd,
    leader: int,
    score: float,
) -> None:
    beams, gram = rates.link.beams, rates.link.gram
    for at in range(market.size if beams.estimate[applicants.viable[leader]] == CHANNEL else 0):
        if crowd.score[at] < _FAR_BEHIND * score:
            continue
        correlation = 1.0
        if beams.estimate[applicants.viable[at]] == CHANNEL:
            first = products(problem.cell, beams, gram, crowd.beam[leader], crowd.beam[at])
            apart, whole = floats64(0.0), floats64(0.0)
            for rb in range(0, problem.cell.num_rbs, LANES):
                apart += load(gram.determinant, first + rb)
                whole += load(beams.gain[crowd.beam[leader]], rb) * load(
                    beams.gain[crowd.beam[at]], rb
                )
            correlation = 1.0 - total(apart) / max(total(whole), 1e-300)
        crowd.score[at] *= 1.0 - _PAIRING_LOSS / _NUM_LEADERS * correlation
