"""The memory of the local search, and the value of a move."""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Floats32, Ints
from ulsched.compiled.vector_type import LANES
from ulsched.model.limits import MAX_RBS
from ulsched.model.problem import Problem
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import UNKNOWN, Incumbent
from ulsched.solvers.candidates.ceilings import Ceilings, ceiling_index, ceiling_of, most_bits
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Candidate
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.metrics import metric
from ulsched.solvers.candidates.seats import Seats
from ulsched.solvers.candidates.solution import Solution, is_within_limits
from ulsched.solvers.refined.local.cooling import Cooling
from ulsched.solvers.refined.local.draft import Draft, commit, tally
from ulsched.solvers.refined.local.favourites import Favourites
from ulsched.solvers.refined.local.packing import Packing
from ulsched.solvers.refined.local.rng import Rng
from ulsched.solvers.refined.local.room import Room
from ulsched.solvers.refined.local.tuning import HOPED_SHARE


class Tiling:
    attempts: int
    is_hurried: bool
    #: The hole that is being filled.
    first_rb: int
    end_rb: int
    #: Of the attempt at hand: the parts that it charges, and the running sum of its RB prices.
    load_share: float
    surplus_share: float
    rb_prices: Annotated[Floats, MAX_RBS + 1]
    best: Incumbent


class Search:
    rng: Rng
    #: Added to the odds of `admit`.
    extra_admits: int
    cooling: Cooling
    draft: Draft
    room: Room
    #: Scratch space for `settling.py`.
    starts: Annotated[Ints, MAX_RBS]
    tiling: Tiling
    solution: Solution
    favourites: Favourites
    #: All contenders, by falling `merit`.
    ranking: Annotated[Ints, MAX_CONTENDERS]
    merit: Annotated[Floats32, MAX_CONTENDERS]
    #: By contender: scratch space for `take_highest`.
    hope: Annotated[Floats32, MAX_CONTENDERS + LANES]
    packing: Packing
    packed: Seats


@inline
def ceiling_of_set(rates: Rates, ceilings: Ceilings, candidate: Candidate) -> float:
    ceiling, width_index = 0.0, ceiling_index(rates.chunks, candidate)
    for member in range(candidate.size):
        ceiling += ceiling_of(ceilings, candidate.members[member], width_index)
    return ceiling * (1 + 1e-6)


@inline
def hoped_gain(rates: Rates, instance: Instance, solution: Solution, draft: Draft) -> float:
    """What a draft is unlikely to exceed, from the ceilings alone. Infinite if it has vacancies."""
    hoped, vacancies = 0.0, 0
    for at in range(draft.num_withdrawn):
        hoped -= solution.candidates[draft.withdrawn[at]].value
    for at in range(draft.size):
        candidate = draft.candidates[at]
        width_index = ceiling_index(rates.chunks, candidate)
        vacancies += draft.vacancies[at]
        for member in range(instance.contenders.max_set):
            is_there = (member < candidate.size) & (candidate.width > 0)
            who = candidate.members[member] * is_there
            ceiling = ceiling_of(instance.ceilings, who, width_index)
            is_emptied = (
                most_bits(instance.ceilings, who, width_index) >= instance.ceilings.peak_bits[who]
            )
            share = 1.0 if is_emptied | (candidate.size == 1) else HOPED_SHARE
            hoped += ceiling * is_there * share
    return math.inf if vacancies else hoped


@kernel
def gain_of(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    solution: Solution,
    draft: Draft,
    least: float,
) -> float:
    """The value that a draft adds. Minus infinity as soon as it is sure to be under `least`."""
    known = hoped = 0.0
    for at in range(draft.num_withdrawn):
        known -= solution.candidates[draft.withdrawn[at]].value
    for at in range(draft.size):
        candidate = draft.candidates[at]
        if candidate.size and candidate.value == UNKNOWN:
            hoped += ceiling_of_set(rates, instance.ceilings, candidate)
        elif candidate.size:
            known += candidate.value
    for at in range(draft.size):
        candidate = draft.candidates[at]
        if candidate.size and candidate.value == UNKNOWN:
            if known + hoped < least:
                return -math.inf
            bits = metric(problem, rates, instance.contenders, candidate)
            if bits == 0.0:
                return -math.inf
            candidate.value = bits * instance.ceilings.scale
            known += candidate.value
            hoped -= ceiling_of_set(rates, instance.ceilings, candidate)
    return known if known >= least else -math.inf


@kernel
def gain_if_feasible(
    problem: Problem, rates: Rates, instance: Instance, search: Search, least: float
) -> float:
    tally(problem, instance.contenders, search.solution, search.draft)
    if not is_within_limits(problem, instance.contenders, search.draft.usage):
        return -math.inf
    return gain_of(problem, rates, instance, search.solution, search.draft, least)


@inline
def make_if_no_worse(problem: Problem, rates: Rates, instance: Instance, search: Search) -> bool:
    withdrawn = 0.0
    for at in range(search.draft.num_withdrawn):
        withdrawn += search.solution.candidates[search.draft.withdrawn[at]].value
    if gain_if_feasible(problem, rates, instance, search, -1e-15 * withdrawn) == -math.inf:
        return False
    return commit(problem, instance.contenders, search.solution, search.draft)
