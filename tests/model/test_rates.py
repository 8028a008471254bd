"""Rates that can be worked out on paper, and numbers at the ends of their ranges."""

from math import log2, log10

import numpy as np
import pytest

from tests import features as f
from tests.cells import GAUSSIAN, beam_user, cell, chunks, flat_user, grants, packed, reasons
from tests.reference import Problem, lrt, optimum
from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb


@pytest.mark.parametrize(("sounding", "symbols"), [(False, 12), (True, 11)])
def test_dft_spreading_averages_the_errors_of_a_chunk(solve, sounding, symbols):
    user = flat_user(1, 10 * np.log10([30, 62]))  # With half the power, 1 + s is 16 and 32.
    (grant,) = solve(cell(2, [user], sounding_subframe=sounding, **GAUSSIAN)).grants
    assert grant.served_bits == pytest.approx(12 * symbols * 2 * log2(64 / 3))


@pytest.mark.parametrize(
    ("fields", "mcs", "modulation_order", "tbs_bits"),
    [
        ({}, 28, 6, 75376),
        ({"ue_category": 5}, 28, 6, 75376),
        ({"ue_category": 4}, 24, 4, 51024),
        ({"max_mcs": 0}, 0, 2, 2792),
    ],
)
def test_peak_rates(solve, fields, mcs, modulation_order, tbs_bits):
    (grant,) = solve(cell(100, [flat_user(1, 60, **fields)])).grants
    assert (grant.mcs, grant.modulation_order, grant.tbs_bits) == (mcs, modulation_order, tbs_bits)


def test_mcs_6_is_never_granted_on_one_rb(solve):
    assert solve(cell(1, [flat_user(1, 0)])).grants[0].mcs == 5
    assert solve(cell(1, [flat_user(1, 30, buffer_bytes=10)])).grants[0].mcs == 7


@pytest.mark.parametrize(("snr_db", "mcs"), [(9.9999, 9), (10.0001, 10)])
def test_a_threshold_is_met_exactly_and_not_within_float32(solve, snr_db, mcs):
    request = cell(1, [flat_user(1, snr_db)], mcs_thresholds_db=range(29))
    assert solve(request).grants[0].mcs == mcs


def test_sic_decodes_the_largest_weight_last_and_free_of_interference(solve):
    users = [beam_user(1, [1, 0], 1, weight=1.1), beam_user(2, [0.6, 0.8], 1)]
    request = cell(1, users, num_rx_antennas=2, receiver=pb.RECEIVER_SIC, **GAUSSIAN)
    last, first = solve(request).grants
    assert (last.decode_order, last.sinr_db) == (1, pytest.approx(20))
    assert first.sinr_db == pytest.approx(10 * log10(64 + 36 / 101))


def test_the_better_transmit_antenna_is_selected(solve):
    user = pb.User(rnti=1, num_tx_antennas=2, channel=packed([[1, 1], [5, 5]]))
    assert solve(cell(2, [user], num_rx_antennas=1)).grants[0].tx_antenna == 1


def test_interference_rejection_nulls_a_neighbour_but_not_a_user_in_line_with_it(solve):
    direction = np.array([1, 1j]) / np.sqrt(2)
    covariance = packed([np.eye(2) + 1e4 * np.outer(direction, direction.conj())])
    users = [beam_user(1, direction, 1), beam_user(2, direction.conj(), 1)]
    response = solve(cell(1, users, num_rx_antennas=2, noise_covariance=covariance))
    assert reasons(response) == {1: pb.REASON_SINR_TOO_LOW}
    assert grants(response)[2].sinr_db == pytest.approx(20, abs=0.01)


