"""A refusal names the field, what came and what was expected."""

from math import inf, nan

import numpy as np
import pytest

import ulsched
from tests.cells import beam_user, cell, edit, flat_user, listening_at, packed, rbs, retransmitting
from tests.features import plain_cell
from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb


def good_request():
    users = [
        beam_user(1, [1, 0], 8, **listening_at(0)),
        flat_user(2),
        flat_user(3, **retransmitting(0, 2)),
        flat_user(5, queues=[{"bytes": 9, "weight": 2}, {"weight": 1}], slice_id=7),
    ]
    limits = [{"rbs": rbs(0, 4), "path_gain_db": {1: -10}}]
    fields = {"num_rx_antennas": 2, "reserved_rbs": [rbs(7, 1)]}
    control = {"num_cces": 8, "num_phich_groups": 2, "occupied_phich": [{"first_rb": 7}]}
    request = cell(8, users, control=control, limits=limits, **fields)
    request.slices.extend([pb.Slice(id=7, max_rbs=4), pb.Slice(id=8)])
    return request


def covariances(last):
    return packed([np.eye(2)] * 6 + [last, np.eye(2)])  # The last RB is reserved, and not read.


# The path of a field, then bad values for it.
BAD_VALUES = {
    "cell": [None],
    "cell.num_rbs": [0, 111, 2**32 - 1],
    "cell.num_rx_antennas": [0, 65],
    "cell.receiver": [3, -1],
    "cell.max_users_per_rb": [5],
    "cell.noise_dbm": [[0, 0], [nan], [-inf], [301], [0] * 6 + [nan, 0]],
    "cell.noise_covariance": [
        packed(np.ones(31)),
        covariances([[1, 0.5], [0, 1]]),
        covariances([[1, 0.5j], [0.5j, 1]]),
        covariances([[1 + 1j, 0], [0, 1]]),
        covariances([[1e-30 + 1e-27j, 0], [0, 1e-30]]),
        covariances([[1, 2], [2, 1]]),
        covariances([[1, 1], [1, 1]]),
        covariances([[1, 0], [0, nan]]),
    ],
    "cell.reserved_rbs[0].count": [2, 2**32 - 1],
    "cell.reserved_rbs[0].start": [8, 2**32 - 1],
    "cell.rate_model": [3],
    "cell.mcs_thresholds_db": [[0] * 28, [0] * 30, [0] * 28 + [-1], [0] * 28 + [nan]],
    "users[1].rnti": [0, 65524, 1],
    "users[1].weight": [-1, nan, inf, 1e308],
    "users[0].channel": [
        packed(np.ones(15)),
        packed(np.full(17, nan)),
        {"packed": bytes(127)},
        {"values": [1] * 31},
        {"packed": bytes(128), "values": [1] * 32},
    ],
    "users[1].rb_snr_db": [[1, 2], [1] * 9],
    "users[1].num_tx_antennas": [5],
    "users[1].max_power_dbm": [nan, inf, -301],
    "users[1].max_rb_power_dbm": [nan, -inf],
    "users[1].sinr_offset_db": [nan, 101],
    "users[1].max_mcs": [29],
    "users[1].ue_category": [13, 2**32 - 1],
    "users[1].barred_rbs": [[rbs(7, 2)], [rbs(0, 1), rbs(2**32 - 1, 2)], [rbs(1, 2**32 - 1)]],
    "users[1].slice_id": [1, 2**32 - 1],
    "users[3].queues": [[{"bytes": 1, "weight": 1}] * 9],
    "users[3].queues[0].bytes": [None],
    "users[3].queues[0].weight": [-1, nan, inf, 1e308],
    "users[3].queues[1].weight": [-1, nan, 2.001],
    "users[1].search_space.aggregation_level": [3, 16],
    "users[1].search_space.downlink_sinr_db": [nan],
    "users[0].search_space.candidates[0].first_cce": [8, 2**32 - 1],
    "users[0].search_space.candidates[0].aggregation_level": [0, 3],
    "users[2].retransmission.rbs": [None, rbs(0, 0), rbs(7, 2), rbs(0, 7)],
    "users[2].retransmission.mcs": [29],
    "users[2].retransmission.tx_antenna": [1],
    "users[2].retransmission.dmrs_cyclic_shift": [8],
    "users[2].retransmission.min_sinr_db": [nan, inf, -301],
    "slices": [[{"id": id_} for id_ in range(1, 18)]],
    "slices[1].id": [0, 7],
    "interference_limits": [[{}] * 33],
    "interference_limits[0].rbs": [rbs(6, 3), rbs(1, 0)],
    "interference_limits[0].limit_dbm": [nan, inf],
    "interference_limits[0].path_gain_db": [{4: -10}, {0: -10}, {2**32 - 1: -10}, {1: nan}],
    "users[1].mcs_table": [pb.MCS_TABLE_QAM64, pb.MCS_TABLE_QAM256],
    "control_channel.coreset": [{}, {"id": 1}],
    "control_channel.num_cces": [129],
    "control_channel.num_phich_groups": [129],
    "control_channel.subframe": [10],
    "control_channel.occupied_cces": [[8], [0, 2**32 - 1]],
    "control_channel.occupied_phich[0].first_rb": [8, 2**32 - 1],
    "control_channel.occupied_phich[0].dmrs_cyclic_shift": [8],
    "options.algorithm": [4, -1],
    "options.preselection_rule": [5],
}


