"""Who may share which RBs, and every field of a grant that follows from that."""

from collections.abc import Iterator
from math import log10

import numpy as np

from ulsched.checker.coding import has_any_width, mcs_table_of
from ulsched.checker.sinr import Chunks, decode_order, effective_sinr, interferers, rounding_margin
from ulsched.checker.subframe import Placed, Subframe
from ulsched.radio.lte import tables

#: `power_dbm` and `sinr_db` travel as float32.
_TOLERANCE_DB = 1e-3
#: Below this a SINR is as good as none, and need not be reported exactly.
NEGLIGIBLE_SINR = 1e-28


def sharing_faults(subframe: Subframe) -> Iterator[str]:
    cell, unreserved = subframe.request.cell, subframe.free_rbs()
    taken = np.zeros(cell.num_rbs, bool)
    for (start, width), members in subframe.chunks.items():
        name, rbs = f"{members[0].name}.rbs", slice(start, start + width)
        if not (has_any_width(cell) or tables.IS_LEGAL_WIDTH[width]):
            yield f"{name}: a width of {width} is not 2^a 3^b 5^c"
        if not unreserved[rbs].all():
            yield f"{name}: covers a reserved RB"
        if taken[rbs].any():
            yield f"{name}: overlaps another chunk in part"
        taken[rbs] = True

        new = [each for each in members if not each.link.retransmits]
        if new and len(members) > (cell.max_users_per_rb or 2):
            yield f"{name}: {len(members)} users share them, more than max_users_per_rb"
        if len(members) > 1 and any(each.link.user.rb_snr_db for each in new):
            yield f"{name}: a user given by rb_snr_db shares them"
        for each in new:
            if each.link.barred[rbs].any():
                yield f"{each.name}.rbs: covers an RB that is barred to the user"
            if 0 < each.link.user.max_rbs < width:
                yield f"{each.name}.rbs: {width} RBs, and max_rbs is {each.link.user.max_rbs}"


def grant_faults(subframe: Subframe) -> Iterator[str]:
    for members in subframe.chunks.values():
        for each in members:
            yield from _derived_fields(subframe, each, members)
            # Eight shifts bound a legal chunk, and so the work spent on an illegal one.
            if len(members) <= len(tables.DMRS_SHIFTS):
                yield from _rate_fields(each, members)


def riv(num_rbs: int, start: int, width: int) -> int:
    """The resource indication value (TS 36.213, 8.1; TS 38.214, 6.1.2.2.2)."""
    if width - 1 <= num_rbs // 2:
        return num_rbs * (width - 1) + start
    return num_rbs * (num_rbs - width + 1) + num_rbs - 1 - start


def _differences(each: Placed, **expected: object) -> Iterator[str]:
    for name, value in expected.items():
        absent = name == "mcs" and not each.grant.HasField("mcs")
        if (got := None if absent else getattr(each.grant, name)) != value:
            yield f"{each.name}.{name}: {got}, expected {value}"


def _derived_fields(subframe: Subframe, each: Placed, members: list[Placed]) -> Iterator[str]:
    grant, link, width = each.grant, each.link, each.grant.rbs.count
    order = decode_order([member.link for member in members])
    yield from _differences(
        each,
        riv=riv(subframe.request.cell.num_rbs, grant.rbs.start, width),
        decode_order=order.index(link) if subframe.receiver.cancels else 0,
        is_retransmission=link.retransmits,
    )
    partners = sorted(member.grant.rnti for member in members if member is not each)
    if sorted(grant.co_scheduled_rntis) != partners:
        yield f"{each.name}.co_scheduled_rntis: {grant.co_scheduled_rntis}, expected {partners}"
    power_dbm = 10 * log10(width * link.rb_power_mw(width))
    if not abs(grant.power_dbm - power_dbm) <= _TOLERANCE_DB:
        yield f"{each.name}.power_dbm: {grant.power_dbm:.3f}, expected {power_dbm:.3f}"


def _rate_fields(each: Placed, members: list[Placed]) -> Iterator[str]:
    grant, link = each.grant, each.link
    if link.retransmits:
        yield from _differences(each, served_bits=0)
        yield from _coding_fields(each, link.user.retransmission.mcs)
    elif link.weight == 0:
        yield f"{each.name}.rnti: a user of zero weight has a grant"
    if not link.has_estimate:
        if link.retransmits:
            yield from _differences(each, sinr_db=0)
        else:
            yield f"{each.name}.rnti: a user without a channel estimate has a grant"
        return

    antennas = {member.link: member.grant.tx_antenna for member in members}
    chunk = Chunks.one(grant.rbs.start, grant.rbs.count)
    sinr = effective_sinr(link, interferers(link, list(antennas)), antennas, chunk)[0]
    margin = rounding_margin(list(antennas))
    sinr_db = 10 * log10(max(sinr, NEGLIGIBLE_SINR))
    error_db = abs(max(grant.sinr_db, 10 * log10(NEGLIGIBLE_SINR)) - sinr_db)
    if not error_db <= _TOLERANCE_DB + 10 * log10(margin):
        yield f"{each.name}.sinr_db: {grant.sinr_db:.3f}, expected {sinr_db:.3f}"
    if not link.retransmits:
        yield from _new_bits(each, np.array([sinr / margin, sinr * margin]))


def _new_bits(each: Placed, sinr_range: np.ndarray) -> Iterator[str]:
    served, width = each.grant.served_bits, each.grant.rbs.count
    least, most = each.link.served_bits(width, sinr_range)
    gaussian = each.link.receiver.gaussian
    if most == 0 or served <= 0:
        yield f"{each.name}.served_bits: a first transmission serves no bits"
    elif not (least <= served <= most if gaussian else served in (least, most)):
        yield f"{each.name}.served_bits: {served:.9g}, expected {least:.9g}"
    elif served < each.link.least_bits:
        yield f"{each.name}.served_bits: {served:.9g}, less than min_served_bytes asks"
    elif gaussian:
        yield from _coding_fields(each, 0)
    else:
        at_least, at_most = each.link.lowest_mcs(width, sinr_range, served)
        either = served == least and each.grant.mcs == at_least
        yield from _coding_fields(each, int(at_least if either else at_most))


def _coding_fields(each: Placed, mcs: int) -> Iterator[str]:
    if each.link.receiver.gaussian:
        return _differences(each, mcs=None, modulation_order=0, tbs_bits=0)
    table = mcs_table_of(each.link.receiver.cell, each.link.user)
    return _differences(
        each,
        mcs=mcs,
        modulation_order=table.modulation_order[mcs],
        tbs_bits=table.tbs_bits[each.grant.rbs.count, mcs],
    )
