"""Ports, the CORESET, retransmissions, and what NR shares with LTE, at the top of a wide band."""

import numpy as np
import pytest

from tests.cells import (
    beam_user,
    cell,
    chunks,
    flat_user,
    listening_at,
    rbs,
    reasons,
    retransmitting,
    with_options,
)
from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.scenarios import generate

DIRECTIONS = np.eye(4)


def orthogonal_users(count, num_rbs):
    return [beam_user(1 + each, DIRECTIONS[each], num_rbs, 30) for each in range(count)]


@pytest.mark.parametrize("ports", [[0], [0, 2], [0, 1, 2], [0, 1, 2, 3]])
def test_users_that_share_rbs_fill_both_cdm_groups(solve, ports):
    users = orthogonal_users(len(ports), 1)
    response = solve(cell(1, users, nr={}, num_rx_antennas=4, max_users_per_rb=4))
    assert sorted(grant.dmrs_port for grant in response.grants) == ports


@pytest.mark.parametrize(
    ("sinr_db", "level"), [(9.4, 1), (5.9, 2), (2.9, 4), (-0.1, 8), (-0.11, 16)]
)
def test_the_downlink_sinr_chooses_among_five_levels(solve, sinr_db, level):
    user = flat_user(1, search_space={"downlink_sinr_db": sinr_db})
    (grant,) = solve(cell(1, [user], nr={}, control={"num_cces": 16})).grants
    assert grant.pdcch.aggregation_level == level


@pytest.mark.parametrize(
    "control", [{"num_cces": 15}, {"num_cces": 16, "coreset": {"num_candidates": [8, 8, 8, 8, 0]}}]
)
def test_a_level_without_locations_is_blocked(solve, control):
    user = flat_user(1, search_space={"aggregation_level": 16})
    assert reasons(solve(cell(1, [user], nr={}, control=control))) == {1: pb.REASON_PDCCH_BLOCKED}


@pytest.mark.parametrize("first_cce", [56, 112, 119])
def test_a_location_of_16_cces_holds_them_all(solve, first_cce):
    last = first_cce + 15
    users = [
        flat_user(1, weight=9, max_rbs=1, **listening_at(first_cce, level=16)),
        flat_user(2, max_rbs=1, **listening_at(first_cce, last)),
        flat_user(3, max_rbs=1, **listening_at(first_cce - 1)),
    ]
    request = cell(3, users, nr={}, control={"num_cces": 135})
    assert reasons(solve(request)) == {2: pb.REASON_PDCCH_BLOCKED}
    request.control_channel.occupied_cces.append(last)
    assert reasons(solve(request)) == {1: pb.REASON_PDCCH_BLOCKED}


def test_every_cce_of_the_largest_coreset_can_carry_a_grant():
    users = [flat_user(1 + cce, buffer_bytes=10, **listening_at(cce)) for cce in range(135)]
    assert len(run(cell(273, users, nr={}, control={"num_cces": 135})).grants) == 135


def test_a_retransmission_keeps_its_block_and_takes_a_pdcch_or_waits(solve):
    last = retransmitting(0, 133, mcs=27)
    users = [
        pb.User(rnti=u, mcs_table=pb.MCS_TABLE_QAM256, **last, **listening_at(u)) for u in (1, 2)
    ]
    request = cell(273, users, nr={}, control={"num_cces": 3})
    found = [(g.rbs.count, g.mcs, g.modulation_order, g.dmrs_port) for g in solve(request).grants]
    assert found == [(133, 27, 8, 0)] * 2
    request.control_channel.occupied_cces.append(2)
    assert reasons(solve(request)) == {2: pb.REASON_RETRANSMISSION_BLOCKED}


def test_retransmissions_that_shared_rbs_do_not_share_them_again(solve):
    users = [flat_user(rnti, **retransmitting(0, 7)) for rnti in (1, 2)]
    assert list(reasons(solve(cell(13, users, nr={}))).values()) == [
        pb.REASON_RETRANSMISSION_BLOCKED
    ]


