"""The exact packing of the control channel: the best known value of a voice cell.

Where buffers are small, the CCEs run out long before the RBs. So every other limit is left aside,
and HiGHS solves the set packing of the locations of the users that can carry their whole buffer.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from ulsched.checker.control import search_space
from ulsched.checker.link import Link
from ulsched.checker.sinr import Chunks, best_sinr_alone
from ulsched.checker.subframe import Subframe
from ulsched.v1.scheduler_pb2 import ScheduleRequest, ScheduleResponse


def best_packing(request: ScheduleRequest) -> float:
    """The most `weighted_bits` of whole buffers whose grants fit the control channel together."""
    if not request.HasField("control_channel"):
        raise ValueError("control_channel: absent, so there is nothing to pack")
    control, subframe = request.control_channel, Subframe(request, ScheduleResponse())
    links = [
        link for link in subframe.links.values() if _carries_its_buffer(link, subframe.open_chunks)
    ]
    columns = [
        (user, cces)
        for user, link in enumerate(links)
        for cces in search_space(request, link.user)
        if set(cces).isdisjoint(control.occupied_cces)
    ]
    values = np.array([links[user].backlog.worth(links[user].buffer_bits) for user, _ in columns])
    if not values.any():
        return 0.0
    takes = np.zeros((control.num_cces + len(links), len(columns)))
    for column, (user, cces) in enumerate(columns):
        takes[[*cces, control.num_cces + user], column] = 1
    result = milp(
        -values / values.max(),
        constraints=LinearConstraint(takes, ub=1),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    if not result.success:
        raise RuntimeError(f"HiGHS ended with: {result.message}")
    return float(values @ result.x.round())


def _carries_its_buffer(link: Link, chunks: Chunks) -> bool:
    chunks = chunks.where(link.may_use(*chunks))
    if link.retransmits or not link.has_estimate or not chunks.starts.size:
        return False
    return link.buffer_bits in link.served_bits(chunks.widths, best_sinr_alone(link, chunks))
