"""Cells with more users than a pool holds."""

import numpy as np
import pytest

from tests.cells import cell, flat_user, grants, listening_at, reasons, with_options
from tests.features import plain_cell
from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.scenarios import generate


def voice_cell(subframe):
    """200 users in good coverage, each with a 40-byte packet and a PDCCH of one CCE."""
    request = plain_cell(np.random.default_rng(subframe), 200, 100, num_rx=4, snr_db=15)
    request.control_channel.num_cces, request.control_channel.subframe = 84, subframe % 10
    for rnti, user in enumerate(request.users, start=61):
        user.rnti, user.buffer_bytes, user.search_space.aggregation_level = rnti, 40, 1
    return request


def free_cces(request, response):
    control = request.control_channel
    used = sum(grant.pdcch.aggregation_level for grant in response.grants)
    return control.num_cces - len(set(control.occupied_cces)) - used


@pytest.mark.parametrize("seed", range(3))
def test_a_voice_cell_fills_its_control_channel(seed):
    for request in (voice_cell(seed), generate("voice", seed)):
        response = run(request)
        assert len(response.grants) > 24
        assert free_cces(request, response) <= 4


@pytest.mark.parametrize(
    ("family", "pool_size"), [("crowded-full", 8), ("crowded-mixed", 8), ("voice", 0)]
)
def test_nobody_starves_under_proportional_fairness(family, pool_size):
    """The channels never change, so only the weights can give the weak users a turn."""
    request = generate(family, 0, num_users=200 if family == "voice" else 60)
    request.options.pool_size = pool_size
    request.control_channel.ClearField("occupied_cces")  # Kept for good, they would bar some users.
    average = dict.fromkeys((user.rnti for user in request.users), 1.0)
    hopeless = (pb.REASON_SINR_TOO_LOW, pb.REASON_INTERFERENCE_LIMIT, pb.REASON_EMPTY_BUFFER)
    everyone = run(with_options(request, pool_size=0))
    waiting = {rnti for rnti in average if reasons(everyone).get(rnti) not in hopeless}
    assert len(waiting) > 0.8 * len(average)
    for tti in range(100):
        request.control_channel.subframe = tti % 10
        for user in request.users:
            user.weight = 1 / average[user.rnti]
            average[user.rnti] *= 0.98
        for grant in run(request).grants:
            waiting.discard(grant.rnti)
            average[grant.rnti] += 0.02 * grant.served_bits
        if not waiting:
            return
    pytest.fail(f"never served: {sorted(waiting)}")


@pytest.mark.parametrize("rule", pb.PreselectionRule.values())
def test_no_place_in_the_pool_goes_to_a_user_that_cannot_be_scheduled(rule):
    users = [
        flat_user(1, -20, weight=1e9, **listening_at(1)),
        flat_user(2, weight=1e9, **listening_at(0)),
        flat_user(3, weight=1e9, **listening_at(1)),
        flat_user(4, **listening_at(1)),
    ]
    request = cell(
        6,
        users,
        control={"num_cces": 2, "occupied_cces": [0]},
        limits=[{"path_gain_db": {3: 10}}],
        options={"pool_size": 1, "preselection_rule": rule},
    )
    assert list(grants(run(request))) == [4]


@pytest.mark.parametrize("rule", pb.PreselectionRule.values())
def test_only_our_own_rule_looks_at_buffers(rule):
    users = [flat_user(1, 30, buffer_bytes=1), flat_user(2, 20)]
    response = run(cell(6, users, options={"pool_size": 1, "preselection_rule": rule}))
    assert reasons(response) == {2 if rule else 1: pb.REASON_NOT_PRESELECTED}


@pytest.mark.parametrize("rule", [1, 2, 3, 4])
def test_a_tie_goes_to_the_earlier_user(rule):
    users = [flat_user(rnti) for rnti in (9, 3, 7, 1)]
    response = run(cell(6, users, options={"pool_size": 2, "preselection_rule": rule}))
    assert {u for u, why in reasons(response).items() if why == pb.REASON_NOT_PRESELECTED} == {7, 1}


def test_24_users_on_100_rbs_need_no_preselection():
    request = plain_cell(np.random.default_rng(0), 24, 100, num_rx=4)
    assert pb.REASON_NOT_PRESELECTED not in reasons(run(request)).values()
