"""The metric of every set of users on every chunk, in float64."""

from collections.abc import Sequence
from itertools import combinations, product
from math import comb

import numpy as np

import ulsched
from ulsched.checker.control import busy_cces, has_free_location
from ulsched.checker.interference import loads
from ulsched.checker.link import Link
from ulsched.checker.request import request_faults
from ulsched.checker.sinr import Chunks, effective_sinr, interferers
from ulsched.checker.subframe import Subframe
from ulsched.errors import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb

MAX_ENTRIES = 50_000_000  # 400 MB a copy.


class Table:
    """The candidates for what the retransmissions leave. One is a flat index into `values`."""

    def __init__(self, request: pb.ScheduleRequest, response: pb.ScheduleResponse | None) -> None:
        self.request = request
        subframe = _subframe(request, response)
        self.retransmitted = subframe.retransmitted
        self.busy_cces = busy_cces(request, self.retransmitted)
        free_rbs = subframe.free_rbs(self.retransmitted)
        self.chunks = Chunks.within(free_rbs, request.cell.allow_any_width)
        self.links = [link for link in subframe.links.values() if self._competes(link)]

        #: [knapsack]: what is left of each interference limit, then of `max_new_grants`.
        self.room = np.append(
            np.maximum(1 - subframe.used(self.retransmitted), 0),
            request.options.max_new_grants or len(self.links),
        )
        #: [user, chunk, knapsack]
        self.loads = np.ones((len(self.links), len(self.chunks.starts), len(self.room)))
        for user, link in enumerate(self.links):
            self.loads[user, :, :-1] = loads(request, link, self.chunks)

        #: The users of each set, as indices into `links`.
        self.sets = self._sets()
        #: [set, chunk]; 0 where there is no such candidate.
        self.values = np.zeros((len(self.sets), len(self.chunks.starts)))
        for row, users in zip(self.values, self.sets, strict=True):
            if (fits := self.fits(users, self.room)).any():
                row[fits] = self.metrics(users, self.chunks.where(fits))[1].max(axis=0)

    def fits(self, users: list[int], room: np.ndarray) -> np.ndarray:
        """[chunk]: whether the set stays within `room`."""
        return (self.loads[users].sum(axis=0) <= room).all(axis=1)

    def metrics(self, users: list[int], chunks: Chunks) -> tuple[list[tuple[int, ...]], np.ndarray]:
        """Each choice of the set's antennas, and its metric as [choice, chunk]."""
        members = [self.links[user] for user in users]
        choices = list(product(*(range(link.num_antennas) for link in members)))
        return choices, np.array([_metric(members, choice, chunks) for choice in choices])

    def _competes(self, link: Link) -> bool:
        has_data = not link.retransmits and link.weight > 0 and link.buffer_bits > 0
        reachable = has_free_location(self.request, link.user, self.busy_cces)
        taken = {each.link.user.exclusion_group for each in self.retransmitted} - {0}
        has_room = self.chunks.starts.size > 0 and link.user.exclusion_group not in taken
        return has_data and link.has_estimate and reachable and has_room

    def _sets(self) -> list[list[int]]:
        sharing = [user for user, link in enumerate(self.links) if link.has_phases]
        sizes = range(2, (self.request.cell.max_users_per_rb or 2) + 1)
        num_sets = len(self.links) + sum(comb(len(sharing), size) for size in sizes)
        if (entries := num_sets * len(self.chunks.starts)) > MAX_ENTRIES:
            raise InvalidRequestError(
                f"users: {entries} candidates, expected at most {MAX_ENTRIES} for the yardstick"
            )
        sets = [[user] for user in range(len(self.links))]
        for users in (users for size in sizes for users in combinations(sharing, size)):
            groups = [group for user in users if (group := self.links[user].user.exclusion_group)]
            if len(set(groups)) == len(groups):
                sets.append(list(users))
        return sets


def _metric(members: Sequence[Link], choice: Sequence[int], chunks: Chunks) -> np.ndarray:
    antennas = dict(zip(members, choice, strict=True))
    sinrs = {
        link: effective_sinr(link, interferers(link, members), antennas, chunks) for link in members
    }
    bits = np.array([link.served_bits(chunks.widths, sinr) for link, sinr in sinrs.items()])
    return np.array([link.weight for link in members]) @ bits * (bits > 0).all(axis=0)


def _subframe(request: pb.ScheduleRequest, response: pb.ScheduleResponse | None) -> Subframe:
    for fault in request_faults(request):
        raise InvalidRequestError(f"{fault.partition(':')[0].removeprefix('request.')}: malformed")
    if response is not None:
        if violations := ulsched.check(request, response).violations:
            raise ValueError(f"response: not a right answer to the request: {violations[0]}")
    elif any(user.HasField("retransmission") for user in request.users):
        response = ulsched.schedule(request)
    return Subframe(request, response or pb.ScheduleResponse())
