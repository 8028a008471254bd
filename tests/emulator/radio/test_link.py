import numpy as np
import pytest

from ulsched.radio.lte import link, tables
from ulsched_client.emulator.radio import air, decoding
from ulsched_client.emulator.radio.deployment import deploy
from ulsched_client.emulator.radio.grants import Grants
from ulsched_client.emulator.radio.link_points import measured_thresholds_db
from ulsched_client.emulator.radio.sounding import Sounder
from ulsched_client.emulator.settings import Settings

TTI = 17
DEPLOYMENT = deploy(Settings(seed=3), np.random.default_rng(3))
NOISE_MW, POWERS_DBM = DEPLOYMENT.carrier.noise_mw, DEPLOYMENT.rb_power_dbm
CARRIER = DEPLOYMENT.carrier
A, B, C = (users.start for users in DEPLOYMENT.network.members)
# Three users share a chunk, which other cells' grants overlap in part.
GRANTS = Grants.from_rows(
    [
        *[(A + layer, 0, 4, 10, 10, layer) for layer in range(3)],
        (A + 3, 0, 20, 25, 10, 0),
        (B, 1, 8, 30, 10, 0),
        (C, 2, 2, 6, 10, 0),
        (C + 1, 2, 2, 6, 10, 1),
    ]
)


def plain_sinr(index, cancelled=()):
    """From the definitions, one RB at a time."""
    network, cell = DEPLOYMENT.network, GRANTS.cell[index]

    def signal(grant, rb):
        user, width = GRANTS.user[grant], GRANTS.width[grant]
        cycles = network.dopplers_hz[user] * TTI * 1e-3 - network.delays_s[user] * rb * 180e3
        power_mw = min(10**2.3 / width, 10 ** (DEPLOYMENT.rb_power_dbm[user] / 10))
        return power_mw**0.5 * np.exp(2j * np.pi * cycles) @ network.signatures[user, :, cell]

    errors = []
    for rb in range(GRANTS.start[index], GRANTS.start[index] + GRANTS.width[index]):
        on_air = np.flatnonzero((GRANTS.start <= rb) & (rb < GRANTS.start + GRANTS.width))
        others = [signal(grant, rb) for grant in on_air if grant not in (index, *cancelled)]
        covariance = NOISE_MW * np.eye(4) + sum(np.outer(h, h.conj()) for h in others)
        wanted = signal(index, rb)
        errors.append(1 / (1 + (wanted.conj() @ np.linalg.solve(covariance, wanted)).real))
    return 1 / np.mean(errors) - 1


def decode(needed_db, sic, earlier=0.0):
    reception = air.receive(DEPLOYMENT, GRANTS, POWERS_DBM, TTI)
    return decoding.decode(
        CARRIER, reception, GRANTS, np.array(needed_db), np.full(7, earlier), sic
    )


def test_mmse_sinr_follows_from_every_cells_grants():
    expected = [plain_sinr(index) for index in range(7)]
    np.testing.assert_allclose(decode([-99] * 7, sic=False).sinr, expected, rtol=1e-3)


def test_sic_cancels_only_the_blocks_that_decode():
    decoded = decode([-99, 99, -99, -99, -99, 99, -99], sic=True)
    cancelled = {1: [0], 2: [0]}
    expected = [plain_sinr(index, cancelled.get(index, ())) for index in range(7)]
    np.testing.assert_allclose(decoded.sinr, expected, rtol=1e-3)
    assert decoded.ok.tolist() == [True, False, True, True, True, False, True]


def test_chase_combining_adds_sinr():
    alone = decode([30] * 7, sic=False)
    combined = decode([30] * 7, sic=False, earlier=1000.0)
    assert combined.ok.all() and not alone.ok.any()


@pytest.mark.parametrize("sounding", [False, True])
def test_a_tenth_of_blocks_fail_at_each_measured_point(sounding):
    draws = (np.arange(100) + 0.5) / 100
    points = [p for p in link.measured_points() if tuple(p[2:5]) == (sounding, 0, 1)]
    assert len(points) > 60
    for mcs, width, *_, threshold_db in points:
        grants = Grants.from_rows([(user, user, 0, width, mcs, 0) for user in range(100)])
        needed_db = decoding.needed_sinr_db(CARRIER, 0 if sounding else 1, grants, draws)
        assert np.mean(needed_db > threshold_db) == pytest.approx(0.1)


@pytest.mark.parametrize("sounding", [False, True])
def test_between_the_points_thresholds_rise_with_the_block(sounding):
    for width in 4, 10, 45:
        usable = tables.USABLE_TBS_BITS[int(sounding), 0, width] > 0
        assert (np.diff(measured_thresholds_db(CARRIER, sounding)[width, usable]) > 0).all()


def test_the_scheduler_sees_only_old_soundings():
    sounder, ages = Sounder(DEPLOYMENT, POWERS_DBM, np.random.default_rng(1)), set()
    for tti in range(40):
        if tti > 10:
            ages.add(tti - sounder.latest(tti).tti)
        sounder.measure(tti, air.receive(DEPLOYMENT, GRANTS, POWERS_DBM, tti).covariance_mw)
        sounder.listen(tti)
    assert ages == {6, 7, 8, 9, 10}
