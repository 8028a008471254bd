import numpy as np
import pytest

from tests import support
from tests.emulator.runs import advance, run, start
from ulsched_client.emulator import legality
from ulsched_client.emulator.radio.deployment import MAX_POWER_MW
from ulsched_client.emulator.results.summary import summarise
from ulsched_client.emulator.settings import Scheduler

KINDS = {
    "full": {"receiver": "sic"},
    "paper": {"scenario": "umi-paper", "max_mcs": 20},
    "limited": {"interference_limit_db": -3, "max_users_per_rb": 3, "users_per_cell": 6},
    "mixed": {
        "mix": "voice=12,video=2,file=2,full-buffer=2",
        "file_load_kbps": 9000,
        "slices": "30,60-65",
    },
    "bearers": {"mix": "voice+tcp=3,video+full-buffer=2,tcp=1", "slices": "30d,40"},
    "empty cells": {"users_per_cell": 1, "seed": 2},
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scheduler", Scheduler)
def test_schedules_are_legal_and_obeyed_and_bytes_are_conserved(scheduler, kind):
    emulation = start(scheduler, ttis=22, warm_up=0, **KINDS[kind])
    for request, response in advance(emulation, emulation.ttis, check_every=1):
        assert legality.faults(request, response) == []
        assert not request.cell.mcs_thresholds_db
    offered, delivered, queued, dropped = emulation.ues.ledger()
    assert offered == delivered + queued + dropped
    assert delivered > 0
    summary = summarise(emulation.meter)
    assert summary["grants_without_payload"] == summary["grants_not_obeyed"] == 0


def test_pairs_gain_over_a_tenth_and_sic_gains_most():
    def cell_average(**options):
        return run(
            "lrt", scenario="umi-paper", ttis=150, warm_up=100, **options
        ).cell_average_bps_hz

    alone = cell_average(max_users_per_rb=1)
    assert 0.8 < alone < 4
    assert 1.1 * alone < cell_average(receiver="mmse") < cell_average(receiver="sic")


def test_errors_settle_at_the_target_and_nobody_starves():
    result = run(ttis=300, receiver="sic")
    assert result.first_block_error_rate == pytest.approx(0.1, abs=0.02)
    assert result.longest_wait_ms < 200
    assert result.user_bps_hz.min() > 0


def test_with_perfect_knowledge_the_thresholds_need_no_outer_loop():
    options = {"users_per_cell": 25, "scenario": "umi-paper", "max_users_per_rb": 1}
    result = run(ttis=150, warm_up=0, perfect_knowledge=True, outer_loop=False, **options)
    assert 0 < result.narrow_first_block_error_rate <= 0.12
    assert 0 < result.sounding_first_block_error_rate <= 0.12


def test_a_blocked_retransmission_is_resumed_by_a_pdcch():
    def blocks_every_other_turn(request):
        due = [user for user in request.users if user.HasField("retransmission")]
        response = support.run(request)
        held = {user.rnti for user in due if not user.retransmission.needs_pdcch}
        resumed.extend(g for g in response.grants if g.is_retransmission and g.rnti not in held)
        kept = [grant for grant in response.grants if grant.rnti not in held]
        return type(response)(tti=response.tti, grants=kept)

    resumed = []
    emulation = start(blocks_every_other_turn, ttis=50, warm_up=0)
    for tti in emulation.ttis:
        emulation.step(tti)
    assert resumed and all(grant.HasField("pdcch") for grant in resumed)
    assert summarise(emulation.meter)["grants_not_obeyed"] == 0


@pytest.mark.parametrize("traffic", ["voice", "file"])
def test_light_traffic_all_gets_through(traffic):
    emulation = start(traffic=traffic, ttis=200, warm_up=0, file_load_kbps=800)
    advance(emulation, emulation.ttis)
    emulation.ues.queues.arrive = lambda tti: None
    advance(emulation, range(200, 600))
    offered, delivered, queued, dropped = emulation.ues.ledger()
    assert (delivered, queued, dropped) == (offered, 0, 0)
    packet_bytes = 40 if traffic == "voice" else 25_000
    assert summarise(emulation.meter)["packets_delivered"] == offered / packet_bytes > 10


def test_overloaded_voice_is_in_outage_and_still_accounted_for():
    result = run("round-robin", traffic="voice", interference_limit_db=-28, ttis=100)
    parts = result.delivered_bytes, result.queued_bytes, result.dropped_bytes
    assert result.offered_bytes == sum(parts) and min(parts) > 0
    assert 0 < result.voice_outage == np.mean(result.user_late_share > 0.02) < 1


@pytest.mark.parametrize("limit_db", [0, -10])
def test_under_an_interference_limit_nobody_in_coverage_starves(limit_db):
    emulation = start(ttis=300, warm_up=150, interference_limit_db=limit_db)
    advance(emulation, emulation.ttis)
    deployment, meter = emulation.deployment, emulation.meter
    levels_db = meter.interference_over_thermal_db()
    assert levels_db.mean() < 10 * np.log10(1 + 2 * 10 ** (limit_db / 10)) + 1

    # In coverage: with all the power that the limit allows in one RB, its mean SINR is 3 dB.
    allowed_mw = 10 ** ((deployment.limit_dbm - deployment.neighbour_gain_db.max(axis=1)) / 10)
    received_mw = 4 * np.minimum(allowed_mw, MAX_POWER_MW) * deployment.network.gain.max(axis=1)
    covered = received_mw > 2 * deployment.carrier.noise_mw * 10 ** (
        levels_db[deployment.network.serving] / 10
    )
    assert covered.mean() > 0.9
    assert meter.user_bps()[covered].min() > 0


def test_voice_and_video_keep_their_promises_beside_full_buffers():
    result = run(mix="voice=40,video=2,full-buffer=10", ttis=300, warm_up=100)
    assert np.bincount(result.user_cell).tolist() == [52] * 3
    assert result.voice_outage < 0.03
    assert result.video_rate_share > 0.98
    assert result.classes["full-buffer"]["cell_average_bps_hz"] > 1


@pytest.mark.parametrize(
    ("slices", "shares"),
    [
        ("30,70", [0.3, 0.7]),
        ("30:full-buffer,70:file", [1, 0]),
        ("10-40:full-buffer", [0.4]),
        ("30:full-buffer,70d:file", [0.3, 0]),
    ],
)
def test_slices_get_their_shares(slices, shares):
    result = run(mix="full-buffer=10", slices=slices, ttis=150, warm_up=50)
    assert [each["rb_share"] for each in result.slices] == pytest.approx(shares, abs=0.02)


def test_each_bearer_of_a_user_counts_in_its_own_class():
    result = run(mix="voice+tcp=2,voice=1", ttis=300, warm_up=100)
    voice, tcp = result.classes["voice"], result.classes["tcp"]
    assert result.user_class.tolist() == ["voice+tcp", "voice+tcp", "voice"] * 3
    assert (result.users, voice["users"], tcp["users"]) == (9, 9, 6)
    assert voice["cell_average_bps_hz"] == pytest.approx(3 * 16e3 / 10e6, rel=0.1)
    total = voice["cell_average_bps_hz"] + tcp["cell_average_bps_hz"]
    assert total == pytest.approx(result.cell_average_bps_hz)
    assert result.tcp_goodput_bps > 1e6
    assert voice["longest_packet_delay_ms"] < tcp["longest_packet_delay_ms"]


def test_perfect_buffers_are_exact_and_as_late_as_reports():
    emulation = start(mix="file=1", file_load_kbps=0, perfect_buffers=True, warm_up=0)
    advance(emulation, range(3))
    emulation.ues.queues.offer(3, 0, 1234)
    asked = [(q.tti, u.buffer_bytes) for q, _ in advance(emulation, range(3, 12)) for u in q.users]
    assert asked == [(11, 1234 + 8)]


def test_the_longest_delay_counts_a_packet_that_still_waits():
    emulation = start(mix="file=1", file_load_kbps=0, warm_up=0)
    emulation.ues.queues.offer(0, 0, 10**6)
    advance(emulation, range(30))
    summary = summarise(emulation.meter)
    assert (summary["longest_packet_delay_ms"], summary["padding_share"]) == (30, 0)


def test_fairness_trades_the_average_for_the_edge():
    greedy, fair, fairer = (run(fairness=each, ttis=150, warm_up=100) for each in (0, 1, 4))
    assert greedy.cell_average_bps_hz > fair.cell_average_bps_hz > fairer.cell_average_bps_hz
    assert greedy.jain_fairness < fair.jain_fairness < fairer.jain_fairness
