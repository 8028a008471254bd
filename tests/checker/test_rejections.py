"""The checker accepts the example, and rejects it when it is broken in any one way."""

from math import inf, nan

import pytest

from tests.cells import edit
from tests.checker import example
from tests.checker.example import assert_rejected
from ulsched import check
from ulsched.v1 import scheduler_pb2 as pb

# Each row: a part of the violation that must appear, then the edits that cause it.
BROKEN_RESPONSES = [
    ("cell_id:", {"cell_id": "other"}),
    ("tti:", {"tti": 8}),
    ("RNTI 99 is listed 1 times", {"grants[0].rnti": 99}),
    ("RNTI 10 is listed 2 times", {"unscheduled[0].rnti": 10}),
    ("RNTI 46 is listed 0 times", {"unscheduled[7]": None}),
    ("not ordered", {"grants[3].rbs.start": 9}),
    ("no chunk of the band", {"grants[4].rbs.start": 11}),
    ("no chunk of the band", {"grants[4].rbs.count": 0}),
    ("not 2^a 3^b 5^c", {"grants[3].rbs.count": 7}),
    ("reserved RB", {"grants[4].rbs.start": 10}),
    ("overlaps", {"grants[3].rbs.count": 2}),
    ("overlaps", {"grants[1].rbs.count": 1}),
    ("shares them with a retransmission", {"grants[3].rbs.start": 3, "grants[3].rbs.count": 2}),
    ("rb_snr_db shares", {"grants[3].rbs.start": 1, "grants[3].rbs.count": 2}),
    ("grants[0].riv", {"grants[0].riv": 14}),
    ("grants[0].mcs", {"grants[0].mcs": 17}),
    ("grants[0].mcs: None", {"grants[0].mcs": None}),
    ("grants[3].mcs: 8, expected 7", {"grants[3].mcs": 8, "grants[3].tbs_bits": 120}),
    ("grants[3].mcs: 6, expected 7", {"grants[3].mcs": 6, "grants[3].tbs_bits": 328}),
    ("grants[1].modulation_order", {"grants[1].modulation_order": 6}),
    ("grants[0].tbs_bits", {"grants[0].tbs_bits": 632}),
    ("grants[0].served_bits", {"grants[0].served_bits": 632}),
    ("grants[0].served_bits", {"grants[0].served_bits": 552}),
    ("grants[0].served_bits", {"grants[0].served_bits": nan}),
    ("grants[3].served_bits", {"grants[3].served_bits": 104}),
    ("grants[0].tx_antenna", {"grants[0].tx_antenna": 1}),
    ("grants[0].co_scheduled_rntis", {"grants[0].co_scheduled_rntis": []}),
    ("grants[3].co_scheduled_rntis", {"grants[3].co_scheduled_rntis": [30]}),
    ("grants[0].decode_order", {"grants[0].decode_order": 0}),
    ("grants[3].power_dbm", {"grants[3].power_dbm": 0}),
    ("grants[3].power_dbm", {"grants[3].power_dbm": nan}),
    ("grants[3].sinr_db", {"grants[3].sinr_db": 27.01}),
    ("grants[3].sinr_db", {"grants[3].sinr_db": nan}),
    ("grants[0].is_retransmission", {"grants[0].is_retransmission": True}),
    ("absent from a first transmission", {"grants[0].pdcch": None}),
    ("not in the search space", {"grants[0].pdcch.first_cce": 6}),
    ("not in the search space", {"grants[3].pdcch.aggregation_level": 1}),
    ("CCE 7 is already taken", {"grants[0].pdcch.first_cce": 7}),
    ("CCE 1 is already taken", {"grants[0].pdcch.first_cce": 1, "grants[1].pdcch.first_cce": 1}),
    ("expected 0 to 7", {"grants[0].dmrs_cyclic_shift": 8}),
    ("grants[0].dmrs_port", {"grants[0].dmrs_port": 2}),
    ("same PHICH as grants[0]", {"grants[1].dmrs_cyclic_shift": 0}),
    ("same PHICH as grants[0]", {"grants[3].dmrs_cyclic_shift": 6}),
    ("3 apart, and could be 6", {"grants[1].dmrs_cyclic_shift": 7}),
    ("grants[2].is_retransmission", {"grants[2].is_retransmission": False}),
    ("grants[2].mcs", {"grants[2].mcs": 4}),
    ("grants[2].served_bits", {"grants[2].served_bits": 144}),
    ("grants[4].sinr_db", {"grants[4].sinr_db": 3}),
    ("keeps its antenna", {"grants[2].tx_antenna": 1}),
    ("keeps its shift", {"grants[2].dmrs_cyclic_shift": 5}),
    ("left RBs that it could keep", {"grants[2].rbs.start": 8}),
    ("stays needs none", {"grants[2].pdcch.first_cce": 6}),
    ("keeps its width", {"grants[4].rbs.count": 3}),
    ("moves by itself", {"grants[4].rbs.start": 3}),
    ("absent from a retransmission", {"grants[4].pdcch": None}),
    ("interference: reports", {"interference[0].name": "south"}),
    ("interference: reports", {"interference[0]": None}),
    ("interference[0].used", {"interference[0].used": 0.1}),
    ("weighted_bits:", {"weighted_bits": 2281}),
    ("weighted_bits:", {"weighted_bits": inf}),
    ("upper_bound:", {"upper_bound": 2279.99}),
    ("upper_bound:", {"upper_bound": nan}),
]

