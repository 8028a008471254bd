"""The service's own pre-selection.

Users are ranked by their value over their cost at the market's prices, which count buffers, RBs,
CCEs and interference limits. A user drops in the ranking for a channel like those of the leaders,
and if those before it have taken its exclusion group, its slice's RBs or all its PDCCH locations.
"""

from typing import Annotated

import numpy as np

from ulsched.compiled.bitsets import toggle
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record, lowest_bit
from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.compiled.simd import as_bits, floats32, floats64, largest, load, maximum, store, total
from ulsched.compiled.vector_type import LANES
from ulsched.model.cces import Cces
from ulsched.model.clock import Clock, alarm_after
from ulsched.model.limits import MAX_SLICES, MAX_USERS
from ulsched.model.problem import CHANNEL, NO_SLICE, NOBODY, Problem, User
from ulsched.model.schedule import Fixed
from ulsched.rates.gram import products
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.ceilings import Ceilings, find_ceilings, most_bits
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Contenders
from ulsched.solvers.candidates.seats import free_location
from ulsched.solvers.market.market import CCES, Market, least_cost, unit_price
from ulsched.solvers.market.tatonnement import settle_market
from ulsched.solvers.selection.applicants import Applicants, admit, list_antennas
from ulsched.solvers.selection.pool_size import PoolSize

# The first users in the pool, with which later ones should pair well.
_NUM_LEADERS = 6
# The part of its value that a user loses if its channel is parallel to every leader's.
_PAIRING_LOSS = 0.1
# Each grant is charged this part of the band, so that the larger of two like users wins.
_OVERHEAD = 0.012
# A reserve's score is multiplied by this, and reserves may outnumber the others by this many.
_DEMOTION, _SPARE_RESERVES = 0.7, 2
# The power of the worth of one RB in a user's score.
_HEDGE = 0.3
# A factor that puts a user behind all others, and the score of one that is in the pool.
_LAST, _TAKEN = 1e-100, -1.0
# Under this part of a leader's score, a user is too far behind for pairing to matter.
_FAR_BEHIND = 0.4
# A pool is ample when its users could take this much of the RBs, the CCEs or the grants.
_AMPLE = 1.5
# Search spaces collide, so it takes more users to fill the CCEs than their sizes suggest.
_SEATING_ODDS = 0.6
# Under a time budget, the share of the time left that the market may take.
_MARKET_TIME_SHARE = 0.15


class Ranking:
    # The pool so far: users that could all have a grant together, their CCEs, and the others.
    num_seated: int
    cces: Cces
    num_reserves: int
    #: By slice: the part of the band's RBs that its seated users could take.
    slice_demand: Annotated[Floats, MAX_SLICES]
    # By place among the viable applicants.
    contender: Annotated[Ints, MAX_USERS]
    score: Annotated[Floats, MAX_USERS + LANES]
    demotions: Annotated[Ints, MAX_USERS]
    #: By contender: its best ratio of value to cost, and the most that it makes of an RB.
    ratio: Annotated[Floats32, MAX_CONTENDERS]
    rb_value: Annotated[Floats32, MAX_CONTENDERS]
    market: Market
    contenders: Contenders
    ceilings: Ceilings


@kernel
def select_by_price(
    problem: Problem,
    rates: Rates,
    applicants: Applicants,
    fixed: Fixed,
    ranking: Ranking,
    clock: Clock,
    sizes: PoolSize,
) -> None:
    """Admits the wanted number of users, and more for as long as they leave the cell short."""
    _appraise(problem, rates, applicants, fixed, ranking, clock, sizes.most)
    copy_record(ranking.cces, fixed.schedule.cces)
    ranking.num_seated = ranking.num_reserves = 0
    for number in range(problem.num_slices):
        ranking.slice_demand[number] = 0.0
    rbs = cces = grants = 0.0
    users_per_rb = max(min(applicants.pool_set_size, problem.cell.num_rx), 1)
    rb_part = 1 / (users_per_rb * rates.chunks.num_open[1])
    weighs_pairing = applicants.pool_set_size > 1 and not clock.cut_short
    while applicants.pool_size < sizes.wanted or (
        applicants.pool_size < applicants.num_viable and max(rbs, cces, grants) < _AMPLE
    ):
        if applicants.pool_size == sizes.most:
            clock.cut_short |= sizes.hurried
            return
        chosen = _next_user(problem, rates, applicants, fixed, ranking)
        admit(problem, applicants, applicants.viable[chosen])
        if applicants.pool_size <= _NUM_LEADERS and weighs_pairing:
            _penalise_lookalikes(problem, rates, applicants, ranking, chosen)
        ranking.score[chosen] = _TAKEN
        # The wanted number of backlogged users is ample, but for rounding.
        who = ranking.contender[chosen]
        demand = min(
            _needed_rbs(problem, rates, ranking, who) * rb_part, _AMPLE / (sizes.wanted - 0.5)
        )
        rbs += demand
        number = problem.users[applicants.viable[chosen]].slice
        if number != NO_SLICE:
            ranking.slice_demand[number] += demand
        cces += ranking.market.level[who] * ranking.market.unit[CCES] * _SEATING_ODDS
        grants += 1 / (problem.options.max_new_grants or MAX_USERS)


@inline
def _highest_score(applicants: Applicants, ranking: Ranking) -> int:
    scores, first = floats64(_TAKEN), 0
    for at in range(0, applicants.num_viable, LANES):
        scores = maximum(load(ranking.score, at), scores)
    while not as_bits(load(ranking.score, first) == largest(scores)):
        first += LANES
    return first + lowest_bit(as_bits(load(ranking.score, first) == largest(scores)))


