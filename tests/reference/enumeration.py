"""The best schedule by enumeration, for small problems."""

from functools import cache

import numpy as np

from tests.reference.problem import FULL


def best_schedule(problem, pairs):
    teams = list(problem.teams)
    pairs = pairs[np.argsort(-pairs["metric"])]
    starting = [pairs[pairs["start"] == rb] for rb in range(problem.cell.num_rbs)]

    # What the RBs from each one on could add if only they were scarce.
    ceiling = np.zeros(problem.cell.num_rbs + 1)
    for rb, here in reversed(list(enumerate(starting))):
        ceiling[rb] = (here["metric"] + ceiling[here["end"]]).max(initial=ceiling[rb + 1])

    @cache
    def compatible(users):
        """Whether these users are distinct, of distinct groups, and can all have a PDCCH."""
        return bool(problem.claims(users))

    best, best_value = [], 0.0

    def extend(schedule, first_rb, users, load, value):
        nonlocal best, best_value
        if value > best_value:
            best, best_value = schedule, value
        for here in starting[first_rb:]:
            promising = value + here["metric"] + ceiling[here["end"]] > best_value
            for pair in here[promising & (load + here["load"] <= FULL).all(axis=1)]:
                team = teams[pair["team"]]
                joined = tuple(sorted(users + team))
                if set(team).isdisjoint(users) and compatible(joined):
                    total = value + pair["metric"]
                    extend([*schedule, pair], pair["end"], joined, load + pair["load"], total)

    extend([], 0, (), 0.0, 0.0)
    return best
