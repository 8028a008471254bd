"""The service's own pre-selection.

Users are ranked by what they gain in the market, which counts buffers, CCEs and interference
limits. A user drops in rank for a channel like those of the leaders, and waits for a second
round if those before it have taken its exclusion group or all its PDCCH locations.
"""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import copy_record
from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.compiled.simd import LANES, floats32, floats64, largest, load, maximum, store, total, where
from ulsched.model.cces import Cces, toggle
from ulsched.model.limits import MAX_USERS
from ulsched.model.problem import CHANNEL, RB_SLOTS, Problem
from ulsched.model.schedule import Schedule
from ulsched.rates.chunks import FULL_LOAD
from ulsched.rates.gram import products
from ulsched.rates.pool import admit, one_rb_load
from ulsched.rates.rows import Rates, bits_by_start
from ulsched.rates.sinr import power_share
from ulsched.rates.spreading import fill_alone
from ulsched.solvers.market import Market, enter, open_market, settle
from ulsched.solvers.pdcch import free_location
from ulsched.solvers.plan import NOBODY
from ulsched.solvers.preselection import best_beam
from ulsched.solvers.reasons import Applicants

_NUM_LEADERS = 6
# The part of its value that a user loses if its channel is parallel to every leader's.
_PAIRING_LOSS = 0.4
_TAKEN = -math.inf


class Crowd:
    """By place among the viable applicants."""

    cces: Cces
    beam: Annotated[Ints, MAX_USERS]
    score: Annotated[Floats, MAX_USERS]
    waiting: Annotated[Ints, MAX_USERS]
    bits: Annotated[Floats32, RB_SLOTS]


@kernel
def select_crowd(
    problem: Problem, rates: Rates, applicants: Applicants, fixed: Schedule, market: Market, crowd: Crowd, size: int
) -> None:
    """Admits `size` of the viable applicants."""
    _appraise(problem, rates, applicants, fixed, market, crowd, size)
    copy_record(crowd.cces, fixed.cces)
    num_waiting = 0
    while rates.pool.size < size and rates.pool.size + num_waiting < market.size:
        chosen, best = 0, _TAKEN
        for at in range(market.size):
            if crowd.score[at] > best:
                chosen, best = at, crowd.score[at]
        crowd.score[chosen], index = _TAKEN, applicants.viable[chosen]
        location = free_location(problem.users[index], crowd.cces)
        if location == NOBODY or _group_is_taken(problem, rates, index):
            crowd.waiting[num_waiting] = index
            num_waiting += 1
            continue
        toggle(crowd.cces, problem.users[index].locations[location].cces)
        admit(problem, rates.pool, index)
        if rates.pool.size <= _NUM_LEADERS and problem.cell.max_users_per_rb > 1:
            _penalise_lookalikes(problem, rates, applicants, market, crowd, chosen)
    for at in range(size - rates.pool.size):
        admit(problem, rates.pool, crowd.waiting[at])


@inline
def _appraise(
    problem: Problem, rates: Rates, applicants: Applicants, fixed: Schedule, market: Market, crowd: Crowd, size: int
) -> None:
    layers = max(min(problem.cell.max_users_per_rb, problem.cell.num_rx), 1)
    max_grants = min(problem.options.max_new_grants or size, size)
    open_market(problem, rates.chunks, market, fixed.cces, layers, max_grants)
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
                bits = _best_bits(problem, rates, fixed, crowd, index, crowd.beam[at], market.width[offer])
            market.worth[offer, at] = bits * max(problem.users[index].weight / heaviest, 1e-20)
            most = max(most, market.worth[offer, at])
    for offer in range(market.num_offers if most > 0.0 else 0):
        for at in range(market.size):
            market.worth[offer, at] /= most
    settle(problem, market)
    for at in range(market.size):
        surplus, worth = market.surplus[at], market.chosen_worth[at]
        # Those who would buy nothing follow, by the part of the cost that they could pay.
        crowd.score[at] = surplus if surplus > 0.0 else float(worth) / (worth - surplus + 1e-30) - 1.0


@inline
def _best_bits(problem: Problem, rates: Rates, fixed: Schedule, crowd: Crowd, index: int, beam: int, width: int) -> float:
    """The most that a user can send alone on a chunk of this width, within the limits."""
    user, chunks, end = problem.users[index], rates.chunks, problem.cell.num_rbs - width + 1
    share, best = power_share(user, width), floats32(0.0)
    fill_alone(rates.spreading, rates.link.beams.gain32[beam], share, 0, problem.cell.num_rbs)
    bits_by_start(problem, rates, user, width, crowd.bits, 0, end)
    for limit in range(problem.num_limits):
        most_rbs = FULL_LOAD / (share * one_rb_load(problem, fixed.used, user, limit))
        for start in range(0, end if most_rbs < width else 0, LANES):
            inside = load(chunks.overlap[limit], chunks.first[width] + start)
            store(crowd.bits, start, where(inside > most_rbs, 0.0, load(crowd.bits, start)))
    for start in range(0, end, LANES):
        best = maximum(best, load(crowd.bits, start))
    return largest(best)


@inline
def _group_is_taken(problem: Problem, rates: Rates, index: int) -> bool:
    group, taken = problem.users[index].exclusion_group, False
    for user in range(rates.pool.size if group else 0):
        taken |= problem.users[rates.pool.user[user]].exclusion_group == group
    return taken


@inline
def _penalise_lookalikes(
    problem: Problem, rates: Rates, applicants: Applicants, market: Market, crowd: Crowd, leader: int
) -> None:
    beams, gram = rates.link.beams, rates.link.gram
    for at in range(market.size if beams.estimate[applicants.viable[leader]] == CHANNEL else 0):
        # A user that empties its buffer, or would buy nothing, loses little to a partner.
        saturated = market.worth[market.num_offers - 1, at] == market.chosen_worth[at] == market.worth[max(market.num_offers - 2, 0), at]
        if crowd.score[at] < -0.2 or saturated:
            continue
        correlation = 1.0
        if beams.estimate[applicants.viable[at]] == CHANNEL:
            first = products(problem.cell, beams, gram, crowd.beam[leader], crowd.beam[at])
            apart, whole = floats64(0.0), floats64(0.0)
            for rb in range(0, problem.cell.num_rbs, LANES):
                apart += load(gram.determinant, first + rb)
                whole += load(beams.gain[crowd.beam[leader]], rb) * load(beams.gain[crowd.beam[at]], rb)
            correlation = 1.0 - total(apart) / max(total(whole), 1e-300)
        unit = market.chosen_worth[at] if market.surplus[at] > 0.0 else 1.0
        crowd.score[at] -= _PAIRING_LOSS / _NUM_LEADERS * correlation * unit
