import numpy as np
import pytest

from tests.emulator.runs import advance, run, start
from ulsched_client.emulator.carrier import LteCarrier
from ulsched_client.emulator.comparing.table import Column
from ulsched_client.emulator.mac.transmitters import Transmitters
from ulsched_client.emulator.radio.deployment import deploy
from ulsched_client.emulator.radio.grants import Pusch
from ulsched_client.emulator.radio.sounding import Sounder
from ulsched_client.emulator.settings import Settings
from ulsched_client.reproduce.power import claims


def deployed(**options):
    return deploy(Settings(**options), np.random.default_rng(3))


@pytest.mark.parametrize(
    ("rbs", "cces", "groups"),  # As srsRAN counts them.
    [(6, 6, 1), (15, 12, 2), (25, 20, 4), (50, 41, 7), (75, 62, 10), (100, 84, 13)],
)
def test_the_control_region_follows_the_carrier(rbs, cces, groups):
    assert (LteCarrier(rbs).num_cces, LteCarrier(rbs).num_phich_groups) == (cces, groups)


@pytest.mark.parametrize(
    ("scheduler", "rbs", "antennas"),
    [("refined-lrt", 6, 1), ("greedy-mu-mimo", 25, 2), ("lrt", 100, 8), ("riding-peaks", 15, 4)],
)
def test_every_carrier_runs_under_priced_control(scheduler, rbs, antennas):
    options = {"rbs": rbs, "antennas": antennas, "users_per_cell": 4, "sounding_errors": True}
    ttis = 200 if rbs == 6 else 60  # A fade can cover so narrow a band.
    result = run(scheduler, 31, power_control="priced", ttis=ttis, warm_up=10, **options)
    covered = result.user_capacity_bps > 0
    assert result.user_bps_hz[covered].min() > 0 and result.grants_not_obeyed == 0


def test_a_carrier_that_lte_lacks_is_refused():
    with pytest.raises(ValueError, match=r"^rbs: 51"):
        Settings(rbs=51)


def test_a_ue_reports_its_four_nearest_neighbours_with_errors():
    deployment, rng = deployed(sites=7), np.random.default_rng(1)
    network, ues, errors_db = deployment.network, Transmitters(deployment), []
    for user in range(network.num_users):
        report = ues.neighbours(user, rng)
        assert len(report) <= 4 and network.serving[user] not in report
        assert all(loss <= network.coupling_loss_db[user] + 15 for loss in report.values())
        errors_db += [loss + 10 * np.log10(network.gain[user, c]) for c, loss in report.items()]
    assert np.std(errors_db) == pytest.approx(2, abs=0.25)


def test_a_ue_at_its_maximum_ignores_a_rise_and_reports_no_headroom():
    ues = Transmitters(deployed())
    ues.rb_power_dbm[0] = 13.5
    ues.obey(0, 3, wide := Pusch(start=5, width=10, mcs=0, pilot=0))
    assert ues.rb_power_dbm[0] == 13.5 and ues.headroom(0, wide).level == 22
    ues.obey(0, 3, wide._replace(width=1))
    assert ues.rb_power_dbm[0] == 16.5


def test_sounding_errors_fall_as_power_rises():
    deployment = deployed(sounding_errors=True)

    def error(rb_power_dbm):
        powers_dbm = np.full(deployment.network.num_users, rb_power_dbm)
        sounding = Sounder(deployment, powers_dbm, np.random.default_rng(1)).latest(0)
        return np.mean(abs(sounding.channels - deployment.network.serving_channels(-6)) ** 2)

    assert error(-20.0) / error(-10.0) == pytest.approx(10, rel=0.01)


def test_powers_change_only_by_the_steps_of_a_pdcch():
    emulation, steps = start(power_control="priced", priced_share=0.7, power_error_db=-6), set()
    powers_dbm = emulation.ues.transmitters.rb_power_dbm
    for tti in range(80):
        before_dbm = powers_dbm.copy()
        replies = [response for _, response in advance(emulation, [tti])]
        told = {g.rnti - 100 for reply in replies for g in reply.grants if g.HasField("pdcch")}
        assert set(np.flatnonzero(powers_dbm != before_dbm)) <= told
        steps |= set((powers_dbm - before_dbm).round(6))
    assert steps == {-1, 0, 1, 3}


def test_powers_come_back_from_either_side():
    options = {"power_control": "priced", "ttis": 400, "warm_up": 0, "seed": 8}
    high, low = (run(power_error_db=error, **options).user_rb_power_dbm for error in (10, -10))
    assert np.mean(abs(high - low)) < 1.5


def test_prices_raise_the_geometric_mean():
    options = {"sites": 7, "users_per_cell": 4, "ttis": 80, "warm_up": 80, "rbs": 25}
    plain, priced = (
        sum(run(power_control=each, seed=seed, **options).geometric_mean_bps_hz for seed in (8, 9))
        for each in ("fractional", "priced")
    )
    assert priced > 1.04 * plain


def test_the_study_sees_harm_and_a_run_that_does_not_settle():
    before, after = ([{"voice_outage": x} for x in xs] for xs in ([0, 0.1, 0], [0.1, 0.21, 0.1]))
    outage = Column("voice_outage")
    assert claims.is_worse(outage, after, before) and not claims.is_worse(outage, before, after)
    points = [
        {"tti": tti, "rb_power_dbm": power, "interference_over_thermal_db": 9}
        for tti, power in ((100, 0), (200, 5), (300, 0.5), (400, 0))
    ]
    assert claims.settling_ms(points, points) == 300
    assert claims.settling_ms(points[:2], points) == np.inf
