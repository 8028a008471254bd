"""An NR answer worked out without the scheduler, which the checker rejects when it is spoilt.

RB      0 to 6    7 to 13    14
holds   10, 11    20         30
"""

from math import log10

import pytest

from tests.cells import beam_user, cell, edit, flat_user, listening_at, rbs, retransmitting
from tests.checker.example import assert_rejected
from ulsched import check
from ulsched.v1 import scheduler_pb2 as pb

SEVENTH_DB = 10 * log10(1 / 7)


def request():
    users = [
        beam_user(10, [1, 0], 15, 50, mcs_table=pb.MCS_TABLE_QAM256, **listening_at(32)),
        beam_user(11, [0, 1], 15, 11.5 - SEVENTH_DB, **listening_at(33)),
        pb.User(rnti=20, **retransmitting(7, 7), **listening_at(134)),
        pb.User(rnti=21, **retransmitting(0, 7), **listening_at(134)),
        # Y is 30 * 39829^4 mod 65537, which is 1 modulo the eight places of level 16.
        flat_user(30, 60, search_space={"downlink_sinr_db": -1}),
        flat_user(40, -20),
    ]
    control = {"num_cces": 135, "coreset": {"id": 1, "slot": 3}}
    return cell(15, users, control=control, nr={}, num_rx_antennas=2, mcs_thresholds_db=range(29))


def grant(rnti, start, count, coding, location, **fields):
    coded = dict(zip(("mcs", "modulation_order", "tbs_bits"), coding, strict=True))
    pdcch = pb.Pdcch(first_cce=location[0], aggregation_level=location[1])
    fields.setdefault("served_bits", coded["tbs_bits"])
    riv = 15 * (count - 1) + start
    return pb.Grant(rnti=rnti, rbs=rbs(start, count), riv=riv, pdcch=pdcch, **coded, **fields)


def response():
    strong = {"sinr_db": 50 + SEVENTH_DB, "co_scheduled_rntis": [11]}
    weak = {"sinr_db": 11.5, "co_scheduled_rntis": [10], "dmrs_port": 2}
    grants = [
        grant(10, 0, 7, (27, 8, 7424), (32, 1), **strong),
        grant(11, 0, 7, (11, 4, 1544), (33, 1), **weak),
        grant(20, 7, 7, (5, 2, 768), (134, 1), served_bits=0, is_retransmission=True),
        grant(30, 14, 1, (27, 6, 768), (16, 16), sinr_db=60),
    ]
    unscheduled = [
        pb.Unscheduled(rnti=21, reason=pb.REASON_RETRANSMISSION_BLOCKED),
        pb.Unscheduled(rnti=40, reason=pb.REASON_SINR_TOO_LOW),
    ]
    return pb.ScheduleResponse(grants=grants, unscheduled=unscheduled, weighted_bits=9736)


@pytest.mark.parametrize("ports", [(0, 2, 0), (3, 1, 3), (1, 2, 1)])
def test_any_legal_ports_are_accepted(ports):
    edits = {f"grants[{index}].dmrs_port": port for index, port in enumerate(ports)}
    verdict = check(request(), edit(response(), edits))
    assert (verdict.violations, verdict.waste) == ([], [])


@pytest.mark.parametrize(
    ("complaint", "edits"),
    [
        ("grants[1].dmrs_port: the same as grants[0]", {"grants[1].dmrs_port": 0}),
        ("shares a CDM group", {"grants[1].dmrs_port": 1}),
        ("shares a CDM group", {"grants[0].dmrs_port": 3}),
        ("grants[1].dmrs_port: 4, expected 0 to 3", {"grants[1].dmrs_port": 4}),
        ("grants[1].dmrs_cyclic_shift", {"grants[1].dmrs_cyclic_shift": 1}),
        ("grants[0].mcs", {"grants[0].mcs": 28}),
        ("grants[0].modulation_order", {"grants[0].modulation_order": 6}),
        ("grants[0].tbs_bits", {"grants[0].tbs_bits": 7552}),
        ("grants[2].tbs_bits", {"grants[2].tbs_bits": 600}),
        ("grants[3].served_bits: 808", {"grants[3].served_bits": 808}),  # A code rate of 0.954.
        ("not in the search space", {"grants[3].pdcch.first_cce": 48}),
        ("not in the search space", {"grants[3].pdcch.aggregation_level": 8}),
        ("grants[2].pdcch: absent", {"grants[2].pdcch": None}),
        ("keeps its width", {"grants[2].rbs.count": 6}),
        ("grants[2].mcs", {"grants[2].mcs": 6}),
        ("expected REASON_SINR_TOO_LOW", {"unscheduled[1].reason": pb.REASON_OUTBID}),
    ],
)
def test_a_spoilt_answer_is_rejected(complaint, edits):
    assert_rejected(request(), edit(response(), edits), complaint)


@pytest.mark.parametrize(
    ("complaint", "edits"),
    [
        ("grants[0].served_bits", {"cell.nr.num_symbols": 13}),
        ("grants[0].served_bits", {"cell.nr.num_dmrs_symbols": 3}),
        ("grants[0].served_bits", {"cell.nr.qam256_thresholds_db": range(20, 48)}),
        ("grants[0].served_bits", {"users[0].mcs_table": pb.MCS_TABLE_QAM64}),
        ("grants[1].served_bits", {"cell.mcs_thresholds_db": None}),
        ("grants[3].served_bits", {"users[4].uci_weighted_bits": 36}),
        ("not in the search space", {"control_channel.coreset.id": 0}),
        ("not in the search space", {"control_channel.coreset.slot": 4}),
        ("not in the search space", {"control_channel.coreset.num_candidates": [1, 1, 1, 1, 0]}),
        ("RNTI 21 has room", {"users[3].search_space.candidates[0].first_cce": 133}),
        (
            "grants[0].rbs: a width of 7",
            {
                "cell.nr.transform_precoding": True,
                "cell.mcs_thresholds_db": None,
                "users[2].retransmission.rbs.count": 6,
                "users[3].retransmission.rbs.count": 6,
            },
        ),
    ],
)
def test_the_answer_to_another_request_is_rejected(complaint, edits):
    assert_rejected(edit(request(), edits), response(), complaint)


def test_waste_is_found_at_widths_that_lte_lacks():
    """At MCS 28, 7 RBs hold 5,632 bits and 6 RBs hold 4,736."""
    user = flat_user(1, 60, buffer_bytes=700)
    wide = grant(1, 0, 8, (26, 6, 5888), (0, 0), served_bits=5600, sinr_db=60 - 10 * log10(8))
    wide.ClearField("pdcch")
    verdict = check(cell(15, [user], nr={}), pb.ScheduleResponse(grants=[wide], weighted_bits=5600))
    assert verdict.violations == []
    assert verdict.waste == ["grants[0].rbs: 8 RBs from 0, where 7 from 0 serve as much"]
