"""Cells that once got a legal but poor answer, and seeded cells of each such kind."""

import numpy as np
import pytest

from benchmarks.packing import best_packing
from benchmarks.small_cells import share_of_optimum, small_cell
from benchmarks.worst_case import heavy
from tests import features
from tests.cells import beam_user, cell, flat_user, grants, packed, rayleigh, with_options
from tests.support import load_field, run
from ulsched import yardstick
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.scenarios import generate


def with_users_per_rb(request, count):
    changed = with_options(request)
    changed.cell.max_users_per_rb = count
    return changed


def test_four_users_per_rb_serve_every_voice_user():
    response = run(load_field("four_per_rb_leaves_band_empty"))
    assert len(response.grants) == 20
    assert sum(grant.served_bits for grant in response.grants) == 6400


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("family", "sizes"),
    [
        ("voice", {"num_users": 60, "num_rbs": 25}),
        ("crowded-small", {"num_users": 40}),
        ("10mhz", {"num_rx_antennas": 2}),
        ("10mhz", {"num_rx_antennas": 8}),
        ("tight", {"num_rx_antennas": 1}),
        ("20mhz", {}),
    ],
)
def test_more_users_per_rb_never_cost_much(family, sizes, seed):
    request = generate(family, seed, **sizes)
    values = [run(with_users_per_rb(request, count)).weighted_bits for count in (1, 2, 3, 4)]
    assert all(values[count] >= 0.97 * max(values[:count]) for count in (1, 2, 3)), values


def test_a_priority_user_costs_the_others_only_its_rbs():
    served = grants(run(load_field("priority_user_costs_others")))
    assert served[70].served_bits == 400
    assert sum(served[rnti].served_bits for rnti in served if rnti != 70) == 34_752


@pytest.mark.parametrize("weight", [1e5, 1e9])
@pytest.mark.parametrize("family", ["10mhz", "tight", "crowded-mixed"])
def test_a_heavier_weight_takes_no_more_from_the_others(family, weight):
    def others(request, weight):
        request.users[0].weight, request.users[0].buffer_bytes = weight, 45
        weights = {user.rnti: user.weight for user in request.users[1:]}
        return sum(weights.get(g.rnti, 0) * g.served_bits for g in run(request).grants)

    requests = [generate(family, seed) for seed in range(8)]
    shares = [others(request, weight) / others(request, 300) for request in requests]
    assert np.mean(shares) > 0.985
    assert min(shares) > 0.93


def test_the_control_channel_holds_ten_of_eleven_voice_users():
    assert run(load_field("voice_pdcch_packing")).weighted_bits == 3200


@pytest.mark.parametrize(("num_users", "num_rbs"), [(12, 25), (30, 25), (100, 50), (200, 100)])
def test_voice_is_packed_nearly_as_an_exact_solver_would(num_users, num_rbs):
    shares, bounds = [], []
    for seed in range(5):
        request = generate("voice", seed, num_users=num_users, num_rbs=num_rbs)
        response, best = run(request), best_packing(request)
        shares.append(response.weighted_bits / best)
        bounds.append(response.upper_bound / max(best, response.weighted_bits))
    assert np.mean(shares) >= 0.985
    assert np.mean(bounds) <= 1.05


def test_parallel_channels_have_a_tight_bound():
    response = run(load_field("parallel_channels_loose_bound"))
    assert response.weighted_bits == 4464
    assert response.upper_bound <= 1.02 * 4464


@pytest.mark.parametrize("receiver", [pb.RECEIVER_MMSE, pb.RECEIVER_SIC])
@pytest.mark.parametrize("seed", range(6))
def test_nearly_parallel_channels_have_a_bound_near_the_lps(seed, receiver):
    rng = np.random.default_rng(seed)
    common, num_rbs = rayleigh(rng, 4), int(rng.integers(4, 16))
    users = [
        beam_user(rnti, common + 0.01 * rayleigh(rng, 4), num_rbs, rng.uniform(15, 25))
        for rnti in range(1, int(rng.integers(4, 9)))
    ]
    users_per_rb = 2 + seed % 3
    request = cell(
        num_rbs, users, num_rx_antennas=4, max_users_per_rb=users_per_rb, receiver=receiver
    )
    assert run(request).upper_bound <= 1.1 * yardstick.lp_bound(request)


