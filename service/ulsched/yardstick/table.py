"""The metric of every set of users on every chunk, in float64."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, product
from math import comb, prod

import numpy as np
from numpy.typing import ArrayLike

import ulsched
from ulsched.checker.control import busy_cces, has_free_location
from ulsched.checker.interference import loads
from ulsched.checker.joining import admits_new_data, headroom
from ulsched.checker.link import Link
from ulsched.checker.request import request_faults
from ulsched.checker.sinr import Chunks, effective_sinr, interferers
from ulsched.checker.subframe import Placed, Subframe
from ulsched.errors import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb

MAX_ENTRIES = 50_000_000  # 400 MB a copy.
MAX_LOADS = 100_000_000


def require_at_most(name: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InvalidRequestError(
            f"{name}: {count} {what}, expected at most {most} for the yardstick"
        )


class Table:
    """The candidates for what the retransmissions leave. One is a flat index into `values`."""

    def __init__(self, request: pb.ScheduleRequest, response: pb.ScheduleResponse | None) -> None:
        self.request = request
        subframe = _subframe(request, response)
        self.retransmitted = subframe.retransmitted
        self.busy_cces = busy_cces(request, self.retransmitted)
        self.max_users_per_rb = request.cell.max_users_per_rb or 2

        #: The chunks on free RBs come first. Each of the others holds retransmissions.
        self.num_free_chunks = len(subframe.open_chunks.starts)
        joinable = _joinable(self.retransmitted)
        extra = np.array(list(joinable), np.int64).reshape(-1, 2).T
        self.chunks = Chunks(*np.hstack([subframe.open_chunks, extra]))
        #: By chunk, the antenna of each retransmission on it.
        self.hosts = dict(enumerate(joinable.values(), start=self.num_free_chunks))
        self.links = [link for link in subframe.links.values() if self._competes(link)]

        #: [knapsack]: what is left of each interference limit, then of `max_new_grants`.
        self.room = np.append(
            np.maximum(1 - subframe.used(self.retransmitted), 0),
            request.options.max_new_grants or len(self.links),
        )
        #: The users of each set, as indices into `links`.
        self.sets = self._sets()
        shape = len(self.links), len(self.chunks.starts), len(self.room)
        if request.cell.HasField("nr"):  # An LTE request that was once accepted stays so.
            what = "loads of users on chunks"
            require_at_most("interference_limits", prod(shape), MAX_LOADS, what)
        #: [user, chunk, knapsack]
        self.loads = np.ones(shape)
        for user, link in enumerate(self.links):
            self.loads[user, :, :-1] = loads(request, link, self.chunks)

        # A slice is a knapsack too, but its load is not a sum over the members.
        #: [slice]
        self.slice_room = np.array([*subframe.slice_room(self.retransmitted).values()], np.float64)
        #: [set, slice]: whether the set has a member in it.
        self.in_slice = np.zeros((len(self.sets), len(request.slices)), bool)
        for marks, users in zip(self.in_slice, self.sets, strict=True):
            marks[:] = self._slices_of(self.links[user] for user in users)
        #: [chunk, slice]: the RBs that a member on the chunk adds.
        self.slice_rbs = np.outer(self.chunks.widths, np.ones(len(request.slices)))
        for chunk, hosts in self.hosts.items():
            self.slice_rbs[chunk, self._slices_of(hosts)] = 0

        #: [set, chunk]; 0 where there is no such candidate.
        self.values = self._values()

    def fits(self, row: int, room: np.ndarray, slice_room: np.ndarray) -> np.ndarray:
        """[chunk]: whether the set stays within what is left."""
        within_limits = (self.loads[self.sets[row]].sum(axis=0) <= room).all(axis=1)
        return within_limits & (self.slice_rbs * self.in_slice[row] <= slice_room).all(axis=1)

    def widths(self, candidates: np.ndarray) -> np.ndarray:
        return self.chunks.widths[candidates % len(self.chunks.widths)]

    def count_within(self, candidates: np.ndarray, total_rbs: int) -> int:
        """How many of the first of `candidates` span at most so many RBs together."""
        return int(np.cumsum(self.widths(candidates)).searchsorted(total_rbs, "right"))

    def best_antennas(self, row: int, chunk: int) -> tuple[int, ...]:
        metrics = self._metrics(row, [chunk], self.hosts.get(chunk, {}))
        return max(metrics, key=lambda choice: metrics[choice][0])

    def _values(self) -> np.ndarray:
        values = np.zeros((len(self.sets), len(self.chunks.starts)))
        allowed = np.array([link.may_use(*self.chunks) for link in self.links])
        for row, users in enumerate(self.sets):
            fits = self.fits(row, self.room, self.slice_room) & allowed[users].all(axis=0)
            if (free := np.flatnonzero(fits[: self.num_free_chunks])).size:
                values[row, free] = np.max([*self._metrics(row, free, {}).values()], axis=0)
            for chunk, hosts in self.hosts.items():
                has_place = len(users) + len(hosts) <= self.max_users_per_rb
                if fits[chunk] and has_place and self.links[users[0]].has_phases:
                    values[row, chunk] = np.max([*self._metrics(row, [chunk], hosts).values()])
        return values

    def _metrics(
        self, row: int, chunks: ArrayLike, hosts: dict[Link, int]
    ) -> dict[tuple[int, ...], np.ndarray]:
        """For each choice of the set's antennas, its metric on each of these chunks."""
        members = [self.links[user] for user in self.sets[row]]
        places = self.chunks.where(np.asarray(chunks))
        return {
            choice: _metric(dict(zip(members, choice, strict=True)) | hosts, places)
            for choice in product(*(range(link.num_antennas) for link in members))
        }

    def _slices_of(self, links: Iterable[Link]) -> np.ndarray:
        """[slice]: whether it holds one of `links`."""
        ids = {link.user.slice_id for link in links}
        return np.array([each.id in ids for each in self.request.slices], bool)

    def _competes(self, link: Link) -> bool:
        has_data = not link.retransmits and link.weight > 0 and link.buffer_bits > 0
        reachable = has_free_location(self.request, link.user, self.busy_cces)
        taken = {each.link.user.exclusion_group for each in self.retransmitted} - {0}
        has_room = self.chunks.starts.size > 0 and link.user.exclusion_group not in taken
        return has_data and link.has_estimate and reachable and has_room

    def _sets(self) -> list[list[int]]:
        sharing = [user for user, link in enumerate(self.links) if link.has_phases]
        sizes = range(2, self.max_users_per_rb + 1)
        num_sets = len(self.links) + sum(comb(len(sharing), size) for size in sizes)
        require_at_most("users", num_sets * len(self.chunks.starts), MAX_ENTRIES, "candidates")
        sets = [[user] for user in range(len(self.links))]
        for users in (users for size in sizes for users in combinations(sharing, size)):
            groups = [group for user in users if (group := self.links[user].user.exclusion_group)]
            if len(set(groups)) == len(groups):
                sets.append(list(users))
        return sets


