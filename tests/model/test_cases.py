"""The sixty stored cases: legal under every option, and equal to their reference values."""

from zlib import crc32

import numpy as np
import pytest

from tests import features as f
from tests import reference
from tests.cells import ALGORITHMS, with_options
from tests.properties.strategies import PAPER_OPTIONS
from tests.support import CASES, expected, load_case, run
from ulsched.v1 import scheduler_pb2 as pb

UNIQUE = [name for name in CASES if expected(name)["lrt_one_phase"]]
PHASES = {"lrt_one_phase": True, "lrt_two_phases": False}
OPTIONS = [
    *PAPER_OPTIONS,
    {"skip_second_phase": True, "exhaustive_wide_search": True},
    {"max_new_grants": 3},
    {"time_budget_us": 200},
    *({"pool_size": 6, "preselection_rule": rule} for rule in pb.PreselectionRule.values()),
]


def lrt_request(name, skip_second_phase):
    options = {"algorithm": pb.ALGORITHM_LRT, "skip_second_phase": skip_second_phase}
    return with_options(load_case(name), **options)


@pytest.mark.parametrize("name", CASES)
def test_every_option_gives_a_legal_schedule(name):
    request = load_case(name)
    for options in OPTIONS:
        response = run(with_options(request, **options))
        assert response.weighted_bits > 0
        if "max_new_grants" not in options:
            assert response.weighted_bits <= expected(name)["lp_bound"] + 0.01


@pytest.mark.parametrize("name", CASES)
def test_retransmissions_phich_and_covariances_keep_it_legal(name):
    rng = np.random.default_rng(crc32(name.encode()))
    request = f.add_features(
        load_case(name), rng, [f.retransmissions, f.phich_groups, f.covariance]
    )
    for options in [{}, *PAPER_OPTIONS, {"pool_size": 4, "preselection_rule": rng.integers(5)}]:
        assert run(with_options(request, **options)).grants


@pytest.mark.parametrize("name", CASES[:36:5] + CASES[48::5])
@pytest.mark.parametrize("max_users_per_rb", [1, 3, 4])
def test_other_numbers_of_users_per_rb_keep_it_legal(name, max_users_per_rb):
    request = load_case(name)
    request.cell.max_users_per_rb = max_users_per_rb
    for algorithm in ALGORITHMS:
        assert run(with_options(request, algorithm=algorithm)).grants


@pytest.mark.parametrize("name", CASES)
def test_the_refined_result_lies_between_the_lrt_and_a_true_bound(name):
    refined = run(load_case(name))
    assert refined.weighted_bits >= run(lrt_request(name, False)).weighted_bits
    assert refined.weighted_bits <= expected(name)["lp_bound"] + 0.01
    assert refined.upper_bound >= expected(name)["best_known"] - 0.01


@pytest.mark.parametrize("name", UNIQUE)
@pytest.mark.parametrize("column", PHASES)
def test_the_lrt_gives_the_stored_value(name, column):
    response = run(lrt_request(name, PHASES[column]))
    assert response.weighted_bits == pytest.approx(expected(name)[column], abs=0.01)


@pytest.mark.parametrize("name", ["paper-00", "knapsack-01", "knapsack-06"])
@pytest.mark.parametrize("column", PHASES)
def test_the_reference_gives_the_stored_value(name, column):
    weighted_bits = reference.lrt(lrt_request(name, PHASES[column]))
    assert weighted_bits == pytest.approx(expected(name)[column], abs=0.01)


def test_the_sequential_lrt_is_cheaper_and_above_85_percent_of_the_bound():
    shares = []
    for name in (name for name in CASES if name.startswith("paper")):
        sequential = run(with_options(load_case(name), algorithm=pb.ALGORITHM_SEQUENTIAL_LRT))
        stats = run(lrt_request(name, False)).stats
        assert 0 < sequential.stats.metrics_computed < stats.metrics_computed
        assert stats.metrics_total == (10 + 45) * 210
        shares.append(sequential.weighted_bits / expected(name)["lp_bound"])
    assert np.mean(shares) > 0.85
