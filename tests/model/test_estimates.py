"""Estimates for groups of RBs mean the same as their values repeated."""

import re

import numpy as np
import pytest
from hypothesis import given

import ulsched
from benchmarks.estimates import true_worth
from tests import features as f
from tests.cells import cell, flat_user, packed, picked, rbs, reasons, with_options
from tests.properties.strategies import all_but, any_options, requests, seeded
from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.scenarios import FAMILIES, generate

GROUPING = [f.grouped_estimates, f.unread_values]


def assert_same_as_repeated(request):
    repeated = picked(request, np.arange(request.cell.num_rbs) // request.cell.rbs_per_estimate)
    repeated.cell.rbs_per_estimate = 0
    responses = [run(request), run(repeated)]
    for response in responses:
        response.stats.compute_us = 0
    assert responses[0] == responses[1]


@seeded(60)
@given(requests(users=(1, 6), rbs=(1, 40), features=all_but(*GROUPING)), any_options)
def test_the_answer_is_that_for_the_values_repeated(request, options):
    f.add_features(request, np.random.default_rng(request.ByteSize()), GROUPING)
    assert_same_as_repeated(with_options(request, **options))


@pytest.mark.parametrize("size", [1, 2, 3, 4, 8, 13, 109, 110, 111])
def test_also_on_the_widest_band_with_a_covariance(size):
    rng = np.random.default_rng(size)
    request = f.plain_cell(rng, 4, 110, num_rx=3, max_tx=2, max_users_per_rb=3)
    request = picked(f.add_features(request, rng, [f.covariance, f.masks]), slice(0, None, size))
    request.cell.rbs_per_estimate = size
    assert_same_as_repeated(request)


@pytest.mark.parametrize("family", FAMILIES)
def test_also_for_generated_requests(family):
    request = generate(family, 4, num_users=5, rbs_per_estimate=4)
    assert request.cell.rbs_per_estimate == 4
    assert_same_as_repeated(request)


@pytest.mark.parametrize(("reserved", "failed"), [(4, {}), (3, {1: pb.REASON_NO_CHANNEL_ESTIMATE})])
def test_a_value_is_read_if_any_of_its_rbs_is(reserved, failed):
    request = cell(6, [flat_user(1, [np.nan, 20])], rbs_per_estimate=4)
    request.cell.reserved_rbs.append(rbs(0, reserved))
    assert reasons(run(request)) == failed


@pytest.mark.parametrize(
    ("user", "fields", "message"),
    [
        (
            {"channel": packed(np.ones(20))},
            {},
            "users[0].channel: 20 complex values, expected 1 x 3 x 2 = 6"
            " for cell.rbs_per_estimate 4",
        ),
        (
            {"rb_snr_db": [9] * 10},
            {},
            "users[0].rb_snr_db: 10 values, expected 1 or 3 for cell.rbs_per_estimate 4",
        ),
        ({}, {"noise_dbm": [0, 0]}, "cell.noise_dbm: 2 values, expected 1 or 3 for cell.rbs_per"),
        ({}, {"noise_dbm": [0, np.nan, 0], "reserved_rbs": [rbs(4, 3)]}, "cell.noise_dbm[1]: nan"),
        (
            {},
            {"noise_covariance": packed([np.eye(2)] * 10)},
            "cell.noise_covariance: 40 complex values, expected 3 x 2 x 2 = 12 for cell.rbs_per",
        ),
        (
            {},
            {"noise_covariance": packed([np.eye(2), np.eye(2), np.ones((2, 2))])},
            "cell.noise_covariance: on RB 8, pivot 1 is 0",
        ),
    ],
)
def test_a_fault_is_named(user, fields, message):
    request = cell(10, [pb.User(rnti=1, **user)], num_rx_antennas=2, rbs_per_estimate=4, **fields)
    with pytest.raises(ulsched.InvalidRequestError, match=re.escape(message)):
        ulsched.schedule(request)
    assert "malformed" in ulsched.check(request, pb.ScheduleResponse()).violations[0]


def test_a_block_is_worth_its_bits_on_true_channels_only_if_it_reaches_its_mcs():
    response = run(cell(4, [flat_user(1, 20, weight=2)], rbs_per_estimate=4))
    worths = [true_worth(cell(4, [flat_user(1, db, weight=2)]), response) for db in (20, 30, 17)]
    assert worths == [response.weighted_bits, response.weighted_bits, 0]
