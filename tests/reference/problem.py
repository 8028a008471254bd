"""Problem (P1) of the paper: every pair with its metric and its knapsack weights."""

from functools import cached_property
from itertools import combinations, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tests.reference import rates
from ulsched.checker.control import cces, search_space
from ulsched.radio.lte.tables import IS_LEGAL_WIDTH
from ulsched.v1 import scheduler_pb2 as pb

FULL = 1 + 1e-12  # A knapsack's capacity, with room for the rounding of a sum like 7 x 1/7.


class Problem:
    """What is left to decide once the `retransmissions` (grants) are placed.

    `pool` holds the RNTIs that pre-selection kept. A team is a tuple of RNTIs.
    """

    def __init__(self, request, retransmissions=(), pool=None):
        self.request, self.cell = request, request.cell
        self.users = {user.rnti: user for user in request.users}
        self.channels = {u.rnti: rates.whitened_channel(self.cell, u) for u in request.users}
        self.max_team = self.cell.max_users_per_rb or 2

        self.retransmissions = retransmissions
        held = [grant.rbs for grant in retransmissions]
        self.free = ~rates.covered(self.cell, [*self.cell.reserved_rbs, *held])
        self.barred = {u.rnti: rates.covered(self.cell, u.barred_rbs) for u in request.users}
        self.taken = set(request.control_channel.occupied_cces)
        self.capacity = np.ones(len(request.interference_limits))
        for grant in retransmissions:
            self.taken |= {self._group(grant.rnti), *cces(grant.pdcch)}
            self.capacity -= self._interference([grant.rnti], grant.rbs.count)[grant.rbs.start]
        self.num_knapsacks = len(self.capacity) + (request.options.max_new_grants > 0)
        self.num_knapsacks += len(request.slices)
        self.rivals = [u for u in self.users if self._competes(u) and (pool is None or u in pool)]

    def _competes(self, rnti):
        user = self.users[rnti]
        known = self.channels[rnti] is not None
        return known and rates.weight(user) > 0 and not user.HasField("retransmission")

    def _group(self, rnti):
        group = self.users[rnti].exclusion_group
        return ("group", group) if group else ("user", rnti)

    def claims(self, team):
        """For each choice of virtual users, the set of groups and CCEs that the team then holds."""
        choices = []
        for rnti in team:
            locations = [()]
            if self.request.HasField("control_channel"):
                locations = search_space(self.request, self.users[rnti])
            choices.append([{self._group(rnti), *location} for location in locations])
        return [
            frozenset().union(*parts)
            for parts in product(*choices)
            if len(self.taken.union(*parts)) == len(self.taken) + sum(map(len, parts))
        ]

    def _interference(self, team, width):
        """[start, limit], as fractions of the limits."""
        caused = np.zeros((self.cell.num_rbs, len(self.request.interference_limits)))
        for (q, limit), rnti in product(enumerate(self.request.interference_limits), team):
            first, count = limit.rbs.start, limit.rbs.count
            band = slice(first, first + count) if limit.HasField("rbs") else slice(None)
            gain = rates.from_db(limit.path_gain_db.get(rnti, -np.inf) - limit.limit_dbm)
            caused[band, q] += rates.power(self.users[rnti], width) * gain
        return sliding_window_view(caused, width, axis=0).sum(axis=2)

    def loads(self, team, width):
        """[start, knapsack]: the paper's beta, against what the retransmissions left."""
        loads = self._interference(team, width) / np.maximum(self.capacity, 1e-200)
        if limit := self.request.options.max_new_grants:
            loads = np.column_stack([loads, np.full(len(loads), len(team) / limit)])
        for each in self.request.slices:
            old = [g.rbs for g in self.retransmissions if self.users[g.rnti].slice_id == each.id]
            held = rates.covered(self.cell, old)
            added = sliding_window_view(~held, width).sum(axis=1)
            added *= any(self.users[rnti].slice_id == each.id for rnti in team)
            loads = np.column_stack([loads, added / max(each.max_rbs - held.sum(), 1e-200)])
        return loads

    @cached_property
    def joinable(self):
        """By (start, width), the retransmissions of each chunk that new data may join."""
        if self.request.options.algorithm in (pb.ALGORITHM_LRT, pb.ALGORITHM_SEQUENTIAL_LRT):
            return {}
        chunks = {}
        for grant in self.retransmissions:
            chunks.setdefault((grant.rbs.start, grant.rbs.count), []).append(grant)
        return {chunk: hosts for chunk, hosts in chunks.items() if all(map(self._admits, hosts))}

    def _admits(self, grant):
        user, rbs = self.users[grant.rnti], rates.covered(self.cell, [grant.rbs])
        known = self.channels[grant.rnti] is not None and not self.barred[grant.rnti][rbs].any()
        return known and not user.rb_snr_db and user.retransmission.HasField("min_sinr_db")

    def _served_beside(self, hosts, team, width):
        """[antenna combination, start, member], in bits; 0 where one of `hosts` would suffer."""
        users = [self.users[rnti] for rnti in (*team, *(grant.rnti for grant in hosts))]
        fixed = [self.channels[grant.rnti][grant.tx_antenna] for grant in hosts]
        served = []
        for chosen in product(*(self.channels[rnti] for rnti in team)):
            sinrs = rates.chunk_sinrs(self.cell, users, [*chosen, *fixed], width)
            members = list(zip(users, sinrs, strict=True))
            new, old = members[: len(team)], members[len(team) :]
            bits = np.array([rates.served_bits(self.cell, u, width, sinr) for u, sinr in new])
            for user, sinr in old:
                bits *= sinr >= rates.from_db(user.retransmission.min_sinr_db)
            served.append(bits.T)
        return np.array(served)

    def served(self, team, width):
        """[antenna combination, start, member], in bits; 0 on a chunk that the team may not use."""
        served = self._served_beside([], team, width)
        served[:, ~sliding_window_view(self.free, width).all(axis=1)] = 0
        for (start, count), hosts in self.joinable.items():
            has_place = len(team) + len(hosts) <= self.max_team
            if count == width and has_place and not self.users[team[0]].rb_snr_db:
                served[:, start] = self._served_beside(hosts, team, width)[:, start]
        for rnti in team:
            served[:, sliding_window_view(self.barred[rnti], width).any(axis=1)] = 0
            served *= width <= (self.users[rnti].max_rbs or width)
        return served

    def pairs_of(self, team, width, at_least=0):
        """The team's pairs of this width that exist and serve its members `at_least` these bits."""
        served, loads = self.served(team, width), self.loads(team, width)
        users = [self.users[rnti] for rnti in team]
        least = np.maximum(at_least, [rates.least_bits(user) for user in users])
        worth = sum(rates.worth(user, served[..., member]) for member, user in enumerate(users))
        metrics = np.where(((served > 0) & (served >= least)).all(axis=2), worth, 0)
        starts = np.arange(len(loads))
        pairs = self._blank(len(starts))
        pairs["team"] = self.teams[team]
        pairs["start"], pairs["end"] = starts, starts + width
        pairs["metric"], pairs["load"] = metrics.max(axis=0), loads
        pairs["bits"][:, : len(team)] = served[metrics.argmax(axis=0), starts]
        return pairs[(pairs["metric"] > 0) & (loads <= FULL).all(axis=1)]

    def _blank(self, count):
        fields = [(name, np.int32) for name in ("team", "claim", "start", "end")]
        fields += [("metric", float), ("bits", float, (self.max_team,))]
        return np.zeros(count, [*fields, ("load", float, (self.num_knapsacks,))])

    @cached_property
    def teams(self):
        """The number of each team that may share a chunk."""
        sharing = [rnti for rnti in self.rivals if not self.users[rnti].rb_snr_db]
        teams = [(rnti,) for rnti in self.rivals]
        teams += [t for size in range(2, self.max_team + 1) for t in combinations(sharing, size)]
        return {team: number for number, team in enumerate(filter(self.claims, teams))}

    @cached_property
    def widths(self):
        widths = range(1, self.cell.num_rbs + 1)
        cp_ofdm = self.cell.HasField("nr") and not self.cell.nr.transform_precoding
        return [w for w in widths if self.cell.allow_any_width or cp_ofdm or IS_LEGAL_WIDTH[w]]

    @cached_property
    def pairs(self):
        blocks = [self.pairs_of(team, width) for team in self.teams for width in self.widths]
        return np.concatenate([self._blank(0), *blocks])

    @property
    def narrow(self):
        return self.pairs[(self.pairs["load"] <= 1 / 2).all(axis=1)]

    @property
    def wide(self):
        return self.pairs[(self.pairs["load"] > 1 / 2).any(axis=1)]
