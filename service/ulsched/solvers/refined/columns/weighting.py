"""Scales values for the prices, so that a very heavy contender does not drown the others.

Prices are float32, and their steps are sized for values near 1. So the unit is the highest ceiling
that the incumbent does not reach. Whoever is far above that has all that it can use already: it is
scaled down to where it still outbids the others, and the rest of its ceiling is added to the bound.
"""

from typing import Annotated

import numpy as np

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats
from ulsched.compiled.simd import store
from ulsched.model.problem import Problem
from ulsched.model.worth import worth
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.candidate import Incumbent
from ulsched.solvers.candidates.ceilings import Ceilings
from ulsched.solvers.candidates.contender import MAX_CONTENDERS
from ulsched.solvers.candidates.instance import Instance
from ulsched.solvers.candidates.metrics import metric
from ulsched.solvers.market.market import Market, wanted_cost
from ulsched.solvers.refined.columns.rows import Rows

#: A scaled ceiling is at most this, or that many times what the market charges for it.
_HEAVIEST, _OUTBIDDING = 1.5, 3.0


class Weighting:
    #: A value is at most its scaled value times `unit`, plus `excess`.
    unit: float
    excess: float
    #: The ceilings of those that are far above the unit, summed.
    heavy: float
    #: By group: its value in the incumbent, and the most that it counts for.
    cap: Annotated[Floats, MAX_CONTENDERS]
    served: Annotated[Floats, MAX_CONTENDERS]


@inline
def scaled(weighting: Weighting, value: float) -> float:
    return max(value - weighting.excess, 0.0) / weighting.unit


@inline
def unscaled(weighting: Weighting, value: float) -> float:
    return value * weighting.unit + weighting.excess


@inline
def excess_of(ceilings: Ceilings, weighting: Weighting, group: int) -> float:
    return max(ceilings.group_peak[group] - weighting.cap[group], 0.0)


@kernel
def find_weighting(
    problem: Problem,
    rates: Rates,
    instance: Instance,
    market: Market,
    incumbent: Incumbent,
    weighting: Weighting,
) -> None:
    contenders, ceilings = instance.contenders, instance.ceilings
    _note_served(problem, rates, instance, incumbent, weighting)
    weighting.unit, weighting.excess, weighting.heavy = 1e-20, 0.0, 0.0
    for group in range(contenders.size):
        if weighting.served[group] < ceilings.group_peak[group] * (1 - 1e-9):
            weighting.unit = max(weighting.unit, ceilings.group_peak[group])
    for who in range(contenders.size):
        group, weighting.cap[who] = contenders.items[who].group, _HEAVIEST * weighting.unit
        if ceilings.group_peak[group] > _HEAVIEST * weighting.unit:
            cost = wanted_cost(problem, rates.chunks, ceilings, market, who)
            weighting.cap[group] = max(weighting.cap[group], _OUTBIDDING * cost)
    for group in range(contenders.size):
        weighting.excess += excess_of(ceilings, weighting, group)
        if ceilings.group_peak[group] > _HEAVIEST * weighting.unit:
            weighting.heavy += ceilings.group_peak[group]


@inline
def weigh_rows(problem: Problem, instance: Instance, weighting: Weighting, rows: Rows) -> None:
    contenders, ceilings = instance.contenders, instance.ceilings
    for who in range(contenders.size):
        contender = contenders.items[who]
        cap = weighting.cap[contender.group]
        factor = cap / max(cap, ceilings.group_peak[contender.group]) / weighting.unit
        rows.factor[who] = factor
        bit_value = problem.users[contender.user].weight * ceilings.scale * factor
        rows.bit_value[who] = min(max(bit_value, 1e-25), 1e37)  # So that none vanishes in float32.
    store(rows.factor, contenders.size, 0.0)


@inline
def _note_served(
    problem: Problem, rates: Rates, instance: Instance, incumbent: Incumbent, weighting: Weighting
) -> None:
    for group in range(instance.contenders.size):
        weighting.served[group] = 0.0
    for index in range(incumbent.size):
        candidate = incumbent.candidates[index]
        metric(problem, rates, instance.contenders, candidate)
        for member in range(candidate.size):
            contender = instance.contenders.items[candidate.members[member]]
            value = worth(problem.users[contender.user], np.float64(rates.bits[member]))
            weighting.served[contender.group] = value * instance.ceilings.scale
