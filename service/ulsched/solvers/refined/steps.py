"""The steps of the search, and how much effort each gets.

A schedule and a bound exist from the first step on, and each later step improves one of them.
Without a deadline the steps depend on the request alone. With one, those that would not fit give
their time to the local search, which can stop after any move.
"""

import math

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.machine import now_ns
from ulsched.compiled.simd import padded
from ulsched.compiled.vector_type import LANES
from ulsched.model.clock import Clock, alarm_after, hold_back, lacks, lap, rings
from ulsched.model.problem import Problem
from ulsched.model.report import Report
from ulsched.rates.state import Rates
from ulsched.solvers.candidates.ceilings import find_ceilings
from ulsched.solvers.candidates.solution import clear_solution, restore, save
from ulsched.solvers.market.antennas import antennas_limit_sets
from ulsched.solvers.market.market import total_price
from ulsched.solvers.market.tatonnement import settle_market
from ulsched.solvers.refined import effort
from ulsched.solvers.refined.bound import take_antenna_bound, take_market_bound
from ulsched.solvers.refined.columns.dual import kinds_of_constraint
from ulsched.solvers.refined.local.annealing import anneal
from ulsched.solvers.refined.local.construction import construct, fill
from ulsched.solvers.refined.local.cooling import start_cooling
from ulsched.solvers.refined.local.joining import fill_hosts
from ulsched.solvers.refined.local.settling import settle
from ulsched.solvers.refined.rounds import generate_columns, start_from_beam
from ulsched.solvers.refined.state import Refined, goal, measure_gap_base


@kernel
def refine(problem: Problem, rates: Rates, work: Refined, clock: Clock) -> None:
    """Leaves the best schedule of its contenders in `work.incumbent`."""
    contenders, began_ns = work.instance.contenders, now_ns()
    find_ceilings(problem, rates, contenders, work.instance.ceilings)
    work.incumbent.size = work.num_rounds = 0
    work.incumbent.value = work.bound = work.proven = 0.0
    if contenders.size == 0:
        return
    ceilings_ns, work.largest_set = now_ns() - began_ns, contenders.max_set
    # Larger sets are harder to search. They follow smaller ones if time is left, so cost nothing.
    size = min(_usual_set_size(problem), work.largest_set)
    if size > 2 and not lacks(clock, effort.ALL_SIZES_OVER_CEILINGS * ceilings_ns):
        size = 2
    contenders.max_set, work.proven = size, math.inf
    round_ns = _search(problem, rates, work, clock, ceilings_ns)
    while contenders.max_set < work.largest_set and not lacks(clock, 2 * work.first_schedule_ns):
        contenders.max_set += 1
        round_ns = _search(problem, rates, work, clock, ceilings_ns)
    if work.num_rounds == 0 and contenders.max_set == work.largest_set:
        _tighten_bound(problem, rates, work, clock, round_ns)