# The example's response no longer answers these requests.
CHANGED_REQUESTS = [
    ("more than max_users_per_rb", {"cell.max_users_per_rb": 1}),
    ("max_new_grants is 2", {"options.max_new_grants": 2}),
    ("kept 7 users, and pool_size is 6", {"options.pool_size": 6}),
    ("exclusion group 1", {"users[0].exclusion_group": 1, "users[5].exclusion_group": 1}),
    ("exclusion group 5", {"users[0].exclusion_group": 5}),
    ("new grants bring it to", {"interference_limits[0].limit_dbm": -6.9898}),
    ("new grants bring it to", {"interference_limits[0].path_gain_db[20]": 3}),
    ("has no control channel", {"control_channel": None}),
    ("zero weight has a grant", {"users[5].weight": 0}),
    ("without a channel estimate", {"users[5].rb_snr_db": [inf]}),
    ("serves no bits", {"users[5].buffer_bytes": 0}),
    ("serves no bits", {"users[5].sinr_offset_db": -40}),
    ("grants[0].served_bits", {"users[0].max_mcs": 15}),
    ("grants[1].served_bits", {"cell.sounding_subframe": True}),
    ("grants[0].served_bits", {"cell.mcs_thresholds_db": [-10] * 16 + [7.8] * 13}),
    ("grants[0].sinr_db", {"cell.noise_dbm": [0.1]}),
    ("grants[2].mcs: 5, expected None", {"cell.rate_model": pb.RATE_MODEL_GAUSSIAN}),
    ("grants[0].decode_order", {"cell.receiver": pb.RECEIVER_MMSE}),
    ("RNTI 22 has room", {"users[4].retransmission.rbs.count": 3}),
    ("RNTI 22 has room", {"users[4].retransmission.rbs": pb.RbRange(start=9, count=1)}),
    (
        "moved beyond an interference limit",
        {
            "interference_limits[0].rbs": pb.RbRange(start=0, count=7),
            "interference_limits[0].path_gain_db[21]": 10,
        },
    ),
    ("request.users[0].channel", {"cell.num_rx_antennas": 3}),
]


def test_the_example_is_accepted():
    verdict = check(example.request(), example.response())
    assert (verdict.ok, verdict.violations, verdict.waste) == (True, [], [])


@pytest.mark.parametrize(("complaint", "edits"), BROKEN_RESPONSES)
def test_a_broken_response_is_rejected(complaint, edits):
    assert_rejected(example.request(), edit(example.response(), edits), complaint)


@pytest.mark.parametrize(("complaint", "edits"), CHANGED_REQUESTS)
def test_the_answer_to_another_request_is_rejected(complaint, edits):
    assert_rejected(edit(example.request(), edits), example.response(), complaint)


@pytest.mark.parametrize("index", range(len(example.UNSCHEDULED)))
def test_every_reason_but_the_first_that_holds_is_rejected(index):
    true = example.response().unscheduled[index].reason
    for reason in {*pb.Reason.values(), 99} - {true}:
        response = edit(example.response(), {f"unscheduled[{index}].reason": reason})
        assert_rejected(example.request(), response, "unscheduled")


@pytest.mark.parametrize(
    ("pool_size", "cut_short", "ok"), [(6, False, True), (7, False, False), (0, True, True)]
)
def test_a_user_is_left_out_only_of_a_full_pool_or_for_lack_of_time(pool_size, cut_short, ok):
    edits = {"unscheduled[7].reason": pb.REASON_NOT_PRESELECTED, "stats.cut_short": cut_short}
    request = edit(example.request(), {"options.pool_size": pool_size})
    assert check(request, edit(example.response(), edits)).ok == ok


def test_shifts_must_differ_within_a_chunk_even_without_phich_groups():
    request = edit(example.request(), {"control_channel.num_phich_groups": 0})
    response = edit(example.response(), {"grants[1].dmrs_cyclic_shift": 0})
    assert_rejected(request, response, "the same shift as grants[0]")


def test_a_retransmission_that_could_stay_may_not_be_blocked():
    response = edit(example.response(), {"grants[2]": None})
    response.unscheduled.add(rnti=20, reason=pb.REASON_RETRANSMISSION_BLOCKED)
    assert_rejected(example.request(), response, "RNTI 20 has room")
