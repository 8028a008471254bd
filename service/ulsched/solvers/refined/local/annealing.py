"""Simulated annealing over feasible schedules, on exact metrics."""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.model.clock import Clock
from ulsched.model.problem import Problem
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import Incumbent
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.solution import is_within_limits, save
from ulsched.solvers.market.market import Market, wanted_index
from ulsched.solvers.refined.local.cooling import cool
from ulsched.solvers.refined.local.draft import begin, commit, tally
from ulsched.solvers.refined.local.favourites import note_grants
from ulsched.solvers.refined.local.moves.admit import admit
from ulsched.solvers.refined.local.moves.exchange import exchange
from ulsched.solvers.refined.local.moves.merge import merge
from ulsched.solvers.refined.local.moves.resize import resize
from ulsched.solvers.refined.local.moves.split import split
from ulsched.solvers.refined.local.recruiting import recruit
from ulsched.solvers.refined.local.rng import Rng, below, tolerated_loss
from ulsched.solvers.refined.local.search import Search, gain_of, hoped_gain
from ulsched.solvers.refined.local.tuning import (
    ADMIT_ODDS,
    EXCHANGE_ODDS,
    MERGE_ODDS,
    RESIZE_ODDS,
    SPLIT_ODDS,
)

_EXCHANGE, _RESIZE, _SPLIT, _MERGE, _ADMIT = range(5)


@kernel
def anneal(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    market: Market,
    search: Search,
    clock: Clock,
    goal: float,
    incumbent: Incumbent,
) -> None:
    """Runs the search's cooling from its solution, or until the incumbent reaches `goal`."""
    solution = search.solution
    note_grants(instance.contenders, solution, search.favourites)
    if solution.value > incumbent.value:
        save(solution, incumbent)
    while incumbent.value < goal and cool(search.cooling, clock):
        move = _draw_move(search.rng, search.extra_admits) if solution.size else _ADMIT
        proposed = _propose(problem, rates, instance, market, search, move)
        if proposed and _accept(problem, rates, instance, market, search):
            note_grants(instance.contenders, solution, search.favourites)
            if solution.value > incumbent.value:
                save(solution, incumbent)


@inline
def _draw_move(rng: Rng, extra_admits: int) -> int:
    odds = EXCHANGE_ODDS, RESIZE_ODDS, SPLIT_ODDS, MERGE_ODDS, ADMIT_ODDS
    draw, move = below(rng, sum(odds) + extra_admits), 0
    for each in odds:
        draw -= each
        move += draw >= 0
    return min(move, _ADMIT)


@inline
def _propose(
    problem: Problem, rates: Rates, instance: Instance, market: Market, search: Search, move: int
) -> bool:
    chunks, contenders = rates.chunks, instance.contenders
    solution, draft, rng = search.solution, search.draft, search.rng
    index, other = below(rng, max(solution.size, 1)), below(rng, max(solution.size, 1))
    if solution.candidates[other].width > solution.candidates[index].width:
        index = other  # More is at stake there.
    if contenders.num_hosts and move != _EXCHANGE and solution.candidates[index].host:
        move = _ADMIT  # The others would change its RBs.
    begin(draft)
    if move == _EXCHANGE:
        return exchange(problem, contenders, solution, draft, rng, index)
    if move == _RESIZE:
        return resize(chunks, contenders, solution, draft, rng, index)
    if move == _SPLIT:
        return split(problem, chunks, contenders, solution, draft, rng, index)
    if move == _MERGE:
        return merge(problem, contenders, solution, draft, rng, index)
    # Anyone may be drawn, but the odds fall with its place in the ranking.
    newcomer = search.ranking[below(rng, 1 + below(rng, contenders.size))]
    width = chunks.widths[wanted_index(market, newcomer)]
    return admit(problem, contenders, solution, draft, rng, newcomer, width)


@inline
def _accept(
    problem: Problem, rates: Rates, instance: Instance, market: Market, search: Search
) -> bool:
    """Completes the draft and makes it, if it gains or loses little. The cheap tests come first."""
    contenders, solution, draft = instance.contenders, search.solution, search.draft
    tolerance = tolerated_loss(search.rng, search.cooling.temperature)
    if hoped_gain(rates, instance, solution, draft) < -tolerance:
        return False
    tally(problem, contenders, solution, draft)
    for at in range(draft.size):
        if draft.vacancies[at] and is_within_limits(problem, contenders, draft.usage):
            recruit(problem, rates, contenders, market, search.favourites, draft, at)
    if not is_within_limits(problem, contenders, draft.usage):
        return False
    if gain_of(problem, rates, instance, solution, draft, -tolerance) == -math.inf:
        return False
    return commit(problem, contenders, solution, draft)