@inline
def _usual_set_size(problem: Problem) -> int:
    """What the receiver separates well."""
    return max(problem.cell.num_rx // 2 + 1, 2 if problem.cell.sic else 1)


@inline
def _larger_sets_pay(problem: Problem, work: Refined) -> bool:
    """Whether time that is left does more for them than for the size at hand."""
    most = problem.cell.num_rx + 1 if problem.cell.sic else problem.cell.num_rx - 1
    return work.instance.contenders.max_set < min(most, work.largest_set)


@kernel
def _search(problem: Problem, rates: Rates, work: Refined, clock: Clock, ceilings_ns: int) -> int:
    """Improves the incumbent. Returns about how long a round of column generation takes."""
    instance, market, search, began_ns = work.instance, work.market, work.search, now_ns()
    alarm_ns, is_first = alarm_after(clock, effort.MARKET_TIME_SHARE), work.proven == math.inf
    settle_market(
        problem, rates.chunks, instance.contenders, instance.ceilings, market, clock, alarm_ns
    )
    take_market_bound(problem, rates, work, clock)
    lap(clock, Report.PRICES_NS.value)
    # Against the market's, a round's time falls with the contenders and rises with the RBs.
    size = min(max(instance.contenders.size, effort.FEW_CONTENDERS), effort.MANY_CONTENDERS)
    crowd = (size / effort.FEW_CONTENDERS) ** effort.CROWD_EXPONENT
    band = max(rates.chunks.num_open[1] / effort.USUAL_RBS, effort.LEAST_BAND)
    spent_ns = ceilings_ns + now_ns() - began_ns
    market_ns = int(spent_ns * band / crowd)

    # A beam search makes little use of a good first schedule.
    search.tiling.attempts = 1
    if instance.contenders.max_set > 2 or lacks(clock, effort.HASTE_OVER_MARKET * market_ns):
        search.tiling.attempts = effort.TILING_ATTEMPTS
    search.tiling.is_hurried = lacks(clock, int(effort.TILING_OVER_MARKET * spent_ns))
    construct(problem, rates, instance, market, search, clock)
    if search.solution.value > work.incumbent.value:
        save(search.solution, work.incumbent)
    elif clock.cut_short:  # There is no time to catch up with the smaller sets' schedule.
        restore(problem, rates.chunks, instance.contenders, search.solution, work.incumbent)
    # The more the ceilings overvalue, the more sets a round has to look at.
    looseness = min(work.bound / max(work.incumbent.value, 1e-300), effort.MOST_LOOSENESS)
    round_ns = int(effort.ROUND_OVER_MARKET * market_ns * looseness**2)
    work.first_schedule_ns = now_ns() - began_ns
    # Only now, so that a higher limit on sets takes no time from the first schedule.
    if is_first and antennas_limit_sets(problem, work.largest_set):
        take_antenna_bound(problem, rates, work, clock)
    measure_gap_base(problem, rates, work)
    held_ns = effort.SETTLING_NS_PER_GRANT * search.solution.usage.grants
    held_ns *= max(instance.contenders.max_set, 2)
    vector_ns = ceilings_ns * LANES / padded(instance.contenders.size)
    held_ns += int(effort.SETTLING_OVER_CEILINGS * vector_ns * rates.chunks.num_widths)
    hold_back(clock, 2 * held_ns)  # Making the grants takes as long again.

    work.num_rounds = search.extra_admits = 0
    if work.incumbent.value < goal(work, effort.NO_GAP):
        if _suits_beam(problem, rates, work) and _affords_round(rates, work, clock, round_ns):
            _improve_by_beam(problem, rates, work, clock, round_ns)
        else:
            _improve_by_annealing(problem, rates, work, clock)
        is_stuck = work.num_rounds > 0 and work.incumbent.value < goal(work, effort.STUCK_GAP)
        if instance.contenders.num_hosts or is_stuck:
            _escape(problem, rates, work, clock)

    hold_back(clock, -held_ns)
    restore(problem, rates.chunks, instance.contenders, search.solution, work.incumbent)
    settle(problem, rates, instance, market, search, clock)
    save(search.solution, work.incumbent)
    hold_back(clock, -held_ns)
    lap(clock, Report.SEARCH_NS.value)
    return round_ns


@inline
def _affords_round(rates: Rates, work: Refined, clock: Clock, round_ns: int) -> bool:
    is_spent = rates.num_metrics > effort.MOST_METRICS and not work.patience
    return rates.chunks.num_open[1] > 0 and not is_spent and not lacks(clock, round_ns)


@inline
def _suits_beam(problem: Problem, rates: Rates, work: Refined) -> bool:
    """A core seldom holds enough disjoint sets for many narrow grants, or for sets over two."""
    users_per_rb = min(work.instance.contenders.max_set, problem.cell.num_rx)
    most_grants = max(effort.BEAM_GRANTS, effort.BEAM_GRANTS_PER_RB * rates.chunks.num_open[1])
    return users_per_rb <= 2 and work.search.solution.usage.grants <= most_grants


@inline
def _improve_by_beam(
    problem: Problem, rates: Rates, work: Refined, clock: Clock, round_ns: int
) -> None:
    """Rounds of prices, beam search and annealing, for as long as the gap is large."""
    share = 1.0 if kinds_of_constraint(problem) else effort.PLAIN_GAP_SHARE
    for number in range(effort.NUM_ROUNDS):
        lap(clock, Report.SEARCH_NS.value)
        generate_columns(problem, rates, work, clock, number)
        lap(clock, Report.PRICES_NS.value)
        start_from_beam(problem, rates, work, clock)
        _anneal(problem, rates, work, clock, _short_run(rates, work), effort.WARM)
        if work.patience:
            _improve_by_annealing(problem, rates, work, clock)
            continue
        if work.incumbent.value >= goal(work, effort.GOOD_GAP[number] * share):
            return
        if not _affords_round(rates, work, clock, round_ns):
            if clock.cut_short:
                _anneal_incumbent(problem, rates, work, clock, _short_run(rates, work), effort.WARM)
            return


@kernel
def _improve_by_annealing(problem: Problem, rates: Rates, work: Refined, clock: Clock) -> None:
    """A long run from the solution at hand, and a short one from the best that is known."""
    _anneal(problem, rates, work, clock, _long_run(rates, work), effort.HOT)
    _anneal_incumbent(problem, rates, work, clock, _short_run(rates, work), effort.WARM)


@inline
def _escape(problem: Problem, rates: Rates, work: Refined, clock: Clock) -> None:
    """A hot run that admits many. The beam knows no joins, so another run starts from them."""
    contenders, search = work.instance.contenders, work.search
    search.extra_admits = effort.ESCAPE_ADMITS
    _anneal_incumbent(problem, rates, work, clock, effort.ESCAPE_MOVES, effort.ESCAPE_HEAT)
    has_gap = work.incumbent.value < goal(work, effort.NO_GAP)
    if contenders.num_hosts and has_gap and not lacks(clock, work.first_schedule_ns):
        clear_solution(problem, rates.chunks, contenders, search.solution)
        fill_hosts(problem, rates, work.instance, search, clock)
        fill(problem, rates, work.instance, work.market, search, clock)
        _anneal(problem, rates, work, clock, effort.ESCAPE_MOVES, effort.ESCAPE_HEAT)


@kernel
def _anneal_incumbent(
    problem: Problem, rates: Rates, work: Refined, clock: Clock, moves: float, heat: float
) -> None:
    if not rings(clock, clock.deadline_ns):
        restore(
            problem, rates.chunks, work.instance.contenders, work.search.solution, work.incumbent
        )
        _anneal(problem, rates, work, clock, moves, heat)


@inline
def _tighten_bound(
    problem: Problem, rates: Rates, work: Refined, clock: Clock, round_ns: int
) -> None:
    """Rounds of prices alone, for as long as the gap is large."""
    good_gap = effort.GAP_FOR_A_BOUND
    for number in range(effort.NUM_ROUNDS):
        if work.incumbent.value >= goal(work, good_gap) or not _affords_round(
            rates, work, clock, round_ns
        ):
            break
        generate_columns(problem, rates, work, clock, number)
        good_gap = effort.GOOD_GAP[number]
    lap(clock, Report.PRICES_NS.value)


@inline
def _short_run(rates: Rates, work: Refined) -> float:
    moves = effort.SHORT_MOVES_PER_GRANT * work.search.solution.usage.grants
    return moves + effort.SHORT_MOVES_PER_RB * rates.chunks.num_open[1]


@inline
def _long_run(rates: Rates, work: Refined) -> float:
    moves = effort.LONG_MOVES_PER_GRANT * work.search.solution.usage.grants
    return moves + effort.LONG_MOVES_PER_RB * rates.chunks.num_open[1]


@kernel
def _anneal(
    problem: Problem, rates: Rates, work: Refined, clock: Clock, moves: float, heat: float
) -> None:
    """Once the search is cut short this is its last step, and takes the time that is left."""
    search, solution = work.search, work.search.solution
    gap = (work.bound - max(work.incumbent.value, solution.value)) / work.gap_base
    moves *= min(gap / effort.FULL_EFFORT_GAP, 1.0) * max(work.patience, 1)
    overtime = effort.OVERTIME if clock.cut_short and not _larger_sets_pay(problem, work) else 1
    # What the grants cost, which unlike what they are worth does not grow with one user's weight.
    cost = min(max(total_price(work.market), effort.LEAST_COST * work.gap_base), work.gap_base)
    unit = cost / max(solution.usage.grants, 1)
    start_cooling(
        search.cooling, int(moves), heat * unit, effort.COLD * unit, clock.deadline_ns, overtime
    )
    enough = goal(work, effort.NO_GAP)
    anneal(problem, rates, work.instance, work.market, search, clock, enough, work.incumbent)
    measure_gap_base(problem, rates, work)