def test_the_last_of_many_users_is_served_where_it_alone_is_strong():
    weak_but_for_one_rb = flat_user(999, [-20] * 49 + [30], weight=0.5)
    crowd = [flat_user(rnti, [30] * 49 + [-20]) for rnti in range(1, 600)]
    request = cell(50, [*crowd, weak_but_for_one_rb], allow_any_width=True)
    assert 999 in grants(run(request))


@pytest.mark.parametrize("family", ["paper", "10mhz", "20mhz"])
def test_the_price_of_an_rb_is_about_what_fewer_rbs_lose(family):
    priced = lost = 0.0
    for seed in range(8):
        request = with_options(generate(family, seed), report_prices=True)
        response, count = run(request), request.cell.num_rbs // 5
        request.cell.reserved_rbs.add(start=request.cell.num_rbs - count - 2, count=count)
        priced += count * response.prices.rb
        lost += response.weighted_bits - run(request).weighted_bits
    assert priced == pytest.approx(lost, rel=0.35)


def test_the_bound_holds_with_the_most_users_and_antennas():
    rng = np.random.default_rng(0)
    users = [
        pb.User(
            rnti=rnti,
            weight=5 if rnti <= 2 else 1,
            channel=packed(3 * rayleigh(rng, 4, 6, 2)),
            num_tx_antennas=4,
        )
        for rnti in range(1, 1025)
    ]
    response = run(cell(6, users, num_rx_antennas=2))
    assert {1, 2} <= set(grants(response))
    assert response.weighted_bits <= response.upper_bound <= 1.3 * response.weighted_bits


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("join_grant_cap", 405.53),
        ("join_plain", 2302.46),
        ("join_slices", 1920.39),
        ("join_slices_25rb", 3623.56),
        ("join_tiny", 1012.02),
        ("masks_15rb", 2746.96),
        ("small_slices", 449.46),
    ],
)
def test_small_cells_from_the_field_get_their_optimum(name, optimum):
    response = run(load_field(name))
    assert response.weighted_bits >= 0.97 * optimum
    assert response.upper_bound >= optimum - 0.005


def test_small_random_cells_get_nearly_the_optimum():
    shares = np.array([share_of_optimum(small_cell(seed)) for seed in range(2000, 2100)])
    assert (shares >= 0.95).sum() >= 99
    assert shares.mean() > 0.995


def test_four_users_per_rb_on_two_antennas_get_no_less_than_two():
    request = load_field("four_per_rb_700us")
    # The shortest budget and none: neither answer depends on the machine's speed.
    for budget_us in 1, 0:
        four = with_options(request, time_budget_us=budget_us)
        assert run(four).weighted_bits >= run(with_users_per_rb(four, 2)).weighted_bits


@pytest.mark.parametrize("budget_us", [1, 0])
def test_the_bound_of_one_antenna_says_something(budget_us):
    request = with_options(load_field("bound_one_antenna"), time_budget_us=budget_us)
    assert 37_560 <= run(request).upper_bound <= 1.3 * 37_560


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_by_antennas_holds(seed):
    rng = np.random.default_rng(seed)
    request = features.plain_cell(
        rng,
        num_users=7,
        num_rbs=5,
        num_rx=1 + seed % 2,
        snr_db=rng.uniform(-5, 25),
        max_users_per_rb=4,
        rate_model=pb.RATE_MODEL_GAUSSIAN if seed % 3 == 0 else 0,
    )
    rivals = features.buffers, features.link_settings, features.queues, features.slices
    features.add_features(request, rng, [each for each in rivals if rng.random() < 0.5])
    best = yardstick.optimum(request).weighted_bits
    assert run(with_options(request, time_budget_us=1)).upper_bound >= best


@pytest.mark.parametrize("family", ["20mhz", "crowded-mixed"])
def test_a_first_schedule_is_good(family):
    requests = [generate(family, seed) for seed in range(12)]
    shares = [
        run(with_options(each, time_budget_us=1)).weighted_bits / run(each).weighted_bits
        for each in requests
    ]
    assert np.mean(shares) > 0.83


def test_smaller_sets_never_make_an_exhaustive_search_too_large():
    assert run(heavy(25, 2, 1, 4, 0.2, exhaustive_wide_search=True)).grants