@pytest.mark.parametrize("ports", [[2], [1, 2], [1, 2, 3]])
def test_new_data_joins_a_retransmission_on_the_other_ports(ports):
    users = orthogonal_users(1 + len(ports), 7)
    users[0].MergeFrom(pb.User(**retransmitting(0, 7, min_sinr_db=10)))
    request = cell(7, users, nr={}, num_rx_antennas=4, max_users_per_rb=4)
    old, *new = run(request).grants
    assert (old.dmrs_port, sorted(grant.dmrs_port for grant in new)) == (0, ports)
    request.users[0].retransmission.min_sinr_db = 30
    assert set(reasons(run(request)).values()) == {pb.REASON_NO_FREE_RBS}


def test_queues_are_emptied_in_order(solve):
    user = flat_user(1, 60, queues=[{"bytes": 1000, "weight": 4}, {"bytes": 9000, "weight": 1}])
    assert solve(cell(273, [user], nr={})).weighted_bits == 4 * 8000 + 72000


@pytest.mark.parametrize(
    "fields", [{"max_rbs": 7}, {"slice_id": 1}, {"barred_rbs": [rbs(0, 266)]}], ids=str
)
def test_a_mask_or_a_slice_narrows_a_grant(solve, fields):
    request = cell(273, [flat_user(1, np.linspace(-30, 30, 273), **fields)], nr={})
    request.users[0].rb_snr_db[266:] = [60] * 7
    request.users[0].rb_snr_db[259:266] = [50] * 7
    request.slices.add(id=1, max_rbs=7)
    assert solve(request).grants[0].rbs.count == 7


def test_a_limit_keeps_a_user_off_its_sub_band(solve):
    limit = {"rbs": rbs(0, 260), "limit_dbm": -100, "path_gain_db": {1: 0}}
    assert chunks(solve(cell(273, [flat_user(1, 60)], nr={}, limits=[limit]))) == {1: (260, 13)}


def test_each_reason(solve):
    users = {
        pb.REASON_RETRANSMISSION_BLOCKED: pb.User(**retransmitting(0, 273)),
        pb.REASON_EMPTY_BUFFER: flat_user(0, buffer_bytes=0),
        pb.REASON_ZERO_WEIGHT: flat_user(0, weight=0),
        pb.REASON_NO_CHANNEL_ESTIMATE: pb.User(),
        pb.REASON_NO_FREE_RBS: flat_user(0, barred_rbs=[rbs(1, 272)]),
        pb.REASON_SINR_TOO_LOW: flat_user(0, 20, min_served_bytes=20_000),
        pb.REASON_INTERFERENCE_LIMIT: flat_user(0),
        pb.REASON_SLICE_FULL: flat_user(0, 60, slice_id=1, min_served_bytes=20_000),
        pb.REASON_PDCCH_BLOCKED: flat_user(0, **listening_at(134)),
        pb.REASON_OUTBID: flat_user(0, exclusion_group=1, **listening_at(1)),
    }
    for reason, user in users.items():
        user.rnti = reason
    winner = flat_user(99, 60, exclusion_group=1, **listening_at(0))
    limit = {"limit_dbm": -100, "path_gain_db": {pb.REASON_INTERFERENCE_LIMIT: 0}}
    control = {"num_cces": 135, "occupied_cces": [134]}
    request = cell(273, [*users.values(), winner], nr={}, control=control, limits=[limit])
    request.cell.reserved_rbs.append(rbs(0, 1))
    request.slices.add(id=1, max_rbs=150)
    assert reasons(solve(request)) == {reason: reason for reason in users}


def test_a_pool_leaves_the_others_out(solve):
    response = solve(with_options(generate("nr-100mhz", 0), pool_size=3))
    assert list(reasons(response).values()).count(pb.REASON_NOT_PRESELECTED) == 21


def test_an_rb_is_priced_at_about_what_it_carries():
    users = [flat_user(rnti, 70, max_rbs=40) for rnti in range(1, 11)]
    response = run(cell(273, users, nr={}, options={"report_prices": True}))
    assert response.prices.rb == pytest.approx(response.weighted_bits / 273, rel=0.25)


@pytest.mark.parametrize("family", ["nr-20mhz", "nr-100mhz"])
@pytest.mark.parametrize("seed", range(2))
def test_no_algorithm_beats_the_default_or_its_bound(solve, family, seed):
    request = generate(family, seed)
    default = run(request)
    assert 0 < solve(request).weighted_bits <= default.weighted_bits <= default.upper_bound
