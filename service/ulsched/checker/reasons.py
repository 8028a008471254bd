"""Whether each user without a grant has the first reason that holds for it."""

from collections.abc import Iterator
from math import comb, inf

import numpy as np

from ulsched.checker.coding import has_any_width
from ulsched.checker.control import busy_cces, has_free_location
from ulsched.checker.grants import NEGLIGIBLE_SINR
from ulsched.checker.interference import ROUNDING, fits, loads
from ulsched.checker.link import Link
from ulsched.checker.sinr import Chunks, best_sinr_alone, rounding_margin
from ulsched.checker.subframe import Subframe
from ulsched.v1 import scheduler_pb2 as pb

# The service promises a pool of this many, in pairs with one antenna each, on 100 RBs.
_PROMISED_POOL = 24
_PROMISED_CHUNKS = len(Chunks.within(np.ones(100, bool), any_width=False).starts)


def reason_faults(subframe: Subframe) -> Iterator[str]:
    request, free = subframe.request, subframe.free_rbs(subframe.retransmitted)
    used, busy = subframe.used(subframe.retransmitted), busy_cces(request, subframe.placed)
    slice_room = subframe.slice_room(subframe.placed)
    for index, entry in enumerate(subframe.response.unscheduled):
        link = subframe.links[entry.rnti]
        if reason := _reason_not_to_compete(link, free):
            true = [reason]
        elif entry.reason == pb.REASON_NOT_PRESELECTED:
            continue  # Judged for the pool as a whole.
        else:
            reachable = has_free_location(request, link.user, busy)
            last = pb.REASON_OUTBID if reachable else pb.REASON_PDCCH_BLOCKED
            room = slice_room.get(link.user.slice_id, inf)
            # At the very edge of a threshold or a limit, either side's reason is true.
            true = [_reason_alone(subframe, link, used, room, lenient=False) or last]
            if entry.reason not in true:
                true.append(_reason_alone(subframe, link, used, room, lenient=True) or last)
        if entry.reason not in true:
            known = entry.reason in pb.Reason.values()
            got = pb.Reason.Name(entry.reason) if known else entry.reason
            yield f"unscheduled[{index}].reason: {got}, expected {pb.Reason.Name(true[-1])}"


def _reason_not_to_compete(link: Link, free: np.ndarray) -> pb.Reason | None:
    if link.retransmits:
        return pb.REASON_RETRANSMISSION_BLOCKED
    if link.buffer_bits == 0:
        return pb.REASON_EMPTY_BUFFER
    if link.weight == 0:
        return pb.REASON_ZERO_WEIGHT
    if not link.has_estimate:
        return pb.REASON_NO_CHANNEL_ESTIMATE
    return None if (free & ~link.barred).any() else pb.REASON_NO_FREE_RBS


def _reason_alone(
    subframe: Subframe, link: Link, used: np.ndarray, slice_room: float, lenient: bool
) -> pb.Reason | None:
    """Why the user could not be served even if it had every free RB to choose from."""
    slack = ROUNDING if lenient else -ROUNDING

    def reason_on(chunks: Chunks) -> pb.Reason | None:
        serving = _serving(link, chunks.where(link.may_use(*chunks)), lenient)
        if not serving.starts.size:
            return pb.REASON_SINR_TOO_LOW
        if not fits(loads(subframe.request, link, serving), used, slack).any():
            return pb.REASON_INTERFERENCE_LIMIT
        return pb.REASON_SLICE_FULL if serving.widths.min() > slice_room else None

    # One RB clears most users. It condemns none: a wider chunk has other thresholds and blocks.
    chunks = subframe.open_chunks
    return reason_on(chunks.where(chunks.widths == 1)) and reason_on(chunks)


def _serving(link: Link, chunks: Chunks, lenient: bool) -> Chunks:
    """Those of `chunks` on which the user alone, on some antenna, serves enough bits."""
    chunks = chunks.where(link.is_enough(link.most_bits(chunks.widths, slice(None))))
    if not chunks.starts.size:
        return chunks
    margin = rounding_margin([link]) ** (1 if lenient else -1)
    floor = 0 if lenient else NEGLIGIBLE_SINR * max(1, 10 ** (-link.user.sinr_offset_db / 10))
    sinr = best_sinr_alone(link, chunks)
    enough = link.is_enough(link.served_bits(chunks.widths, sinr * margin))
    return chunks.where(enough & (sinr > floor))


def pool_faults(subframe: Subframe) -> Iterator[str]:
    """Which users are kept is a matter of quality; how many are is a matter of truth."""
    cell, pool_size = subframe.request.cell, subframe.request.options.pool_size
    free = subframe.free_rbs(subframe.retransmitted)
    rivals = [link for link in subframe.links.values() if not _reason_not_to_compete(link, free)]
    left_out = sum(e.reason == pb.REASON_NOT_PRESELECTED for e in subframe.response.unscheduled)
    kept = len(rivals) - left_out
    if 0 < pool_size < kept:
        yield f"unscheduled: pre-selection kept {kept} users, and pool_size is {pool_size}"
    if left_out and not subframe.response.stats.cut_short:
        least = pool_size or _promised_pool(cell, rivals)
        if kept < least:
            yield f"unscheduled: pre-selection kept {kept} users, and had room for {least}"


def _promised_pool(cell: pb.Cell, rivals: list[Link]) -> int:
    """The most users whose candidates are no more than those of the promised pool."""
    antennas = max((link.num_antennas for link in rivals), default=1)
    num_chunks = len(Chunks.within(np.ones(cell.num_rbs, bool), has_any_width(cell)).starts)
    num_chunks = max(num_chunks, _PROMISED_CHUNKS)  # A narrow band is promised no larger pool.
    sizes = range(1, (cell.max_users_per_rb or 2) + 1)
    budget = (_PROMISED_POOL + comb(_PROMISED_POOL, 2)) * _PROMISED_CHUNKS
    return max(
        users
        for users in range(1, _PROMISED_POOL + 1)
        if num_chunks * sum(comb(users, size) * antennas**size for size in sizes) <= budget
    )
