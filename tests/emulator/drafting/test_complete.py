import numpy as np
import pytest

from tests.support import checked
from ulsched import build_request
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator import complete, free_rbs
from ulsched_client.scenarios import generate


def random_choice(request, rng):
    """Blocks over the whole band, reserved RBs and all, for any users."""
    num_rbs, users = request.cell.num_rbs, list(request.users)
    rng.shuffle(users)
    edges, choice = sorted({0, num_rbs, *rng.integers(num_rbs, size=6).tolist()}), {}
    for block in map(range, edges, edges[1:]):
        size = rng.integers(request.cell.max_users_per_rb or 2) + 1
        chosen, users = users[:size], users[size:]
        for user in chosen[: 1 if any(user.rb_snr_db for user in chosen) else size]:
            choice[user.rnti] = block
    return choice


@pytest.mark.parametrize("family", ["paper", "10mhz", "20mhz", "voice", "10mhz-qos"])
def test_any_choice_becomes_a_response_that_passes_the_checker(family):
    granted = 0
    for seed in range(6):
        request = generate(family, seed=seed, rbs_per_estimate=4 if seed > 3 else 1)
        choice = random_choice(request, np.random.default_rng(seed))
        for grant in checked(request, complete(request, choice)).grants:
            if not grant.is_retransmission:
                rbs = choice[grant.rnti]
                assert rbs.start <= grant.rbs.start < grant.rbs.start + grant.rbs.count <= rbs.stop
                granted += 1
    assert granted > 10


def cell():
    request = build_request(rb_snr_db=[[40.0], [40.0], [-30.0], [np.nan]], num_rbs=25)
    request.cell.reserved_rbs.add(start=0, count=2)
    for rnti, user in enumerate(request.users, 1):
        user.rnti = rnti
    return request


def test_a_choice_is_followed_as_far_as_the_rules_allow():
    request = cell()
    choice = {1: range(9), 2: range(9, 15), 3: range(15, 20), 4: range(20, 25)}
    response = checked(request, complete(request, choice))
    assert free_rbs(request) == [range(2, 25)]
    assert [(g.rnti, g.rbs.start, g.rbs.count) for g in response.grants] == [(1, 2, 6), (2, 9, 6)]
    reasons = [pb.REASON_SINR_TOO_LOW, pb.REASON_NO_CHANNEL_ESTIMATE]
    assert [entry.reason for entry in response.unscheduled] == reasons


@pytest.mark.parametrize(
    ("choice", "text"),
    [
        ({9: range(3)}, r"choice\[9\]: no RNTI"),
        ({1: (2, 5)}, "expected a run of RBs"),
        ({1: range(20, 26)}, "leaves the band"),
        ({1: range(2, 8), 2: range(5, 9)}, "overlaps range"),
        ({1: range(2, 8), 2: range(2, 8)}, "cannot share"),
    ],
)
def test_a_bad_choice_is_named(choice, text):
    with pytest.raises((TypeError, ValueError), match=text):
        complete(cell(), choice)
