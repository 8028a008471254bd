"""The appendix's virtual users: one copy of a pair for each choice of PDCCH locations."""

import numpy as np

from tests.reference.problem import FULL


class VirtualUsers:
    def __init__(self, problem):
        by_team = [problem.claims(team) for team in problem.teams]
        self._claims = [claim for claims in by_team for claim in claims]
        self._counts = np.array([len(claims) for claims in by_team], int)
        self._firsts = np.cumsum(self._counts) - self._counts
        self._clashes = {}

    def expand(self, pairs):
        counts = self._counts[pairs["team"]]
        copies = np.repeat(pairs, counts)
        choice = np.arange(len(copies)) - np.repeat(np.cumsum(counts) - counts, counts)
        copies["claim"] = self._firsts[copies["team"]] + choice
        return copies

    def conflict(self, pairs, other):
        """Which of the expanded `pairs` share an RB, a group or a CCE with `other`."""
        if other["claim"] not in self._clashes:
            held = self._claims[other["claim"]]
            self._clashes[other["claim"]] = np.array([bool(held & each) for each in self._claims])
        return overlap(pairs, other) | self._clashes[other["claim"]][pairs["claim"]]

    def valid(self, pairs, schedule):
        """Which of the expanded `pairs` can join `schedule`."""
        valid = (pairs["load"] + sum(other["load"] for other in schedule) <= FULL).all(axis=-1)
        for other in schedule:
            valid &= ~self.conflict(pairs, other)
        return valid


def overlap(pairs, other):
    return (pairs["start"] < other["end"]) & (other["start"] < pairs["end"])


def covers(pairs, other):
    return (pairs["start"] <= other["start"]) & (other["end"] <= pairs["end"])