def test_the_sequential_lrt_widens_chunks_in_its_last_round_even_if_nobody_can_pair():
    for seed in range(20):
        snrs_db = np.random.default_rng(seed).normal(10, 8, (4, 9))
        users = [flat_user(u, snr_db) for u, snr_db in enumerate(snrs_db, start=1)]
        request = cell(9, users, options={"algorithm": pb.ALGORITHM_SEQUENTIAL_LRT}, **GAUSSIAN)
        assert run(request).weighted_bits == pytest.approx(lrt(request))


def faded(snr_db=15, num_users=5, **fields):
    return f.plain_cell(np.random.default_rng(1), num_users, 6, snr_db=snr_db, **fields)


def test_raw_channels_white_covariances_and_json_values_change_nothing(solve):
    scaled, raw, white = faded(**GAUSSIAN), faded(noise_dbm=[-117], **GAUSSIAN), faded(**GAUSSIAN)
    white.cell.noise_covariance.CopyFrom(packed([np.eye(2)] * 6))
    for user in raw.users:
        values = np.frombuffer(user.channel.packed, np.float32) * 1e-7
        user.channel.CopyFrom(pb.ComplexArray(values=values))
        user.max_power_dbm = 23
    expected = solve(scaled)
    for response in (solve(raw), solve(white)):
        assert chunks(response) == chunks(expected)
        assert response.weighted_bits == pytest.approx(expected.weighted_bits)


@pytest.mark.parametrize("snr_db", range(-40, 71, 10))
@pytest.mark.parametrize("rate_model", [pb.RATE_MODEL_LTE, pb.RATE_MODEL_GAUSSIAN])
@pytest.mark.parametrize("features", [[], [f.near_parallel]], ids=["independent", "near_parallel"])
def test_small_cells_come_near_the_optimum_at_every_snr(snr_db, rate_model, features):
    request = faded(snr_db, num_users=4, rate_model=rate_model, max_users_per_rb=3)
    f.add_features(request, np.random.default_rng(2), features)
    response, best = run(request), optimum(Problem(request))
    assert 0.9 * best <= response.weighted_bits <= best * (1 + 1e-6)
    assert best * (1 - 1e-9) <= response.upper_bound <= 1.5 * best


def test_identical_channels_at_70_db_are_not_paired(solve):
    users = [beam_user(u, [0.6, 0.8j], 4, snr_db=70) for u in (1, 2)]
    response = solve(cell(4, users, num_rx_antennas=2, **GAUSSIAN))
    assert not any(grant.co_scheduled_rntis for grant in response.grants)


@pytest.mark.parametrize("weights", [(1e6, 1e-6), (1, 1e-12), (1e12, 1), (1e-6, 1e6)])
@pytest.mark.parametrize("rate_model", [pb.RATE_MODEL_LTE, pb.RATE_MODEL_GAUSSIAN])
def test_a_tiny_weight_gets_the_rbs_that_a_huge_one_leaves(weights, rate_model):
    users = [
        flat_user(u, 30, weight=weight, buffer_bytes=10 if weight == max(weights) else None)
        for u, weight in enumerate(weights, start=1)
    ]
    for algorithm in (pb.ALGORITHM_REFINED_LRT, pb.ALGORITHM_LRT):
        response = run(cell(6, users, rate_model=rate_model, options={"algorithm": algorithm}))
        assert sorted(grant.rbs.count for grant in response.grants) == [1, 5]


def test_tiny_weights_are_served_under_a_knapsack_too():
    users = [flat_user(u, 30, weight=1e6 ** (2 - u), buffer_bytes=10) for u in (1, 2, 3)]
    limit = {"path_gain_db": dict.fromkeys((1, 2, 3), -10)}
    assert len(run(cell(6, users, limits=[limit], options={"max_new_grants": 3})).grants) == 3


@pytest.mark.parametrize("scale", [1e-200, 1e-40, 1e40, 1e200])
def test_the_unit_of_the_weights_does_not_matter(solve, scale):
    request = faded(**GAUSSIAN)
    expected = chunks(solve(request))
    for user in request.users:
        user.weight *= scale
    assert chunks(solve(request)) == expected