def _joinable(retransmitted: list[Placed]) -> dict[tuple[int, int], dict[Link, int]]:
    """By (start, width), the retransmissions and their antennas, where all admit new data."""
    chunks = defaultdict[tuple[int, int], dict[Link, int]](dict)
    for _, grant, link, _ in retransmitted:
        chunks[grant.rbs.start, grant.rbs.count][link] = grant.tx_antenna
    return {chunk: hosts for chunk, hosts in chunks.items() if all(map(admits_new_data, hosts))}


def _metric(antennas: dict[Link, int], chunks: Chunks) -> np.ndarray:
    """What the new data among these members is worth; 0 where any member is served too badly."""
    worth, legal = np.zeros(len(chunks.starts)), np.ones(len(chunks.starts), bool)
    for link in antennas:
        if link.retransmits:
            legal &= headroom(link, antennas, chunks) >= 1
        else:
            sinr = effective_sinr(link, interferers(link, list(antennas)), antennas, chunks)
            bits = link.served_bits(chunks.widths, sinr)
            legal &= link.is_enough(bits)
            worth += link.backlog.worth(bits)
    return worth * legal


def _subframe(request: pb.ScheduleRequest, response: pb.ScheduleResponse | None) -> Subframe:
    for fault in request_faults(request):
        raise InvalidRequestError(f"{fault.partition(':')[0].removeprefix('request.')}: malformed")
    if response is not None:
        if violations := ulsched.check(request, response).violations:
            raise ValueError(f"response: not a right answer to the request: {violations[0]}")
    elif any(user.HasField("retransmission") for user in request.users):
        response = ulsched.schedule(request)
    return Subframe(request, response or pb.ScheduleResponse())
