"""The yardstick against the stored reference values, and against enumeration."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given

from benchmarks import fresh
from benchmarks.packing import best_packing
from tests import features as f
from tests import reference
from tests.cells import cell, flat_user, listening_at, retransmissions, retransmitting
from tests.properties.strategies import all_but, seeded, small_requests
from tests.support import CASES, expected, load_case, run
from tests.yardstick.responses import legal
from ulsched import InvalidRequestError
from ulsched.v1 import scheduler_pb2 as pb
from ulsched.yardstick import lp_bound, optimum, round_lp, time_plain_lp
from ulsched_client.scenarios import generate

STORED = 0.0051  # The reference values have two decimals.


@pytest.mark.parametrize("name", CASES)
def test_the_bound_is_the_stored_one_and_its_rounding_is_legal(name):
    request = load_case(name)
    rounded = legal(request, round_lp(request))
    assert rounded.lp_bound == pytest.approx(expected(name)["lp_bound"], abs=STORED)


@pytest.mark.parametrize("name", ["paper-02", "knapsack-01", "tight-05"])
def test_the_optimum_is_proved_where_the_lp_has_a_gap(name):
    request = load_case(name)
    best = legal(request, optimum(request))
    assert best.proved and best.upper_bound < 0.999 * best.lp_bound
    assert best.weighted_bits == pytest.approx(expected(name)["best_known"], abs=STORED)


@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_of_an_nr_cell_lies_between_the_schedule_and_its_bound(seed):
    request = generate("nr-20mhz", seed, num_users=6)
    response, best = run(request), legal(request, optimum(request))
    assert best.proved
    assert response.weighted_bits <= best.weighted_bits * (1 + 1e-6)
    assert best.weighted_bits <= response.upper_bound


def test_the_widest_band_gets_a_result_or_a_refusal():
    request = generate("nr-100mhz", 0, num_users=2)
    rounded = legal(request, round_lp(request))
    assert run(request).weighted_bits <= rounded.lp_bound * (1 + 1e-6)
    with pytest.raises(InvalidRequestError, match=r"^users: \d+ candidates"):
        lp_bound(generate("nr-100mhz", 0, num_users=64))
    users = [flat_user(rnti, 60) for rnti in range(1, 101)]
    with pytest.raises(InvalidRequestError, match=r"^interference_limits: \d+ loads"):
        lp_bound(cell(273, users, nr={}, limits=[{}] * 32))
    with pytest.raises(InvalidRequestError, match=r"^users: \d+ RBs in all candidates"):
        time_plain_lp(cell(273, users[:15], nr={}))


def test_without_time_the_optimum_is_not_claimed():
    request = load_case("10mhz-08")
    best = legal(request, optimum(request, time_limit_s=0))
    assert not best.proved and best.upper_bound >= expected("10mhz-08")["best_known"]


@pytest.mark.parametrize("name", ["knapsack-02", "tight-01"])
def test_the_plain_lp_has_the_same_optimum(name):
    plain = time_plain_lp(load_case(name))
    assert plain.lp_bound == pytest.approx(expected(name)["lp_bound"], abs=STORED)
    assert plain.seconds > 0


def test_the_fresh_bounds_are_current():
    for each in (each for each in fresh.read() if each.seed == 5):
        assert lp_bound(each.request()) == pytest.approx(each.lp_bound, abs=STORED)


@seeded(80)
@given(small_requests(all_but(f.pool, f.prices)))
def test_the_optimum_is_that_of_enumeration(request):
    response = run(request)
    placed = retransmissions(response)
    best, rounded = (legal(request, solve(request), placed) for solve in (optimum, round_lp))
    enumerated = reference.optimum(reference.Problem(request, placed))
    assert best.proved and rounded.weighted_bits <= best.weighted_bits
    assert best.lp_bound == pytest.approx(time_plain_lp(request, response).lp_bound, rel=1e-6)
    assert response.weighted_bits <= best.weighted_bits * (1 + 1e-6) <= enumerated * (1 + 2e-6)
    assert best.weighted_bits <= response.upper_bound * (1 + 1e-9)
    if not request.control_channel.num_phich_groups:  # The enumeration ignores PHICH.
        assert best.weighted_bits == pytest.approx(enumerated, rel=1e-6)


@pytest.mark.parametrize(("num_groups", "num_grants"), [(1, 8), (2, 10)])
def test_phich_limits_the_grants(num_groups, num_grants):
    users = [flat_user(rnti, buffer_bytes=10, **listening_at(rnti)) for rnti in range(1, 11)]
    request = cell(12, users, control={"num_cces": 12, "num_phich_groups": num_groups})
    best = legal(request, optimum(request))
    assert best.weighted_bits == pytest.approx(best.lp_bound) == 80 * num_grants


@pytest.mark.parametrize("seed", range(3))
def test_the_packing_of_the_control_channel_is_the_optimum_where_rbs_are_to_spare(seed):
    rng = np.random.default_rng(seed)
    users = [flat_user(u, 30, buffer_bytes=40, weight=rng.uniform(1, 2)) for u in range(61, 73)]
    for user in users:
        user.search_space.aggregation_level = rng.choice([1, 2, 4])
    users.append(flat_user(1, -40, buffer_bytes=40, weight=9))
    request = cell(12, users, control={"num_cces": 12, "occupied_cces": [3]})
    assert best_packing(request) == pytest.approx(legal(request, optimum(request)).weighted_bits)


def test_a_given_response_places_the_retransmissions():
    users = [flat_user(1, **retransmitting(0, 2)), flat_user(2)]
    request = cell(6, users, reserved_rbs=[{"start": 0, "count": 1}])
    response = run(request)
    for start in (1, 4):
        (moved,) = retransmissions(response)
        (new,) = (grant for grant in response.grants if not grant.is_retransmission)
        moved.rbs.start, new.rbs.start = start, 3 if start == 1 else 1
        moved.riv, new.riv = 6 + moved.rbs.start, 12 + new.rbs.start
        response.grants.sort(key=lambda grant: grant.rbs.start)
        best = legal(request, optimum(request, response), retransmissions(response))
        assert [each.rbs.start for each in best.allocations] == [3 if start == 1 else 1]


@pytest.mark.parametrize(
    "request_",
    [
        cell(6, []),
        cell(6, [flat_user(1, -40)]),
        cell(6, [flat_user(1)], control={"num_cces": 0}),
        cell(6, [flat_user(1)], reserved_rbs=[{"start": 0, "count": 6}]),
    ],
)
def test_nothing_to_schedule_is_ordinary(request_):
    best = legal(request_, optimum(request_))
    assert best.allocations == () and best.proved
    assert lp_bound(request_) == time_plain_lp(request_).lp_bound == 0


def test_bad_input_is_refused_by_name():
    good = cell(6, [flat_user(1)])
    with pytest.raises(InvalidRequestError, match=r"users\[0\].weight"):
        lp_bound(cell(6, [flat_user(1, weight=-1)]))
    with pytest.raises(InvalidRequestError, match=r"users: \d+ candidates"):
        lp_bound(generate("20mhz", 0, num_users=300))
    with pytest.raises(ValueError, match="response: "):
        lp_bound(good, pb.ScheduleResponse())
    with pytest.raises(ValueError, match="time_limit_s"):
        optimum(good, time_limit_s=float("nan"))


def test_a_missing_extra_is_named():
    code = "import sys; sys.modules['highspy'] = None; import ulsched.yardstick"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "install ulsched[lp]" in result.stderr
