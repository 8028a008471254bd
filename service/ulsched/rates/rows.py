"""Evaluates a row: one set of users at one width, with the starts in the vector lanes."""

import math
from typing import Annotated

from ulsched.compiled.jit import inline, kernel
from ulsched.compiled.records import Floats32, Ints
from ulsched.compiled.simd import LANES, floats32, load, minimum, store, where
from ulsched.model.limits import MAX_USERS_PER_RB
from ulsched.model.problem import RB_SLOTS, Problem, User
from ulsched.rates.adaptation import Ladder, adapt
from ulsched.rates.chunks import FULL_LOAD, Chunks
from ulsched.rates.pool import Pool, UserSet, rb_load
from ulsched.rates.sinr import Link
from ulsched.rates.spreading import Spreading, fill_member, spread


class Rates:
    """All that it takes to evaluate a metric."""

    pool: Pool
    spreading: Spreading
    #: The result, [member, start]: served bits, all zero where the candidate does not exist.
    row: Annotated[Floats32, MAX_USERS_PER_RB, RB_SLOTS]
    trial: Annotated[Floats32, MAX_USERS_PER_RB, RB_SLOTS]
    best: Annotated[Floats32, RB_SLOTS]
    #: Where each member's bits when alone start in the table; for SIC's last user.
    alone: Annotated[Ints, MAX_USERS_PER_RB]
    chunks: Chunks
    ladder: Ladder
    link: Link


@inline
def next_antennas(problem: Problem, rates: Rates, users: UserSet) -> bool:
    """Steps the link to the next combination of antennas; False after the last."""
    for member in range(users.size):
        index = rates.pool.user[users.members[member]]
        first = rates.link.beams.first_beam[index]
        rates.link.beam[member] += 1
        if rates.link.beam[member] < first + problem.users[index].num_antennas:
            return True
        rates.link.beam[member] = first
    return False


@inline
def first_antennas(rates: Rates, users: UserSet, width: int) -> None:
    rates.link.size = users.size
    for member in range(users.size):
        user = users.members[member]
        rates.link.beam[member] = rates.link.beams.first_beam[rates.pool.user[user]]
        rates.link.share[member] = rates.pool.share[width, user]


@inline
def bits_by_start(
    problem: Problem, rates: Rates, user: User, width: int, bits: Floats32, first: int, end: int
) -> None:
    """Spreads and adapts what is in `rates.spreading`."""
    spread(rates.spreading, width, first, end)
    chunk = rates.chunks.first[width]
    for start in range(first, end, LANES):
        store(bits, start, load(rates.spreading.sinr, start) * load(rates.chunks.open, chunk + start))
    adapt(problem.cell, rates.ladder, user, width, bits, first, end)


@kernel
def evaluate_row(
    problem: Problem, rates: Rates, singles: Floats32, users: UserSet, width: int, first: int, end: int
) -> None:
    """Fills `rates.row[:, first:end]` at the best antennas. `rates.alone` points into `singles`."""
    _start_within_limits(problem, rates, users, width, first, end)
    first_antennas(rates, users, width)
    while True:
        for member in range(users.size):
            user = problem.users[rates.pool.user[users.members[member]]]
            trial, alone = rates.trial[member], rates.alone[member]
            undisturbed = problem.cell.sic and member == users.size - 1 and user.num_antennas == 1
            if users.size == 1 or not undisturbed:
                fill_member(problem.cell, rates.link, rates.spreading, member, first, end + width - 1)
                bits_by_start(problem, rates, user, width, trial, first, end)
            # Rounding must not lift a member above its bits when alone: pruning relies on it.
            for start in range(first, end if users.size > 1 else first, LANES):
                bits = load(singles, alone + start)
                store(trial, start, bits if undisturbed else minimum(load(trial, start), bits))
        _keep_better(rates, users, first, end)
        if not next_antennas(problem, rates, users):
            return


@inline
def _start_within_limits(
    problem: Problem, rates: Rates, users: UserSet, width: int, first: int, end: int
) -> None:
    """Empties the row, and puts an unbeatable value where the set would break a limit."""
    for start in range(first, end, LANES):
        store(rates.best, start, 0.0)
        for member in range(users.size):
            store(rates.row[member], start, 0.0)
    for limit in range(problem.num_limits):
        load_per_rb = rb_load(rates.pool, users, width, limit)
        if load_per_rb * width > FULL_LOAD:
            most_rbs = int(FULL_LOAD / load_per_rb)
            for start in range(first, end, LANES):
                inside = load(rates.chunks.overlap[limit], rates.chunks.first[width] + start)
                store(rates.best, start, where(inside > most_rbs, math.inf, load(rates.best, start)))


@inline
def _keep_better(rates: Rates, users: UserSet, first: int, end: int) -> None:
    weight = rates.pool.weight
    scale = 1.0 / max(weight[users.members[users.size - 1]], 1e-300)
    for start in range(first, end, LANES):
        value, least = floats32(0.0), floats32(1.0)
        for member in range(users.size):
            bits = load(rates.trial[member], start)
            value += bits * (weight[users.members[member]] * scale)
            least = minimum(least, bits)
        best = load(rates.best, start)
        better = (value > best) & (least > 0.0)
        store(rates.best, start, where(better, value, best))
        for member in range(users.size):
            kept = load(rates.row[member], start)
            store(rates.row[member], start, where(better, load(rates.trial[member], start), kept))
