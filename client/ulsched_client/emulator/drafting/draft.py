"""One cell's RBs, CCEs, slices and interference budget while a TTI is filled."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import ulsched
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator import signalling
from ulsched_client.emulator.drafting.links import Links

_GAP = re.compile(b"\x01+")


class Chunk(NamedTuple):
    """New data on a run of RBs."""

    users: list[int]
    start: int
    width: int
    value: float

    @property
    def rbs(self) -> range:
        return range(self.start, self.start + self.width)


class Draft:
    """Starts with the retransmissions, as the service places them. Users are numbered from 0."""

    def __init__(self, request: pb.ScheduleRequest) -> None:
        self.request, self.users = request, list(request.users)
        self.is_nr = request.cell.HasField("nr")
        self.links = Links(request)
        self.chunks: list[Chunk] = []
        self.free = bytearray([1]) * request.cell.num_rbs
        #: The CCEs of each user that is admitted; 0 where there is no control channel.
        self.pdcch: dict[int, int] = {}
        self.retransmitting = {i for i, u in enumerate(self.users) if u.HasField("retransmission")}
        has_data = (self.links.users["weight"] > 0) & (self.links.users["buffer_bits"] > 0)
        self._competing = [
            u for u in has_data.nonzero()[0].tolist() if u not in self.retransmitting
        ]
        placed = _place_retransmissions(request, self.retransmitting)
        self.retransmissions = list(placed.grants)
        #: RBs that each slice holds.
        self.slice_rbs = {each.id: 0 for each in request.slices}
        self.slice_rbs.update({use.id: use.used_rbs for use in placed.slices})
        self.slice_of = [user.slice_id for user in self.users]
        self._caps = {each.id: each.max_rbs for each in request.slices}

        control = request.control_channel
        self._locations = None
        if request.HasField("control_channel"):
            self._locations = [
                signalling.locations(user, control, self.is_nr) for user in self.users
            ]
        self._busy_cces = signalling.occupied(control)
        self._busy_cces |= sum([signalling.mask(grant.pdcch) for grant in self.retransmissions])
        self._most_grants = request.options.max_new_grants or len(self.users)
        self._groups = [user.exclusion_group for user in self.users]
        held = {grant.rnti for grant in self.retransmissions}
        self._busy_groups = {
            self._groups[u] for u in self.retransmitting if self.users[u].rnti in held
        }
        for rbs in (*request.cell.reserved_rbs, *(grant.rbs for grant in self.retransmissions)):
            self.free[rbs.start : rbs.start + rbs.count] = bytes(rbs.count)
        used = [use.used for use in placed.interference] or [0.0] * len(request.interference_limits)
        self.links.leave_to_new_data(self.free, used)
        #: The share of each interference limit that is left.
        self.headroom = self.links.headroom

    def gaps(self) -> list[range]:
        return [range(*match.span()) for match in _GAP.finditer(self.free)]

    def waiting(self) -> list[int]:
        """The users that may yet get new data."""
        return [user for user in self._competing if user not in self.pdcch]

    def room_rbs(self, user: int) -> int:
        """What its slice's cap leaves."""
        if not (slice_id := self.slice_of[user]):
            return len(self.free)
        return max(self._caps[slice_id] - self.slice_rbs[slice_id], 0)

    def is_reachable(self, user: int) -> bool:
        spaces = self._locations
        return spaces is None or signalling.first_free(spaces[user], self._busy_cces) > 0

    def admit(self, user: int) -> bool:
        """Holds a PDCCH for the user, if it may have a grant and one of its locations is free."""
        if user in self.pdcch:
            return True
        group = self._groups[user]
        if len(self.pdcch) >= self._most_grants or (group and group in self._busy_groups):
            return False
        if not self.room_rbs(user) or not self.is_reachable(user):
            return False
        spaces = self._locations
        self.hold(user, signalling.first_free(spaces[user], self._busy_cces) if spaces else 0)
        return True

    def hold(self, user: int, cces: int) -> None:
        self.pdcch[user] = cces
        self._busy_cces |= cces
        self._busy_groups.add(self._groups[user])

    def dismiss(self, users: Iterable[int]) -> None:
        for user in users:
            self._busy_cces ^= self.pdcch.pop(user)
            self._busy_groups.discard(self._groups[user])

    def best_chunk(self, users: list[int], block: range) -> Chunk:
        """The best legal chunk inside a block of free RBs. Its width is 0 if there is none."""
        widest = min(map(self.room_rbs, users))
        value, start, width = self.links.best_chunk(users, block, widest)
        return Chunk(users, start, width, value)

    def best_growth(self, chunk: Chunk, most_rbs: int) -> Chunk | None:
        """The wider chunk, on free RBs beside it, that gains most for each RB that it adds."""
        users, start, width, value = chunk
        below = start - 1 - self.free.rfind(0, 0, start)
        above = (self.free + b"\0").index(0, start + width) - start - width
        most_rbs = min(most_rbs, below + above, *map(self.room_rbs, users))
        if not most_rbs:
            return None
        gain, first, wider = self.links.best_growth(users, chunk.rbs, below, above, most_rbs)
        return Chunk(users, first, wider, value + gain * (wider - width)) if gain > 0 else None

    def grant(self, users: list[int], block: range) -> Chunk | None:
        """Gives the users the best chunk inside the block, leaving out those that spoil it."""
        users = [user for user in users if self.admit(user)]
        while users:
            chunk = self.best_chunk(users, block)
            if chunk.width:
                self.place(chunk)
                return chunk
            weakest = min(reversed(users), key=lambda user: self.best_chunk([user], block).value)
            self.dismiss([weakest])
            users = [user for user in users if user != weakest]
        return None

    def place(self, chunk: Chunk) -> None:
        self.chunks.append(chunk)
        self._charge(chunk, 1)

    def lift(self, chunk: Chunk) -> None:
        """Frees all that a chunk holds but its users' PDCCHs."""
        self.chunks.remove(chunk)
        self._charge(chunk, -1)

    def _charge(self, chunk: Chunk, sign: int) -> None:
        users, start, width, _ = chunk
        self.free[start : start + width] = bytes([sign < 0]) * width
        for slice_id in {self.slice_of[user] for user in users} - {0} if self._caps else ():
            self.slice_rbs[slice_id] += sign * width
        if self.headroom.size:
            self.headroom -= sign * self.links.loads(users, chunk.rbs)


def _place_retransmissions(request: pb.ScheduleRequest, users: set[int]) -> pb.ScheduleResponse:
    if not users:
        return pb.ScheduleResponse()
    only = pb.ScheduleRequest()
    only.CopyFrom(request)
    only.options.Clear()
    only.options.algorithm = pb.ALGORITHM_LRT
    for index in reversed(range(len(only.users))):
        if index not in users:
            for limit in only.interference_limits:
                limit.path_gain_db.pop(only.users[index].rnti, None)
            del only.users[index]
    return ulsched.schedule(only)
