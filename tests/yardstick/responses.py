"""Spells a solution of the yardstick out as a response, so that the checker can judge it."""

import re
from itertools import combinations, groupby

import numpy as np
import pytest

import ulsched
from ulsched.checker.coding import mcs_table_of
from ulsched.checker.control import open_shifts
from ulsched.checker.grants import riv
from ulsched.checker.sinr import Chunks, decode_order, effective_sinr, interferers
from ulsched.checker.subframe import Subframe
from ulsched.radio.lte import tables
from ulsched.v1 import scheduler_pb2 as pb


def legal(request, solution, retransmissions=()):
    """The solution, once the checker accepts it. The yardstick does not avoid waste."""
    response = pb.ScheduleResponse(cell_id=request.cell_id, tti=request.tti)
    links = Subframe(request, response).links
    grants = [pb.Grant.FromString(grant.SerializeToString()) for grant in retransmissions]
    for rbs, members in groupby(solution.allocations, lambda each: each.rbs):
        hosts = {links[grant.rnti]: grant for grant in grants if grant.rbs.start == rbs.start}
        grants += _grants(request, {links[each.rnti]: each for each in members}, hosts)
    response.grants.extend(sorted(grants, key=lambda grant: (grant.rbs.start, grant.rnti)))
    response.weighted_bits = sum(links[g.rnti].backlog.worth(g.served_bits) for g in grants)
    assert response.weighted_bits == pytest.approx(solution.weighted_bits, rel=1e-9)

    subframe = Subframe(request, response)
    _rate(subframe)
    (_give_ports if request.cell.HasField("nr") else _spread_shifts)(subframe)
    for limit, used in zip(
        request.interference_limits, subframe.used(subframe.placed), strict=True
    ):
        response.interference.add(name=limit.name, used=used)
    for each in request.slices:
        response.slices.add(id=each.id, used_rbs=subframe.slice_rbs(each.id, subframe.placed))
    for rnti in sorted(links.keys() - {grant.rnti for grant in grants}):
        response.unscheduled.add(rnti=rnti)
    # The yardstick gives no reasons, so they are taken from the checker.
    complaints = "\n".join(ulsched.check(request, response).violations)
    for index, reason in re.findall(r"unscheduled\[(\d+)\]\.reason: .* expected (\w+)", complaints):
        response.unscheduled[int(index)].reason = reason
    verdict = ulsched.check(request, response)
    assert verdict.ok, verdict.violations
    return solution


def _grants(request, members, hosts):
    antennas = {link: each.tx_antenna for link, each in (members | hosts).items()}
    spare_shifts = set(range(8)) - {grant.dmrs_cyclic_shift for grant in hosts.values()}
    for link, each in members.items():
        start, width, shift = each.rbs.start, len(each.rbs), each.dmrs_cyclic_shift
        others = interferers(link, list(antennas))
        sinr = effective_sinr(link, others, antennas, Chunks.one(start, width))
        grant = pb.Grant(
            rnti=each.rnti,
            rbs=pb.RbRange(start=start, count=width),
            riv=riv(request.cell.num_rbs, start, width),
            served_bits=link.served_bits(width, sinr)[0],
            tx_antenna=each.tx_antenna,
            dmrs_cyclic_shift=spare_shifts.pop() if shift is None else shift,
            power_dbm=10 * np.log10(width * link.rb_power_mw(width)),
        )
        if each.cces:
            grant.pdcch.first_cce, grant.pdcch.aggregation_level = each.cces.start, len(each.cces)
        if not link.receiver.gaussian:
            grant.mcs = link.lowest_mcs(width, sinr, grant.served_bits)[0]
            table = mcs_table_of(request.cell, link.user)
            grant.modulation_order = table.modulation_order[grant.mcs]
            grant.tbs_bits = table.tbs_bits[width, grant.mcs]
        yield grant


def _rate(subframe):
    """The fields that depend on who shares a chunk, for retransmissions too."""
    for chunk, members in subframe.chunks.items():
        antennas = {each.link: each.grant.tx_antenna for each in members}
        for _, grant, link, _ in members:
            grant.co_scheduled_rntis[:] = [o.user.rnti for o in antennas if o is not link]
            grant.decode_order = decode_order(antennas).index(link) * link.receiver.cancels
            if link.has_estimate:
                others = interferers(link, list(antennas))
                sinr = effective_sinr(link, others, antennas, Chunks.one(*chunk))
                grant.sinr_db = 10 * np.log10(sinr[0])


def _give_ports(subframe):
    """In another order than the service's, which the checker must accept too."""
    for members in subframe.chunks.values():
        for each, port in zip(members, (3, 1, 0, 2), strict=False):
            each.grant.dmrs_cyclic_shift, each.grant.dmrs_port = 0, port


def _spacing(shifts):
    circle = np.sort(tables.DMRS_SHIFTS[list(shifts)])
    return np.diff(circle, append=circle[0] + 12).min()


def _spread_shifts(subframe):
    for (start, _), members in subframe.chunks.items():
        new = [each.grant for each in members if not each.link.retransmits]
        fixed = tuple(each.grant.dmrs_cyclic_shift for each in members if each.link.retransmits)
        others = [each for each in subframe.new if each.grant.rbs.start != start]
        control = subframe.request.control_channel
        free = open_shifts(control, start, others + subframe.retransmitted)
        shifts = tuple(grant.dmrs_cyclic_shift for grant in new)
        assert set(shifts) <= set(free) and len(set(shifts)) == len(shifts)
        widest = max(combinations(free, len(new)), key=lambda chosen: _spacing(fixed + chosen))
        if _spacing(fixed + widest) > _spacing(fixed + shifts):
            for grant, shift in zip(new, widest, strict=True):
                grant.dmrs_cyclic_shift = shift
            return _spread_shifts(subframe)
