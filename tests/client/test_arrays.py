"""Arrays in other orders, on subcarriers, with one antenna, or as measured."""

import itertools
import warnings

import numpy as np
import pytest

from tests.support import run
from ulsched_client import InvalidRequestError, build_request

pytestmark = pytest.mark.filterwarnings("error")


def fading(*shape):
    rng = np.random.default_rng(1)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def channels_of(request):
    rows = [np.frombuffer(user.channel.packed, "<c8") for user in request.users]
    return np.reshape(rows, (len(rows), -1, request.cell.num_rx_antennas))


def test_every_order_of_the_axes_gives_the_same_request():
    channels, names = fading(3, 2, 6, 4), ("user", "tx", "rb", "rx")
    for order in itertools.permutations(range(4)):
        axes = [names[axis] for axis in order]
        assert build_request(channels.transpose(order), axes=axes) == build_request(channels)


@pytest.mark.parametrize("axes", ["user rx rb", "[user, rx, rb]", "Users,RX,RBs"])
def test_axes_apply_to_each_array_of_a_list(axes):
    channel = fading(6, 4)
    assert build_request([channel.T, None], axes=axes) == build_request([channel, None])


@pytest.mark.parametrize("axes", ["_ _ rx user tx symbol subcarrier", "_,_,rx,user,_,_,subcarrier"])
def test_an_underscore_names_any_axis_of_size_one(axes):
    grid = fading(1, 1, 2, 3, 1, 1, 72)  # As Sionna has it.
    expected = build_request(grid.squeeze(), axes="rx user subcarrier")
    assert np.array_equal(channels_of(build_request(grid, axes=axes)), channels_of(expected))


def test_an_underscore_serves_lists_and_snrs_too():
    request = build_request(rb_snr_db=[np.full((1, 6, 1), 10), None], axes="user _ rb _")
    assert request == build_request(rb_snr_db=[[10] * 6, None])


def test_an_axis_that_is_left_out_has_size_one():
    channels = fading(3, 6, 1)
    assert build_request(channels[..., 0]) == build_request(channels)
    assert build_request(channels[..., 0].T, axes="rb user") == build_request(channels)
    assert build_request(channels[0], axes="rb rx") == build_request(channels[:1])
    flat = build_request(channels[:, 0], axes="user rx", num_rbs=6)
    assert flat == build_request(channels[:, :1].repeat(6, axis=1))


@pytest.mark.parametrize("turns_per_rb", [0, 0.3, 1, 2])
def test_subcarriers_are_averaged_without_cancelling(turns_per_rb):
    channels = 3 * fading(4, 6, 2)
    delay = np.exp(2j * np.pi * turns_per_rb * np.arange(72) / 12)[:, None]
    request = build_request(channels.repeat(12, axis=1) * delay, axes="user subcarrier rx")
    assert np.allclose(channels_of(request), channels * delay[6::12], atol=1e-5)
    assert run(request).weighted_bits == run(build_request(channels)).weighted_bits


def test_an_rb_keeps_the_mean_power_of_its_samples():
    samples = fading(2, 3, 36, 4)  # A comb of six subcarriers in each RB.
    request = build_request(samples, axes="user symbol subcarrier rx", num_rbs=6)
    power = (abs(samples) ** 2).reshape(2, 3, 6, 6, 4).sum(axis=-1).mean(axis=(1, 3))
    assert np.allclose((abs(channels_of(request)) ** 2).sum(axis=-1), power)


def test_a_failed_subcarrier_spoils_only_its_rb():
    samples = fading(1, 72, 2)
    samples[0, 13, 0], samples[0, 24:36] = np.nan, 0
    (channel,) = channels_of(build_request(samples, axes="user subcarrier rx"))
    assert np.isnan(channel).any(axis=1).tolist() == [False, True, False, False, False, False]
    assert not channel[2].any()


def test_snrs_take_axes_too():
    snr_db = np.tile([0, 10 * np.log10(19)], (2, 36)).T
    request = build_request(rb_snr_db=snr_db, axes="subcarrier user")
    assert np.allclose([user.rb_snr_db for user in request.users], np.full((2, 6), 10))


