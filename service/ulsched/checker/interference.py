"""The interference that grants cause, as fractions of the request's limits."""

import numpy as np

from ulsched.checker.link import Link
from ulsched.checker.sinr import Chunks
from ulsched.v1 import scheduler_pb2 as pb

#: A sum of loads this close to a limit may be taken to lie on either side of it.
ROUNDING = 1e-11


def loads(request: pb.ScheduleRequest, link: Link, chunks: Chunks) -> np.ndarray:
    """[chunk, limit]: what one user adds to each limit on each chunk."""
    result = np.zeros((len(chunks.starts), len(request.interference_limits)))
    for index, limit in enumerate(request.interference_limits):
        if link.user.rnti in limit.path_gain_db:
            count = limit.rbs.count if limit.HasField("rbs") else request.cell.num_rbs
            first, end = limit.rbs.start, limit.rbs.start + count
            overlap = np.minimum(chunks.starts + chunks.widths, end) - np.maximum(
                chunks.starts, first
            )
            share = 10 ** ((limit.path_gain_db[link.user.rnti] - limit.limit_dbm) / 10)
            result[:, index] = link.rb_power_mw(chunks.widths) * np.maximum(overlap, 0) * share
    return result


def fits(added: np.ndarray, used: np.ndarray, slack: float) -> np.ndarray:
    """Whether `added` [..., limit] may join `used`. Adding nothing fits even a broken limit."""
    return ((added == 0) | (used + added <= 1 + slack)).all(axis=-1)
