"""A request joined with its response, in the forms that the rules ask about."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ulsched.checker.coding import has_any_width
from ulsched.checker.interference import loads
from ulsched.checker.link import Link, Receiver, marked, span
from ulsched.checker.sinr import Chunks
from ulsched.radio.nr.tables import CDM_GROUPS
from ulsched.v1 import scheduler_pb2 as pb


class Placed(NamedTuple):
    """A grant, its user and its load on each interference limit."""

    name: str
    grant: pb.Grant
    link: Link
    load: np.ndarray


def is_refined(request: pb.ScheduleRequest) -> bool:
    return request.options.algorithm in (pb.ALGORITHM_UNSPECIFIED, pb.ALGORITHM_REFINED_LRT)


class Subframe:
    def __init__(self, request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> None:
        self.request = request
        self.response = response
        self.receiver = Receiver(request.cell)
        self.links = {user.rnti: Link(user, self.receiver) for user in request.users}
        self.placed: list[Placed] = []
        #: The grants on each (start, width).
        self.chunks: dict[tuple[int, int], list[Placed]] = defaultdict(list)
        for index, grant in enumerate(response.grants):
            link, chunk = self.links[grant.rnti], (grant.rbs.start, grant.rbs.count)
            if link.retransmits and link.barred[span(grant.rbs)].any():
                link.has_estimate = False  # A part of it may not be read.
            load = loads(request, link, Chunks.one(*chunk))[0]
            self.placed.append(Placed(f"grants[{index}]", grant, link, load))
            self.chunks[chunk].append(self.placed[-1])
        self.new = [each for each in self.placed if not each.link.retransmits]
        self.retransmitted = [each for each in self.placed if each.link.retransmits]

    def free_rbs(self, taken: Iterable[Placed] = ()) -> np.ndarray:
        """Marks the RBs that are neither reserved nor `taken`."""
        held = marked(self.request.cell.num_rbs, (each.grant.rbs for each in taken))
        return ~(self.receiver.reserved | held)

    @cached_property
    def open_chunks(self) -> Chunks:
        """The chunks that retransmissions leave to new data."""
        return Chunks.within(self.free_rbs(self.retransmitted), has_any_width(self.request.cell))

    def used(self, grants: Iterable[Placed]) -> np.ndarray:
        """The share of each interference limit that `grants` use."""
        return sum((each.load for each in grants), np.zeros(len(self.request.interference_limits)))

    def slice_rbs(self, slice_id: int, grants: Iterable[Placed]) -> int:
        """The number of RBs on which `grants` have a user of this slice."""
        held = (each.grant.rbs for each in grants if each.link.user.slice_id == slice_id)
        return int(marked(self.request.cell.num_rbs, held).sum())

    def slice_room(self, grants: list[Placed]) -> dict[int, int]:
        """By slice id, the RBs that `grants` leave of its cap."""
        return {
            each.id: max(each.max_rbs - self.slice_rbs(each.id, grants), 0)
            for each in self.request.slices
        }


def structure_faults(request: pb.ScheduleRequest, response: pb.ScheduleResponse) -> Iterator[str]:
    """Faults that leave a response without a meaning. Only one free of them makes a `Subframe`."""
    users = {user.rnti: user for user in request.users}
    listed = Counter(grant.rnti for grant in response.grants)
    listed.update(entry.rnti for entry in response.unscheduled)
    for rnti in sorted(users.keys() | listed.keys()):
        if listed[rnti] != (expected := int(rnti in users)):
            yield f"grants, unscheduled: RNTI {rnti} is listed {listed[rnti]} times, not {expected}"
    last_shift, last_port = (0, len(CDM_GROUPS) - 1) if request.cell.HasField("nr") else (7, 0)
    for index, grant in enumerate(response.grants):
        start, count = grant.rbs.start, grant.rbs.count
        if count == 0 or start + count > request.cell.num_rbs:
            yield f"grants[{index}].rbs: {count} RBs from {start} are no chunk of the band"
        if grant.rnti in users and grant.tx_antenna >= (users[grant.rnti].num_tx_antennas or 1):
            yield f"grants[{index}].tx_antenna: the user has no antenna {grant.tx_antenna}"
        for name, last in ("dmrs_cyclic_shift", last_shift), ("dmrs_port", last_port):
            if (pilot := getattr(grant, name)) > last:
                expected_pilots = f"0 to {last}" if last else "0 on this radio"
                yield f"grants[{index}].{name}: {pilot}, expected {expected_pilots}"
