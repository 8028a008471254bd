"""The four published pre-selection rules. They rate users RB by RB, at a one-RB grant's power."""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats, Ints
from ulsched.compiled.simd import floats64, load, log2_1p, maximum, minimum, store, total, where
from ulsched.compiled.vector_type import LANES, Vector
from ulsched.model.clock import Clock, rings
from ulsched.model.limits import MAX_USERS
from ulsched.model.problem import CHANNEL, GREEDY_MMSE, GREEDY_SIC, PADDED_RBS, TOP_RATE, Problem
from ulsched.rates.gram import products
from ulsched.rates.link import decoded_before
from ulsched.rates.state import Rates
from ulsched.solvers.selection.applicants import Applicants, admit

_CHOSEN = -math.inf


class Preselection:
    """By place among the viable applicants."""

    channel: Annotated[Ints, MAX_USERS]
    #: What each user would add to the rule's function.
    gain: Annotated[Floats, MAX_USERS]
    #: [user, rb]: the most that the user makes of an RB, alone or beside a chosen user.
    offer: Annotated[Floats, MAX_USERS, PADDED_RBS]
    #: The most that the chosen users make of each RB.
    reached: Annotated[Floats, PADDED_RBS]


@inline
def _rate(rates: Rates, sinr: Vector, weight: float, rb: int) -> Vector:
    return floats64(where(load(rates.chunks.run, rb) > 0.0, log2_1p(sinr), 0.0)) * weight


@kernel
def _best_channel(problem: Problem, rates: Rates, index: int) -> int:
    """The user's antenna with the most rate over the free RBs."""
    channels, num_antennas = rates.link.channels, problem.users[index].num_antennas
    best, most = channels.first_channel[index], -1.0
    if num_antennas == 1:
        return best
    for channel in range(best, best + num_antennas):
        sums = floats64(0.0)
        for rb in range(0, problem.cell.num_rbs, LANES):
            sums += _rate(rates, load(channels.gain32[channel], rb), 1.0, rb)
        if total(sums) > most:
            best, most = channel, total(sums)
    return best


@kernel
def select_by_rule(
    problem: Problem,
    rates: Rates,
    applicants: Applicants,
    state: Preselection,
    clock: Clock,
    alarm_ns: int,
    size: int,
) -> None:
    """Admits `size` of the viable applicants, greedily; ties go to the earlier."""
    rule, count = problem.options.preselection_rule, applicants.num_viable
    for at in range(count):
        index, sums = applicants.viable[at], floats64(0.0)
        state.channel[at] = _best_channel(problem, rates, index)
        gain = rates.link.channels.gain32[state.channel[at]]
        for rb in range(0, problem.cell.num_rbs, LANES):
            rate = _rate(rates, load(gain, rb), problem.users[index].weight, rb)
            store(state.offer[at], rb, rate)
            store(state.reached, rb, 0.0)
            sums += rate
        # Rule 4's function is K times the members' rates, less what each pair loses by sharing.
        state.gain[at] = total(sums) * (count if rule == GREEDY_SIC else 1)
    for _ in range(size):
        chosen = 0
        for at in range(count):
            chosen = at if state.gain[at] > state.gain[chosen] else chosen
        admit(problem, applicants, applicants.viable[chosen])
        state.gain[chosen] = _CHOSEN
        if rule != TOP_RATE and not rings(clock, alarm_ns):
            _update_gains(problem, rates, applicants, state, chosen)


@inline
def _update_gains(
    problem: Problem, rates: Rates, applicants: Applicants, state: Preselection, chosen: int
) -> None:
    rule, num_rbs = problem.options.preselection_rule, problem.cell.num_rbs
    for rb in range(0, num_rbs, LANES):
        store(state.reached, rb, maximum(load(state.reached, rb), load(state.offer[chosen], rb)))
    for at in range(applicants.num_viable):
        if state.gain[at] == _CHOSEN:
            continue
        if rule >= GREEDY_MMSE:
            _pair_up(problem, rates, applicants, state, at, chosen)
        if rule != GREEDY_SIC:
            sums = floats64(0.0)
            for rb in range(0, num_rbs, LANES):
                sums += maximum(load(state.offer[at], rb) - load(state.reached, rb), 0.0)
            state.gain[at] = total(sums)


@inline
def _pair_up(
    problem: Problem,
    rates: Rates,
    applicants: Applicants,
    state: Preselection,
    at: int,
    chosen: int,
) -> None:
    """Raises the user's offer by an MMSE pair, or lowers its gain by what a SIC pair loses."""
    channels, sic = rates.link.channels, problem.options.preselection_rule == GREEDY_SIC
    first, last = at, chosen
    if decoded_before(
        problem.users[applicants.viable[chosen]], problem.users[applicants.viable[at]]
    ):
        first, last = chosen, at
    first_user, last_user = (
        problem.users[applicants.viable[first]],
        problem.users[applicants.viable[last]],
    )
    loss = floats64(0.0)
    if first_user.estimate == last_user.estimate == CHANNEL:
        where_at = products(
            problem.cell, channels, rates.link.gram, state.channel[first], state.channel[last]
        )
        for rb in range(0, problem.cell.num_rbs, LANES):
            a, b = (
                load(channels.gain32[state.channel[first]], rb),
                load(channels.gain32[state.channel[last]], rb),
            )
            determinant = load(rates.link.gram.determinant, where_at + rb)
            rate = _rate(rates, (a + determinant) / (b + 1.0), first_user.weight, rb)
            if sic:
                loss += load(state.offer[first], rb) - rate
            else:
                rate += _rate(rates, (b + determinant) / (a + 1.0), last_user.weight, rb)
                store(state.offer[at], rb, maximum(load(state.offer[at], rb), rate))
    elif sic:  # They cannot share an RB, so the better one has it.
        for rb in range(0, problem.cell.num_rbs, LANES):
            loss += minimum(load(state.offer[at], rb), load(state.offer[chosen], rb))
    state.gain[at] -= total(loss)
