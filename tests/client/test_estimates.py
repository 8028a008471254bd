"""`rbs_per_estimate` in the builder and in files."""

import re

import numpy as np
import pytest
from scipy.io import savemat

from tests.cells import rayleigh, unpacked
from tests.support import run
from ulsched import InvalidRequestError, build_request
from ulsched.builder.changes import changed_request
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.explain.sinrs import best_sinrs_db
from ulsched_client.files import read_message

GROUPS = {"num_rbs": 10, "rbs_per_estimate": 4}
SNRS_DB = np.array([[10.0, 20, 30], [25, 15, 5]])
CHANNELS = 10 * rayleigh(np.random.default_rng(0), 2, 3, 2)


def test_arrays_have_one_entry_for_each_group():
    request = build_request(CHANNELS, noise_covariance=np.eye(2), **GROUPS)
    assert np.allclose(unpacked(request.users[1].channel), CHANNELS[1].ravel())
    assert len(unpacked(request.cell.noise_covariance)) == 3 * 2 * 2
    assert run(request).grants
    turned = CHANNELS.transpose(2, 1, 0)
    assert build_request(turned, axes="rx rb user", noise_covariance=np.eye(2), **GROUPS) == request
    assert run(build_request(CHANNELS[:, 0], axes="user rx", **GROUPS)).grants


def test_subcarriers_are_averaged_over_the_measured_rbs_of_each_group():
    powers = np.repeat([np.nan, 1, 2, 6, *[np.nan] * 4, 4, 6], 12)
    direction = np.array([0.6, 0.8j])
    grid = (np.sqrt(powers) * np.exp(1j * np.arange(120)))[:, None] * direction
    channel = unpacked(build_request(grid, axes="subcarrier rx", **GROUPS).users[0].channel)
    along = np.abs(channel.reshape(3, 2) @ direction.conj()) ** 2
    assert np.allclose(along, [3, np.nan, 5], equal_nan=True)
    request = build_request(rb_snr_db=10 * np.log10(powers), axes="subcarrier", **GROUPS)
    assert np.allclose(request.users[0].rb_snr_db, 10 * np.log10(along), equal_nan=True)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (dict(channels=CHANNELS, num_rbs=None), "num_rbs: missing, expected with rbs_per_estimate"),
        (dict(channels=np.ones((2, 10, 2))), "with 3 (10 RBs, rbs_per_estimate 4) and 2 antennas"),
        (dict(rb_snr_db=np.ones((2, 10))), "rb_snr_db[0]: 10 values, expected 1 or 3 (10 RBs, rbs"),
        (dict(noise_dbm=[0] * 10), "noise_dbm: 10 values, expected 1 or 3 (10 RBs, rbs_per"),
        (dict(noise_covariance=np.ones((10, 1, 1))), "expected (3, 1, 1) or (1, 1) (10 RBs, rbs"),
        (dict(rbs_per_estimate=2.5), "rbs_per_estimate: 2.5, expected a whole number"),
    ],
)
def test_a_wrong_shape_is_named(keywords, message):
    with pytest.raises(InvalidRequestError, match=re.escape(message)):
        build_request(**GROUPS | keywords)


def test_a_change_keeps_to_the_requests_groups():
    request = changed_request(build_request(CHANNELS, **GROUPS), {"noise_covariance": np.eye(2)})
    assert request == build_request(CHANNELS, noise_covariance=np.eye(2), **GROUPS)


def test_an_explanation_finds_the_best_group_that_is_not_reserved():
    request = build_request(rb_snr_db=SNRS_DB, reserved_rbs=[(0, 3), (8, 2)], **GROUPS)
    assert best_sinrs_db(request) == pytest.approx({1: 20, 2: 25})


@pytest.mark.parametrize("heading", ["rbs_per_estimate", "RBs per estimate", "rbsPerEstimate"])
def test_files_give_the_same_request(tmp_path, heading):
    np.savez(tmp_path / "cell.npz", rb_snr_db=SNRS_DB, **GROUPS)
    savemat(tmp_path / "cell.mat", {"rb_snr_db": SNRS_DB, "num_rbs": 10.0, "rbs_per_estimate": 4.0})
    snrs = "rb_snr_db_0,rb_snr_db_1,rb_snr_db_2"
    (tmp_path / "cell.csv").write_text(f"num_rbs,{heading},{snrs}\n10,4,10,20,30\n10,4,25,15,5\n")
    expected = build_request(rb_snr_db=SNRS_DB, **GROUPS)
    for path in tmp_path.iterdir():
        assert read_message(path, pb.ScheduleRequest, {}) == expected
    (tmp_path / "bare.csv").write_text(f"{snrs}\n10,20,30\n25,15,5\n")
    settings = {key: str(value) for key, value in GROUPS.items()}
    assert read_message(tmp_path / "bare.csv", pb.ScheduleRequest, settings) == expected


def test_a_matlab_row_as_long_as_the_groups_is_one_user(tmp_path):
    savemat(tmp_path / "cell.mat", {"rb_snr_db": SNRS_DB[:1], **GROUPS})
    with pytest.warns(UserWarning, match="one user"):
        request = read_message(tmp_path / "cell.mat", pb.ScheduleRequest, {})
    assert request == build_request(rb_snr_db=SNRS_DB[:1], **GROUPS)
