"""The paper's four pre-selection rules: a set function each, maximised greedily."""

from functools import cache
from itertools import combinations

import numpy as np

from tests.reference import rates
from tests.reference.problem import Problem
from ulsched.v1 import scheduler_pb2 as pb


def set_function(problem, rule):
    """The users that could be scheduled, and the rule's value of a list of them."""
    alone = [team for team in problem.teams if len(team) == 1]
    users = [t[0] for t in alone if any(len(problem.pairs_of(t, w)) for w in problem.widths)]
    weight = {u: rates.weight(problem.users[u]) for u in users}
    h = {}
    for u in users:
        antennas = np.sqrt(rates.power(problem.users[u], 1)) * problem.channels[u][:, problem.free]
        h[u] = max(antennas, key=lambda channel: np.log1p(rates.rb_sinr(channel, [])).sum())

    @cache
    def rate(u, *others):
        return weight[u] * np.log1p(rates.rb_sinr(h[u], [h[v] for v in others]))

    def mmse(u, v):
        return rate(u, v) + rate(v, u)

    def sic(u, v):
        first, last = sorted((u, v), key=weight.get)
        return rate(last) + rate(first, last)

    def top_rate(pool):
        return sum(rate(u).sum() for u in pool)

    def single_user(pool):
        return np.max([rate(u) for u in pool], axis=0).sum()

    def mmse_pairs(pool):
        options = [rate(u) for u in pool] + [mmse(u, v) for u, v in combinations(pool, 2)]
        return np.max(options, axis=0).sum()

    def sic_pairs(pool):
        shared = sum(sic(u, v).sum() for u, v in combinations(pool, 2))
        return (len(users) - len(pool) + 1) * top_rate(pool) + shared

    return users, {
        pb.PRESELECTION_RULE_TOP_RATE: top_rate,
        pb.PRESELECTION_RULE_GREEDY_SINGLE_USER: single_user,
        pb.PRESELECTION_RULE_GREEDY_MMSE: mmse_pairs,
        pb.PRESELECTION_RULE_GREEDY_SIC: sic_pairs,
    }[rule]


def preselect(request, retransmissions=()):
    """The RNTIs that the request's rule keeps. `max` gives a tie to the earlier user."""
    problem = Problem(request, retransmissions)
    users, worth = set_function(problem, request.options.preselection_rule)
    pool = []
    while len(pool) < min(request.options.pool_size, len(users)):
        pool.append(max((u for u in users if u not in pool), key=lambda u: worth([*pool, u])))
    return pool
