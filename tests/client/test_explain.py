import copy
import json

import numpy as np
import pytest

from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import build_request
from ulsched_client.explain import explain_cell
from ulsched_client.scenarios import FAMILIES, generate

#: Three users that want the same two CCEs, and one that nobody hears.
BLOCKED = {
    "rb_snr_db": [20, 20, 20, -30],
    "num_rbs": 25,
    "rnti": [61, 62, 63, 64],
    "buffer_bytes": 40,
    "weight": [4, 1, 0, 1],
    "num_cces": 6,
    "occupied_cces": [5],
    "pdcch_candidates": [[(0, 2)], [(0, 2), (4, 2)], [(0, 2)], [(2, 2)]],
}


@pytest.fixture
def explain(cli, server):
    def explain(request, *flags):
        data = request.SerializeToString()
        return cli("explain", "-", *flags, "--target", server.target, stdin=data)

    return explain


def words(result):
    return " ".join(result.stdout.split())


def with_weight(request, rnti, weight):
    changed = copy.deepcopy(request)
    (user,) = (user for user in changed.users if user.rnti == rnti)
    for queue in user.queues:
        queue.weight = max(queue.weight, weight)
        if queue.bytes or not queue.HasField("bytes"):
            return changed
    user.weight = weight
    return changed


@pytest.mark.parametrize("family", FAMILIES)
def test_a_weight_that_is_named_wins_the_grant(family):
    request = generate(family, seed=1, num_users=8, num_rbs=6)
    request.options.max_new_grants = 3
    named = [user for user in explain_cell(request, run, None).users if user.win]
    assert named
    for user in named:
        printed = float(f"{user.win.weight:g}")
        assert printed > user.weight
        grants = run(with_weight(request, user.rnti, printed)).grants
        assert user.rnti in [grant.rnti for grant in grants]


def test_a_blocked_user_learns_who_holds_its_locations_and_what_would_win(explain):
    text = words(explain(build_request(**BLOCKED), "--rnti", 62))
    for part in (
        "RNTI 62 has no grant: none of its PDCCH locations is free.",
        "Alone it would carry 320 bits",
        "CCEs 0-1: RNTI 61 CCEs 4-5: occupied in the request",
        "It wins at a weight of 4",
        "Then without a grant: 61.",
    ):
        assert part in text


def test_a_user_with_no_open_location_learns_what_it_would_carry_with_one(explain):
    request = build_request(**BLOCKED | {"occupied_cces": [0, 5]})
    assert "with a free PDCCH location, it would carry 320 bits" in words(
        explain(request, "--rnti", 62)
    )


def test_every_waiting_user_is_listed(explain):
    request = build_request(**BLOCKED, time_budget_us=1)
    users = json.loads(explain(request, "--json").stdout)["users"]
    assert [(user["outcome"], user["bits_alone"]) for user in users] == [
        ("pdcch_blocked", 320),
        ("zero_weight", 320),
        ("sinr_too_low", 0),
    ]
    weights = [user["winning_weight"] for user in users]
    assert weights == [pytest.approx(4, rel=0.02), pytest.approx(4, rel=0.02), None]
    text = words(explain(request))
    assert "64 sinr too low 0 1 of 1 1 none" in text
    assert "budget of 1 us is left out" in text


@pytest.mark.parametrize(
    ("keywords", "rnti", "part"),
    [
        ({}, 61, "RNTI 61 has a grant: 320 bits on RB"),
        ({}, 64, "No weight wins it one. Even alone, its SINR"),
        (
            {"retransmission": [None] * 3 + [{"rbs": (0, 25)}], "reserved_rbs": [(0, 1)]},
            64,
            "No weight changes that",
        ),
    ],
)
def test_no_weight_is_named_where_none_matters(explain, keywords, rnti, part):
    text = words(explain(build_request(**BLOCKED | keywords), "--rnti", rnti))
    assert part in text
    assert "wins at" not in text


def test_a_refused_request_is_explained(explain):
    result = explain(build_request(**BLOCKED | {"max_mcs": [1, 99, 1, 1]}, cell_id="a", tti=7))
    assert result.exit_code == 2
    assert "refuses the request of cell a for TTI 7: users[1].max_mcs: 99" in result.stderr
    assert "(users[1] is RNTI 62)" in result.stderr