def good_nr_request():
    request = good_request()
    edit(request, {"cell.nr": {"num_symbols": 4, "transform_precoding": True}})
    return edit(request, {"control_channel": {"num_cces": 8, "coreset": {}}})


BAD_NR_VALUES = {
    "cell.num_rbs": [0, 276],
    "cell.nr.num_symbols": [1, 3, 15, 2**32 - 1],
    "cell.nr.num_dmrs_symbols": [4, 5, 2**32 - 1],
    "cell.nr.qam256_thresholds_db": [[0] * 27, [0] * 29, [0] * 27 + [-1], [0] * 27 + [nan]],
    "cell.mcs_thresholds_db": [[0] * 29],
    "users[1].mcs_table": [3, -1],
    "users[1].max_mcs": [29],
    "users[1].search_space.aggregation_level": [3, 32],
    "users[0].search_space.candidates[0].aggregation_level": [0, 32],
    "users[2].retransmission.rbs": [rbs(0, 7)],
    "users[2].retransmission.mcs": [28],
    "control_channel.num_cces": [136],
    "control_channel.coreset.id": [12],
    "control_channel.coreset.slot": [80],
    "control_channel.coreset.num_candidates": [[1] * 4, [1] * 6, [1, 1, 9, 1, 1]],
    # What only LTE has.
    "cell.sounding_subframe": [True],
    "users[1].ue_category": [4],
    "users[2].retransmission.dmrs_cyclic_shift": [1],
    "control_channel.subframe": [1],
    "control_channel.use_common_search_space": [True],
    "control_channel.num_phich_groups": [1],
    "control_channel.occupied_phich": [[{}]],
}


def refusal(request):
    with pytest.raises(ulsched.InvalidRequestError) as caught:
        ulsched.schedule(request)
    assert "expected" in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("good", "path", "values"),
    [
        pytest.param(good, path, values, id=f"{good.__name__}-{path}")
        for good, table in [(good_request, BAD_VALUES), (good_nr_request, BAD_NR_VALUES)]
        for path, values in table.items()
    ],
)
def test_a_bad_value_is_refused_by_name_and_harms_no_later_request(good, path, values):
    # The two numbers of a range or a location are judged together.
    field = path.removesuffix(".count").removesuffix(".start").removesuffix(".first_cce")
    for value in values:
        request = edit(good(), {path: value})
        assert field in refusal(request), value
        assert ulsched.check(request, pb.ScheduleResponse()).violations[0].startswith("request.")
    assert run(good()).grants


def test_fields_of_a_later_version_are_skipped():
    unknown = b"\xf8\x07\x01" + b"\xfa\x07\x02hi"  # Field 127, as a number and as bytes.
    request = good_request()
    for message in (request, request.cell, request.users[0], request.users[0].channel):
        message.MergeFromString(unknown)
    assert run(request).grants == run(good_request()).grants


def test_a_wrong_size_is_explained():
    request = plain_cell(np.random.default_rng(0), 4, 50, num_rx=4)
    request.users[3].channel.CopyFrom(packed(np.ones(380)))
    assert refusal(request) == "users[3].channel: 380 complex values, expected 1 x 50 x 4 = 200"


@pytest.mark.parametrize(
    ("edits", "field"),
    [
        ({"users[0].rb_snr_db": [10]}, "users[0]."),
        ({"cell.noise_dbm": [0], "cell.noise_covariance": covariances(np.eye(2))}, "cell.noise_"),
        ({"users[3].weight": 1}, "users[3]."),
        ({"users[3].buffer_bytes": 0}, "users[3]."),
        ({"users[1].rb_snr_db": [121]}, "users[1].rb_snr_db"),
        ({"users[0].channel": packed(np.full(16, 1e30))}, "users[0].channel"),
    ],
)
def test_rival_fields_and_impossible_snrs_are_refused(edits, field):
    assert refusal(edit(good_request(), edits)).startswith(field)


def test_the_limits_themselves_are_accepted_and_one_more_user_is_not():
    users = [flat_user(rnti) for rnti in range(65523, 65523 - 1024, -1)]
    request = cell(110, users, control={"num_cces": 128}, limits=[{}] * 32)
    assert run(request).grants
    request.users.append(flat_user(1))
    assert refusal(request).startswith("users: 1025")


def test_a_pool_beyond_the_bound_on_work_is_refused():
    request = plain_cell(np.random.default_rng(0), 200, 100, max_users_per_rb=4)
    request.options.pool_size = 200
    assert refusal(request).startswith("options.pool_size: 200")
