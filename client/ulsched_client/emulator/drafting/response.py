"""Writes a finished draft as a ScheduleResponse, with every field that the checker reads."""

from functools import cache
from itertools import combinations
from math import log10

import numpy as np

from ulsched.radio.lte import tables
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator import signalling, transport
from ulsched_client.emulator.drafting.draft import Chunk, Draft


def write_response(draft: Draft) -> pb.ScheduleResponse:
    request = draft.request
    response = pb.ScheduleResponse(cell_id=request.cell_id, tti=request.tti)
    response.grants.extend(draft.retransmissions)
    for chunk, pilots in _with_ports(draft) if draft.is_nr else _with_shifts(draft):
        _write_grants(response, draft, chunk, pilots)
    response.grants.sort(key=lambda grant: (grant.rbs.start, grant.rnti))
    _write_reasons(response, draft)
    for limit, left in zip(request.interference_limits, draft.headroom.tolist(), strict=True):
        response.interference.add(name=limit.name, used=1 - left)
    for slice_id, used_rbs in draft.slice_rbs.items():
        response.slices.add(id=slice_id, used_rbs=used_rbs)
    return response


def _with_ports(draft: Draft) -> list[tuple[Chunk, tuple[int, ...]]]:
    return [(chunk, signalling.PORTS[len(chunk.users) - 1]) for chunk in draft.chunks]


def _with_shifts(draft: Draft) -> list[tuple[Chunk, tuple[int, ...]]]:
    """The cyclic shifts furthest apart whose PHICH is free. A chunk without any is dropped."""
    control, result = draft.request.control_channel, []
    groups = control.num_phich_groups
    taken = {
        signalling.phich(groups, g.rbs.start, g.dmrs_cyclic_shift) for g in draft.retransmissions
    }
    for use in control.occupied_phich if groups else ():
        taken.add(signalling.phich(groups, use.first_rb, use.dmrs_cyclic_shift))
    for chunk in sorted(draft.chunks, key=lambda chunk: chunk.value, reverse=True):
        for shifts in _widest_first(len(chunk.users)):
            resources = [signalling.phich(groups, chunk.start, shift) for shift in shifts]
            if taken.isdisjoint(resources):
                taken.update(resources)
                result.append((chunk, shifts))
                break
        else:
            draft.lift(chunk)
            draft.dismiss(chunk.users)
    return result


@cache
def _widest_first(count: int) -> list[tuple[int, ...]]:
    def spacing(fields: tuple[int, ...]) -> int:
        shifts = np.sort(tables.DMRS_SHIFTS[list(fields)])
        return int(np.diff(shifts, append=shifts[0] + 12).min())

    return sorted(combinations(range(len(tables.DMRS_SHIFTS)), count), key=spacing, reverse=True)


def _write_grants(
    response: pb.ScheduleResponse, draft: Draft, chunk: Chunk, pilots: tuple[int, ...]
) -> None:
    cell, (_, start, width, _) = draft.request.cell, chunk
    rated = draft.links.rated(chunk.users, chunk.rbs)
    rntis = [draft.users[user].rnti for user, *_ in rated]
    for order, (user, sinr, bits, mcs, worth, power_mw) in enumerate(rated):
        grant = response.grants.add(
            rnti=rntis[order],
            riv=signalling.riv(len(draft.free), start, width),
            served_bits=bits,
            tx_antenna=draft.links.antenna.item(user),
            dmrs_cyclic_shift=0 if draft.is_nr else pilots[order],
            dmrs_port=pilots[order] if draft.is_nr else 0,
            co_scheduled_rntis=sorted(rntis[:order] + rntis[order + 1 :]),
            decode_order=order if cell.receiver == pb.RECEIVER_SIC else 0,
            power_dbm=10 * log10(power_mw),
            sinr_db=10 * log10(sinr),
        )
        grant.rbs.start, grant.rbs.count = start, width
        if cell.rate_model != pb.RATE_MODEL_GAUSSIAN:
            table = transport.table_of(cell, draft.users[user])
            grant.mcs, grant.modulation_order = mcs, table.modulation_order.item(mcs)
            grant.tbs_bits = table.tbs_bits.item(width, mcs)
        if cces := draft.pdcch[user]:
            grant.pdcch.aggregation_level = cces.bit_count()
            grant.pdcch.first_cce = cces.bit_length() - cces.bit_count()
        response.weighted_bits += worth


def _write_reasons(response: pb.ScheduleResponse, draft: Draft) -> None:
    granted = {grant.rnti for grant in response.grants}
    for user, message in enumerate(draft.users):
        if message.rnti not in granted:
            reason = _reason_not_to_compete(draft, user) or _reason(draft, user)
            response.unscheduled.add(rnti=message.rnti, reason=reason)


def _reason_not_to_compete(draft: Draft, user: int) -> pb.Reason | None:
    links = draft.links
    if user in draft.retransmitting:
        return pb.REASON_RETRANSMISSION_BLOCKED
    if not links.users["buffer_bits"][user]:
        return pb.REASON_EMPTY_BUFFER
    if not links.users["weight"][user]:
        return pb.REASON_ZERO_WEIGHT
    if not links.has_estimate[user]:
        return pb.REASON_NO_CHANNEL_ESTIMATE
    return None if links.has_open_rb(user) else pb.REASON_NO_FREE_RBS


def _reason(draft: Draft, user: int) -> pb.Reason:
    width = draft.links.narrowest_alone(user, within_limits=True)
    if not width:
        is_limited = draft.links.narrowest_alone(user, within_limits=False)
        return pb.REASON_INTERFERENCE_LIMIT if is_limited else pb.REASON_SINR_TOO_LOW
    if width > draft.room_rbs(user):
        return pb.REASON_SLICE_FULL
    return pb.REASON_OUTBID if draft.is_reachable(user) else pb.REASON_PDCCH_BLOCKED