def test_an_unknown_rnti_is_named(explain):
    result = explain(build_request(**BLOCKED), "--rnti", 9)
    assert "no user 9; the request has 61, 62, 63, 64" in result.stderr


def test_the_papers_algorithms_borrow_their_prices(explain):
    request = build_request(**BLOCKED, algorithm=pb.ALGORITHM_LRT)
    assert "prices are refined LRT's" in words(explain(request))


@pytest.mark.parametrize(
    ("keywords", "limit"),
    [
        ({}, "RBs"),
        ({"buffer_bytes": 40, "max_new_grants": 4}, "New grants"),
        (
            {"buffer_bytes": 40, "num_cces": 4, "aggregation_level": 1},
            "CCEs",
        ),
        ({"slice_id": 7, "slices": {7: 5}}, "RBs of slice 7"),
        (
            {"interference_limits": [{"name": "east", "limit_dbm": -95, "path_gain_db": -100}]},
            "Interference at east",
        ),
        ({"buffer_bytes": 10}, None),
    ],
)
def test_the_scarce_resource_is_named(explain, keywords, limit):
    text = explain(build_request(rb_snr_db=[15] * 10, num_rbs=25, **keywords)).stdout
    assert (f"limits the cell most: {limit}\n" if limit else "No resource limits") in text


def test_another_algorithm_takes_one_flag(explain):
    assert "prices are refined" in words(explain(build_request(**BLOCKED), "--algorithm", "lrt"))


#: Three users with 125 dB of path loss to one antenna.
RAW = {"channels": np.full((3, 6, 1), 10 ** (-125 / 20), complex)}
SOUND = RAW | {"max_power_dbm": 23, "noise_dbm": -114}


@pytest.mark.parametrize(
    ("keywords", "sinr_db", "causes"),
    [
        (RAW, -125, ["noise_dbm is not set", "max_power_dbm is not set"]),
        (SOUND | {"noise_dbm": None}, -102, ["noise_dbm is not set"]),
        (SOUND | {"noise_dbm": None, "rate_model": "gaussian"}, -102, ["noise_dbm is not set"]),
        (SOUND | {"max_power_dbm": None}, -11, ["max_power_dbm is not set"]),
        (SOUND | {"noise_dbm": 114}, -216, ["noise_dbm is 114"]),
        (SOUND | {"noise_dbm": None, "noise_covariance": [[1]]}, -102, ["noise_covariance"]),
        (SOUND | {"max_rb_power_dbm": -7}, -18, ["max_rb_power_dbm is 30 dB below"]),
        (SOUND | {"sinr_offset_db": -30}, 12, ["sinr_offset_db is -30"]),
        (SOUND | {"channels": RAW["channels"] ** 2}, -113, ["the channels may be power gains"]),
        (
            {"rb_snr_db": [-95, -95, 20], "num_rbs": 6, "reserved_rbs": [(0, 1)]},
            -95,
            ["rb_snr_db may hold received powers"],
        ),
    ],
)
def test_hopeless_sinrs_are_shown_with_their_cause(cli, server, explain, keywords, sinr_db, causes):
    request = build_request(**keywords)
    result = json.loads(explain(request, "--rnti", 1, "--json").stdout)
    assert result["users"][0]["best_sinr_db"] == pytest.approx(sinr_db, abs=0.01)
    assert len(result["likely_causes"]) == len(causes)
    text = words(explain(request))
    assert "No resource limits" not in text
    flags = ("--json", "--target", server.target)
    warning = cli("schedule", "-", *flags, stdin=request.SerializeToString()).stderr
    for part in f"{sinr_db:.1f} dB", *(f"Likely cause: {cause}" for cause in causes):
        assert part in text
        assert part in warning


@pytest.mark.parametrize(
    "keywords",
    [
        SOUND,
        SOUND | {"min_served_bytes": 10_000},
        RAW | {"buffer_bytes": 0},
        {"rb_snr_db": [-30, 20, 20], "num_rbs": 6},
    ],
)
def test_a_cell_that_hears_its_users_gets_no_such_cause(explain, keywords):
    assert json.loads(explain(build_request(**keywords), "--json").stdout)["likely_causes"] == []


def test_a_channel_of_zeros_has_no_sinr_in_json(explain):
    result = json.loads(explain(build_request(0 * RAW["channels"]), "--json").stdout)
    assert result["users"][0]["best_sinr_db"] is None
    assert result["likely_causes"] == ["their channels are all zero."]
