"""Packs the control channel before any RB is given out.

Each contender counts for what it gains in the market before it pays for CCEs. A greedy pass with
augmenting paths comes first. Where it falls short of the market's bound, annealing follows: a
contender takes a location, and those in its way move aside or leave.
"""

from typing import Annotated

from ulsched.compiled.bitsets import overlap
from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats32, Ints, Ints32
from ulsched.model.clock import Clock, rings
from ulsched.model.problem import NOBODY, Problem
from ulsched.solvers.candidates.contender import MAX_CONTENDERS, Contenders, user_of
from ulsched.solvers.candidates.ranking import rank_by
from ulsched.solvers.candidates.seats import (
    SEATING_STEPS,
    Seats,
    evict,
    free_location,
    is_blocked,
    keep,
    move,
    seat,
    seat_nobody,
    undo,
)
from ulsched.solvers.market.market import CCES, Market, surplus, unit_price
from ulsched.solvers.refined.local.cooling import Cooling, cool, start_cooling
from ulsched.solvers.refined.local.rng import Rng, below, tolerated_loss
from ulsched.solvers.refined.local.tuning import (
    CCE_FLOOR,
    LEAST_DENSITY,
    MAX_FAILURES,
    PACKED_GAP,
    PACKING_COLDEST,
    PACKING_FULL_GAP,
    PACKING_HOTTEST,
    PACKING_MOVES,
)


class Packing:
    value: float
    #: Those worth a location, by falling gain for each CCE.
    size: int
    entrants: Annotated[Ints, MAX_CONTENDERS]
    density: Annotated[Floats32, MAX_CONTENDERS]
    #: By group: its entrant.
    entrant_of: Annotated[Ints, MAX_CONTENDERS]
    #: By place among the entrants: its location in the best packing.
    best: Annotated[Ints32, MAX_CONTENDERS]
    cooling: Cooling


@kernel
def pack_control_channel(
    problem: Problem,
    contenders: Contenders,
    market: Market,
    packing: Packing,
    seats: Seats,
    rng: Rng,
    clock: Clock,
    alarm_ns: int,
) -> None:
    """Leaves the chosen contenders in `seats`."""
    _list_entrants(contenders, market, packing)
    seat_nobody(problem, contenders, seats)
    cce_price, packing.value, wanted = unit_price(market, CCES), 0.0, market.price[CCES]
    failures = 0
    for at in range(packing.size):
        entrant = packing.entrants[at]
        wanted += max(surplus(market, entrant), 0.0)
        # Out of time, nobody is moved aside once that has often failed.
        if (
            failures > MAX_FAILURES
            and is_blocked(problem, seats, entrant)
            and rings(clock, alarm_ns)
        ):
            continue
        if seat(problem, seats, entrant, SEATING_STEPS):
            packing.value += market.gain[entrant]
        else:
            failures += 1
        keep(seats)
    # The more of the bound is still open, the longer the search.
    bound = max(market.bound, 1e-300)
    effort = min((wanted - packing.value) / (PACKING_FULL_GAP * bound), 1.0) * packing.value / bound
    num_moves = int(PACKING_MOVES * packing.size * effort)
    if num_moves > 2 * packing.size and not rings(clock, alarm_ns):
        heat = cce_price + CCE_FLOOR * packing.value / max(contenders.free_cces, 1)
        start_cooling(
            packing.cooling, num_moves, PACKING_HOTTEST * heat, PACKING_COLDEST * heat, alarm_ns, 1
        )
        _anneal(problem, contenders, market, packing, seats, rng, clock, wanted)


@inline
def _list_entrants(contenders: Contenders, market: Market, packing: Packing) -> None:
    least_density, packing.size = LEAST_DENSITY * unit_price(market, CCES), 0
    for contender in range(contenders.size):
        packing.entrant_of[contender] = NOBODY
        group = contenders.items[contender].group
        packing.density[contender] = market.gain[contender] / max(market.level[contender], 1.0)
        rival = packing.entrant_of[group]
        if packing.density[contender] > least_density and (
            rival == NOBODY or surplus(market, contender) > surplus(market, rival)
        ):
            packing.entrant_of[group] = contender
    for group in range(contenders.size):
        packing.entrants[packing.size] = packing.entrant_of[group]
        packing.size += packing.entrant_of[group] != NOBODY
    rank_by(packing.density, packing.entrants, packing.size)


@inline
def _anneal(
    problem: Problem,
    contenders: Contenders,
    market: Market,
    packing: Packing,
    seats: Seats,
    rng: Rng,
    clock: Clock,
    wanted: float,
) -> None:
    value = packing.value
    _note_best(packing, seats)
    while packing.value < wanted * (1 - PACKED_GAP) and cool(packing.cooling, clock):
        entrant = packing.entrants[below(rng, packing.size)]
        number = below(rng, user_of(problem, contenders, entrant).num_locations)
        tolerance = tolerated_loss(rng, packing.cooling.temperature)
        value += _take_location(problem, contenders, market, seats, entrant, number, tolerance)
        if value > packing.value * (1 + 1e-12):
            packing.value = value
            _note_best(packing, seats)
    seat_nobody(problem, contenders, seats)
    for at in range(packing.size):
        move(problem, seats, packing.entrants[at], packing.best[at])
        keep(seats)
    for at in range(packing.size):
        if packing.best[at] == NOBODY and seat(problem, seats, packing.entrants[at], SEATING_STEPS):
            packing.value += market.gain[packing.entrants[at]]
        keep(seats)


@inline
def _note_best(packing: Packing, seats: Seats) -> None:
    for at in range(packing.size):
        packing.best[at] = seats.location[packing.entrants[at]]


@inline
def _take_location(
    problem: Problem,
    contenders: Contenders,
    market: Market,
    seats: Seats,
    entrant: int,
    number: int,
    tolerance: float,
) -> float:
    """Returns the change in value."""
    location = user_of(problem, contenders, entrant).locations[number]
    if number == seats.location[entrant] or overlap(location.cces, contenders.closed_cces):
        return 0.0
    change = 0.0
    if seats.location[entrant] == NOBODY:
        change = market.gain[entrant]
    else:
        move(problem, seats, entrant, NOBODY)
    first = seats.num_changes
    evict(problem, seats, location)
    end = seats.num_changes
    move(problem, seats, entrant, number)
    for at in range(first, end):
        evicted = int(seats.changed[at])
        refuge = free_location(user_of(problem, contenders, evicted), seats.taken)
        if refuge == NOBODY:
            change -= market.gain[evicted]
        else:
            move(problem, seats, evicted, refuge)
    if change < -tolerance:
        undo(problem, seats, 0)
        return 0.0
    keep(seats)
    return change
