"""Spells a solution of the yardstick out as a response, so that the checker can judge it."""

import re
from itertools import combinations, groupby

import numpy as np
import pytest

import ulsched
from ulsched.checker.control import open_shifts
from ulsched.checker.grants import riv
from ulsched.checker.sinr import Chunks, decode_order, effective_sinr, interferers
from ulsched.checker.subframe import Subframe
from ulsched.lte import tables
from ulsched.v1 import scheduler_pb2 as pb


def legal(request, solution, retransmissions=()):
    """The solution, once the checker accepts it. The yardstick does not avoid waste."""
    response = pb.ScheduleResponse(cell_id=request.cell_id, tti=request.tti)
    links = Subframe(request, response).links
    grants = list(retransmissions)
    for _, members in groupby(solution.allocations, lambda each: each.rbs):
        grants += _grants(request, {links[each.rnti]: each for each in members})
    response.grants.extend(sorted(grants, key=lambda grant: (grant.rbs.start, grant.rnti)))
    response.weighted_bits = sum(links[g.rnti].weight * g.served_bits for g in grants)
    assert response.weighted_bits == pytest.approx(solution.weighted_bits, rel=1e-9)

    subframe = Subframe(request, response)
    _spread_shifts(subframe)
    for limit, used in zip(
        request.interference_limits, subframe.used(subframe.placed), strict=True
    ):
        response.interference.add(name=limit.name, used=used)
    for rnti in sorted(links.keys() - {grant.rnti for grant in grants}):
        response.unscheduled.add(rnti=rnti)
    # The yardstick gives no reasons, so they are taken from the checker.
    complaints = "\n".join(ulsched.check(request, response).violations)
    for index, reason in re.findall(r"unscheduled\[(\d+)\]\.reason: .* expected (\w+)", complaints):
        response.unscheduled[int(index)].reason = reason
    verdict = ulsched.check(request, response)
    assert verdict.ok, verdict.violations
    return solution


def _grants(request, members):
    antennas = {link: each.tx_antenna for link, each in members.items()}
    for position, (link, each) in enumerate(members.items()):
        start, width = each.rbs.start, len(each.rbs)
        others = interferers(link, list(members))
        sinr = effective_sinr(link, others, antennas, Chunks.one(start, width))
        grant = pb.Grant(
            rnti=each.rnti,
            rbs=pb.RbRange(start=start, count=width),
            riv=riv(request.cell.num_rbs, start, width),
            served_bits=link.served_bits(width, sinr)[0],
            tx_antenna=each.tx_antenna,
            dmrs_cyclic_shift=position
            if each.dmrs_cyclic_shift is None
            else each.dmrs_cyclic_shift,
            co_scheduled_rntis=[other.rnti for other in members.values() if other is not each],
            decode_order=decode_order(members).index(link) * link.receiver.cancels,
            power_dbm=10 * np.log10(width * link.rb_power_mw(width)),
            sinr_db=10 * np.log10(sinr[0]),
        )
        if each.cces:
            grant.pdcch.first_cce, grant.pdcch.aggregation_level = each.cces.start, len(each.cces)
        if not link.receiver.gaussian:
            grant.mcs = np.argmax(link.usable_tbs_bits[width] >= grant.served_bits)
            grant.modulation_order = tables.MODULATION_ORDER[link.user.ue_category, grant.mcs]
            grant.tbs_bits = tables.TBS_BITS[width, grant.mcs]
        yield grant


def _spacing(shifts):
    circle = np.sort(tables.DMRS_SHIFTS[list(shifts)])
    return np.diff(circle, append=circle[0] + 12).min()


def _spread_shifts(subframe):
    num_groups = subframe.request.control_channel.num_phich_groups
    for (start, _), members in subframe.chunks.items():
        others = [each for each in subframe.placed if each.grant.rbs.start != start]
        free, shifts = (
            open_shifts(num_groups, start, others),
            [m.grant.dmrs_cyclic_shift for m in members],
        )
        assert set(shifts) <= set(free) and len(set(shifts)) == len(shifts)
        widest = max(combinations(free, len(members)), key=_spacing)
        if not members[0].link.retransmits and _spacing(widest) > _spacing(shifts):
            for member, shift in zip(members, widest, strict=True):
                member.grant.dmrs_cyclic_shift = shift
            return _spread_shifts(subframe)