@pytest.mark.parametrize(
    ("keywords", "advice"),
    [
        (dict(channels=fading(10, 4, 50)), "axes='user rx rb'"),
        (dict(channels=fading(10, 64, 50)), "axes='user rx rb'"),
        (dict(channels=fading(10, 72, 4)), "axes='user subcarrier rx'"),
        (dict(channels=fading(3, 2, 300)), "axes='user rx subcarrier'"),
        (dict(channels=fading(50, 10, 4)), "axes='rb user rx'"),
        (dict(channels=fading(3, 50, 2, 4)), "axes='user rb tx rx'"),
        (dict(channels=np.full((3, 6, 2), 15.0)), "amplitudes, not dB.*axes="),
        (dict(rb_snr_db=np.ones((3, 72))), "axes='user subcarrier'"),
        (dict(rb_snr_db=np.ones((50, 8))), "axes='rb user'"),
    ],
)
def test_an_unlikely_array_is_read_as_ever_but_with_a_warning(keywords, advice):
    with pytest.warns(UserWarning, match=advice) as caught:
        request = build_request(**keywords)
    assert caught[0].filename == __file__
    (array,) = keywords.values()
    axes = {2: "user rb", 3: "user rb rx", 4: "user tx rb rx"}[array.ndim]
    with warnings.catch_warnings(action="error"):
        assert build_request(**keywords, axes=axes) == request


@pytest.mark.parametrize(
    "shape", [(10, 20, 4), (100, 50, 4), (4, 6, 64), (20, 10, 4), (3, 2, 15, 2)]
)
def test_a_likely_array_gets_no_warning(shape):
    assert len(build_request(fading(*shape)).users) == shape[0]


@pytest.mark.parametrize(
    ("keywords", "width", "sinr_db"),
    [
        ({}, 24, 12),
        ({"buffer_bytes": 10}, 1, 12),
        ({"measured_rbs": 6, "power_headroom_db": 10, "max_power_dbm": 23}, 24, 12),
        ({"measured_rbs": 12}, 24, 12 - 3.01),
        ({"measured_rbs": 12, "power_headroom_db": -5}, 24, 12 - 3.01),
        ({"buffer_bytes": 10, "max_rb_power_dbm": 0}, 1, 12 + 13.8),
    ],
)
def test_a_measured_snr_holds_until_the_power_runs_out(keywords, width, sinr_db):
    request = build_request(measured_snr_db=[12], num_rbs=24, rate_model="gaussian", **keywords)
    (grant,) = run(request).grants
    assert (grant.rbs.count, grant.sinr_db) == (width, pytest.approx(sinr_db, abs=0.01))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (dict(channels=fading(2, 6, 2), axes="user rb"), "shape (2, 6, 2), expected [user, rb]"),
        (dict(channels=fading(2, 3, 6), axes="_ user rb"), "expected size 1 for each _"),
        (dict(channels=fading(1, 3, 6), axes="batch user rb"), "of size 1 may be _"),
        (dict(channels=fading(1, 1, 2, 3, 72)), "with _ for an axis of size 1"),
        (dict(channels=fading(2, 6), axes="user rb rb"), "axes: rb is named twice"),
        (dict(channels=fading(2, 6), axes="user subcarier"), "did you mean subcarrier?"),
        (dict(channels=fading(2, 6), axes=(0, 1)), "axes: (0, 1), expected names"),
        (dict(channels=fading(2, 70), axes="user subcarrier"), "70 subcarriers, expected a mul"),
        (dict(channels=fading(2, 4), axes="user rx"), "num_rbs: missing"),
        (dict(rb_snr_db=np.ones((2, 6)), axes="user rx"), "axes: rx, but rb_snr_db is after"),
        (dict(rb_snr_db=[1], measured_snr_db=[1]), "given with rb_snr_db"),
        (dict(rb_snr_db=[1], num_rbs=6, measured_rbs=2), "measured_snr_db: missing"),
        (dict(measured_snr_db=[1], num_rbs=6, measured_rbs=7), "measured_rbs[0]: 7, expected 1 to"),
        (dict(measured_snr_db=[1], num_rbs=6, power_headroom_db=np.nan), "headroom_db[0]: nan"),
    ],
)
def test_a_wrong_argument_is_named(keywords, message):
    with pytest.raises(InvalidRequestError) as caught:
        build_request(**keywords)
    assert message in str(caught.value)
