import numpy as np
import pytest

from ulsched_client.emulator.radio import layout, propagation
from ulsched_client.emulator.radio.network import drop_network, max_doppler_hz


@pytest.fixture(scope="module")
def network():
    return drop_network(7, 40, np.random.default_rng(1))


@pytest.mark.parametrize("sites", [7, 19])
def test_wrap_around_makes_every_site_the_centre(sites):
    distances = np.sort(abs(layout.wrapped_offsets(layout.site_positions(sites), sites)))
    expected = abs(layout.site_positions(sites))
    np.testing.assert_allclose(distances, np.tile(expected, (sites, 1)), atol=1e-9)


@pytest.mark.parametrize("sites", [1, 7, 19])
def test_users_fill_the_hexagons_but_keep_clear_of_the_sites(sites):
    positions = layout.drop_positions(sites, 2000, np.random.default_rng(1))
    nearest_m = abs(layout.wrapped_offsets(positions, sites)).min(axis=1)
    assert 10 <= nearest_m.min() < 15
    assert 110 < nearest_m.max() <= 200 / np.sqrt(3)


@pytest.mark.parametrize(
    ("distance_m", "los", "loss_db"), [(100, True, 79.96), (300, True, 95.92), (100, False, 106.45)]
)
def test_path_loss(distance_m, los, loss_db):
    assert propagation.path_loss_db(distance_m, los, 2.5) == pytest.approx(loss_db, abs=0.01)


def test_antenna_pattern():
    gain_db = propagation.antenna_gain_db(np.array([0, 35, -395, 180]), np.array(12))
    np.testing.assert_allclose(gain_db, [17, 14, 14, -3])


def test_users_join_their_strongest_cell_and_fading_keeps_the_mean_gain(network):
    for cell, users in enumerate(network.members):
        assert (network.gain[users].argmax(axis=1) == cell).all()
    fading = abs(network.serving_channels(0)) ** 2 / network.gain.max(axis=1)[:, None, None]
    assert fading.mean() == pytest.approx(1, abs=0.05)


def test_indoor_delay_spread_has_the_published_median(network):
    indoors = network.state == propagation.O2I
    powers = abs(network.serving_signatures[indoors, :, 0]) ** 2
    powers /= powers.sum(axis=1, keepdims=True)
    delays_s = network.delays_s[indoors]
    spread_s = np.sqrt((powers * delays_s**2).sum(axis=1) - (powers * delays_s).sum(axis=1) ** 2)
    assert np.median(np.log10(spread_s)) == pytest.approx(-6.62, abs=0.08)


def test_fading_is_correlated_in_time_frequency_and_space(network):
    def fading(tti):
        return network.serving_channels(tti) / np.sqrt(network.gain.max(axis=1))[:, None, None]

    def likeness(a, b):
        return np.mean(abs((a.conj() * b).sum(axis=(1, 2))) / (abs(a) ** 2).sum(axis=(1, 2)))

    now = fading(0)
    doppler_hz = max_doppler_hz(network.carrier)
    bessel = np.cos(2 * np.pi * doppler_hz * 0.03 * np.cos(np.linspace(0, np.pi, 999))).mean()
    assert (now.conj() * fading(30)).mean().real == pytest.approx(bessel, abs=0.05)  # Clarke's.
    assert likeness(now[:, :25], now[:, 1:26]) > 0.9 > 0.75 > likeness(now[:, :25], now[:, 25:])
    assert 0.95 > likeness(now[..., :1], now[..., 1:2]) > likeness(now[..., :1], now[..., 3:]) > 0.3
