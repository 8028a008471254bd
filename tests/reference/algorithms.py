"""Algorithms I, IIa and IIb, the second phase and the sequential LRT.

A schedule is a list of pairs. `pick` is the arg max, which leaves ties to the caller.
"""

import numpy as np

from tests.reference.enumeration import best_schedule
from tests.reference.preselection import preselect
from tests.reference.problem import FULL, Problem
from tests.reference.virtual import VirtualUsers, covers, overlap
from ulsched.v1 import scheduler_pb2 as pb


def value(schedule):
    return float(sum(pair["metric"] for pair in schedule))


def lrt(request):
    """The weighted bits of the paper's algorithm, for a request without retransmissions."""
    problem = Problem(request, pool=preselect(request) if request.options.pool_size else None)
    return value(trim(problem, algorithm_one(problem)))


def optimum(problem, pairs=None):
    """The most weighted bits of any schedule of `pairs`, by default all. PHICH is left aside."""
    return value(best_schedule(problem, problem.pairs if pairs is None else pairs))


def algorithm_one(problem, pick=np.argmax):
    options = problem.request.options
    if options.algorithm == pb.ALGORITHM_SEQUENTIAL_LRT:
        narrow = sequential(problem, pick)
    else:
        narrow = local_ratio_test(problem, problem.narrow, pick)
        if not options.skip_second_phase:
            narrow = max(narrow, second_phase(problem, narrow, pick), key=value)
    if options.exhaustive_wide_search:
        return max(narrow, best_schedule(problem, problem.wide), key=value)
    return max(narrow, greedy(problem, problem.wide, pick), key=value)


def local_ratio_test(problem, pairs, pick):
    """Algorithm IIa, with each pair's updates applied when its tail comes up."""
    virtual = VirtualUsers(problem)
    stack = []
    for end in np.unique(pairs["end"]):
        ending = virtual.expand(pairs[pairs["end"] == end])
        gains, heaviest = ending["metric"].copy(), ending["load"].max(axis=1, initial=0)
        for pushed, gain in stack:
            gains -= np.where(virtual.conflict(ending, pushed), gain, 2 * gain * heaviest)
        # What is left of a tie after these subtractions is rounding, not gain.
        gains[gains <= 1e-12 * ending["metric"]] = 0
        if gains.max() > 0:
            best = pick(gains)
            stack.append((ending[best], gains[best]))

    schedule = []
    for pair, _ in reversed(stack):
        if virtual.valid(pair, schedule):
            schedule.append(pair)
    return schedule


def greedy(problem, pairs, pick):
    """Algorithm IIb. Two pairs that are wide in one knapsack are never valid together."""
    virtual = VirtualUsers(problem)
    pairs, schedule = virtual.expand(pairs), []
    while len(pairs):
        schedule.append(pairs[pick(pairs["metric"])])
        pairs = pairs[virtual.valid(pairs, schedule)]
    return schedule


def _of_teams(problem, pairs, test):
    """Which of `pairs` have a team, as a set, that passes `test`."""
    return np.array([test(set(team)) for team in problem.teams], bool)[pairs["team"]]


def _grown_from(problem, pairs, kept, extra_users):
    """Which of `pairs` extend `kept`, and which share no user with it."""
    users = set(list(problem.teams)[kept["team"]])
    most = len(users) + extra_users
    extends = _of_teams(problem, pairs, lambda team: team >= users and len(team) <= most)
    strangers = _of_teams(problem, pairs, users.isdisjoint)
    return extends & covers(pairs, kept), strangers


def second_phase(problem, first, pick):
    """Algorithm IIa again, where a chunk of the `first` phase may only stay or widen."""
    pairs = problem.narrow
    for kept in first:
        extends, strangers = _grown_from(problem, pairs, kept, extra_users=0)
        pairs = pairs[extends | (strangers & ~overlap(pairs, kept))]
    return local_ratio_test(problem, pairs, pick)


def sequential(problem, pick):
    """One round of Algorithm IIa for each user that a chunk may hold, while that improves."""
    singles = _of_teams(problem, problem.narrow, lambda team: len(team) == 1)
    schedule = local_ratio_test(problem, problem.narrow[singles], pick)
    for size in range(2, problem.max_team + 1):
        pairs, last = problem.narrow, size == problem.max_team
        offered, allowed = np.full(len(pairs), last), np.full(len(pairs), True)
        for kept in schedule:
            extends, strangers = _grown_from(problem, pairs, kept, extra_users=1)
            offered |= extends
            allowed &= extends | (strangers & ~(last & overlap(pairs, kept)))
        attempt = local_ratio_test(problem, pairs[offered & allowed], pick)
        if value(attempt) <= value(schedule):
            break
        schedule = attempt
    return schedule


def trim(problem, schedule):
    """Moves each team to the narrowest chunk inside its own that serves every member as much."""
    for index, pair in enumerate(schedule):
        team, others = list(problem.teams)[pair["team"]], schedule[:index] + schedule[index + 1 :]
        room = FULL - sum(other["load"] for other in others)
        for width in (width for width in problem.widths if width < pair["end"] - pair["start"]):
            inside = problem.pairs_of(team, width, at_least=pair["bits"][: len(team)])
            inside = inside[covers(pair, inside) & (inside["load"] <= room).all(axis=1)]
            if len(inside):
                # That frees some of a limit, so every chunk gets another look.
                return trim(problem, [*others, inside[inside["metric"].argmax()]])
    return schedule