@inline
def _next_user(
    problem: Problem,
    rates: Rates,
    applicants: Applicants,
    fixed: Fixed,
    ranking: Ranking,
) -> int:
    """One whose group, slice or locations are taken is a reserve, and those must not pile up."""
    while True:
        at = _highest_score(applicants, ranking)
        user = problem.users[applicants.viable[at]]
        location = free_location(user, ranking.cces)
        is_crowded_out = _group_is_taken(problem, applicants, user) or _slice_is_taken(
            rates, fixed, ranking, user
        )
        if location != NOBODY and not is_crowded_out:
            toggle(ranking.cces, user.locations[location].cces)
            ranking.num_seated += 1
            return at
        if ranking.demotions[at] == 0:
            ranking.score[at] *= _DEMOTION
        elif (
            ranking.demotions[at] == 1
            and ranking.num_reserves > ranking.num_seated + _SPARE_RESERVES
        ):
            ranking.score[at] *= _LAST
        else:
            ranking.num_reserves += 1
            return at
        ranking.demotions[at] += 1


@inline
def _appraise(
    problem: Problem,
    rates: Rates,
    applicants: Applicants,
    fixed: Fixed,
    ranking: Ranking,
    clock: Clock,
    size: int,
) -> None:
    """Scores each viable applicant, on its best antenna, in a market with `size` grants at most."""
    contenders, ceilings, market = ranking.contenders, ranking.ceilings, ranking.market
    list_antennas(problem, rates, fixed, applicants, contenders)
    contenders.max_grants = min(contenders.max_grants, size)
    find_ceilings(problem, rates, contenders, ceilings)
    alarm_ns = alarm_after(clock, _MARKET_TIME_SHARE)
    settle_market(problem, rates.chunks, contenders, ceilings, market, clock, alarm_ns)
    for first in range(0, contenders.size, LANES):
        _find_ratios(problem, rates, ranking, first)
    who = 0
    for at in range(applicants.num_viable):
        ranking.score[at], ranking.demotions[at] = _TAKEN, 0
        for _ in range(problem.users[applicants.viable[at]].num_antennas):
            # The prices are only a guess; one that makes much of an RB is safe at any of them.
            score = np.float64(ranking.ratio[who]) * np.float64(ranking.rb_value[who]) ** _HEDGE
            if score > ranking.score[at]:
                ranking.score[at], ranking.contender[at] = score, who
            who += 1
    store(ranking.score, applicants.num_viable, _TAKEN)


@inline
def _find_ratios(problem: Problem, rates: Rates, ranking: Ranking, first: int) -> None:
    chunks, ceilings, market = rates.chunks, ranking.ceilings, ranking.market
    overhead = max(_OVERHEAD * market.rb_price * chunks.num_open[1], 1e-30)
    fees = load(market.level, first) * unit_price(market, CCES) + overhead
    ratio = rb_value = floats32(0.0)
    for width_index in range(ceilings.num_rising[first >> 3]):
        width, value = (
            chunks.widths[width_index],
            load(ceilings.value[first >> 3], width_index * LANES),
        )
        ratio = maximum(value / (least_cost(problem, ceilings, market, first, width) + fees), ratio)
        rb_value = maximum(value / width, rb_value)
    store(ranking.ratio, first, ratio)
    store(ranking.rb_value, first, rb_value)


@inline
def _needed_rbs(problem: Problem, rates: Rates, ranking: Ranking, who: int) -> int:
    """The RBs that empty its buffer, or the most that it may have."""
    contender = ranking.contenders.items[who]
    for width_index in range(rates.chunks.num_widths):
        if (
            most_bits(ranking.ceilings, who, width_index)
            >= problem.users[contender.user].buffer_bits
        ):
            return rates.chunks.widths[width_index]
    return contender.max_rbs


@inline
def _group_is_taken(problem: Problem, applicants: Applicants, user: User) -> bool:
    if user.exclusion_group:
        for at in range(applicants.pool_size):
            if problem.users[applicants.pool[at]].exclusion_group == user.exclusion_group:
                return True
    return False


@inline
def _slice_is_taken(rates: Rates, fixed: Fixed, ranking: Ranking, user: User) -> bool:
    if user.slice == NO_SLICE:
        return False
    part_of_band = fixed.slice_rbs_left[user.slice] / rates.chunks.num_open[1]
    return ranking.slice_demand[user.slice] >= _AMPLE * part_of_band


@inline
def _penalise_lookalikes(
    problem: Problem,
    rates: Rates,
    applicants: Applicants,
    ranking: Ranking,
    leader: int,
) -> None:
    channels, gram = rates.link.channels, rates.link.gram
    if channels.estimate[applicants.viable[leader]] != CHANNEL:
        return
    leader_channel = ranking.contenders.items[ranking.contender[leader]].channel
    for at in range(applicants.num_viable):
        if ranking.score[at] < _FAR_BEHIND * ranking.score[leader] or at == leader:
            continue
        correlation, channel = 1.0, ranking.contenders.items[ranking.contender[at]].channel
        if channels.estimate[applicants.viable[at]] == CHANNEL:
            first = products(problem.cell, channels, gram, leader_channel, channel)
            apart, whole = floats64(0.0), floats64(0.0)
            for rb in range(0, problem.cell.num_rbs, LANES):
                apart += load(gram.determinant, first + rb)
                whole += load(channels.gain[leader_channel], rb) * load(channels.gain[channel], rb)
            correlation = 1.0 - min(total(apart) / max(total(whole), 1e-300), 1.0)
        ranking.score[at] *= 1.0 - _PAIRING_LOSS / _NUM_LEADERS * correlation
