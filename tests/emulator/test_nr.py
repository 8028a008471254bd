"""NR in closed loop, and the parts that are its own."""

import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from tests import support
from tests.emulator.runs import advance, run, start
from ulsched.radio.nr import link
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.bookkeeping import Bearer
from ulsched_client.emulator import emulate, legality, signalling
from ulsched_client.emulator.carrier import NrCarrier
from ulsched_client.emulator.mac import control
from ulsched_client.emulator.mac.traffic import Queues
from ulsched_client.emulator.mac.transmitters import Transmitters
from ulsched_client.emulator.mac.ue import Ue
from ulsched_client.emulator.mac.ues import Dci, NrUes
from ulsched_client.emulator.radio import air, decoding, information, receiver
from ulsched_client.emulator.radio.deployment import deploy
from ulsched_client.emulator.radio.grants import Grants, Pusch
from ulsched_client.emulator.radio.link_points import code_block_db, measured_thresholds_db
from ulsched_client.emulator.radio.sounding import Sounder
from ulsched_client.emulator.results.summary import summarise
from ulsched_client.emulator.settings import Scheduler, Settings

CARRIER = NrCarrier(51)
PUSCH = Pusch(start=5, width=6, mcs=7, pilot=0)
KINDS = {
    "full": {"receiver": "sic", "max_users_per_rb": 4, "power_control": "priced"},
    "wide": {"bandwidth_mhz": 100, "users_per_cell": 3, "scenario": "umi-paper", "ttis": 15},
    "limited": {"interference_limit_db": -3, "sounding_errors": True, "users_per_cell": 4},
    "mixed": {"mix": "voice+tcp=3,video=1,file=2,full-buffer=1", "slices": "30,60-65", "ttis": 70},
}


def deployed(**options):
    return deploy(Settings(**{"radio": "nr", **options}), np.random.default_rng(3))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scheduler", Scheduler)
def test_schedules_are_legal_and_obeyed_and_bytes_are_conserved(scheduler, kind):
    emulation = start(scheduler, **{"radio": "nr", "ttis": 30, "warm_up": 0, **KINDS[kind]})
    for request, response in advance(emulation, emulation.ttis, check_every=1):
        assert request.tti % 5 == 4 and request.cell.HasField("nr")
        assert legality.faults(request, response) == []
    offered, delivered, queued, dropped = emulation.ues.ledger()
    assert offered == delivered + queued + dropped and delivered > 0
    summary = summarise(emulation.meter)
    assert summary["grants_without_payload"] == summary["grants_not_obeyed"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radio": "nr", "rbs": 100}, "rbs: 100, expected 51, 65"),
        ({"radio": "nr", "bandwidth_mhz": 10}, "bandwidth_mhz: 10, expected 20, 25"),
        ({"bandwidth_mhz": 100}, "bandwidth_mhz: 100, expected 1.4, 3"),
        ({"radio": "nr", "bandwidth_mhz": 40, "rbs": 51}, "rbs: 51, but 40 MHz has 106"),
        ({"radio": "nr", "csi_delay_ttis": 2}, "csi_delay_ttis: 2"),
    ],
)
def test_what_the_radio_lacks_is_refused(options, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        Settings(**options)


def test_a_run_without_an_uplink_slot_has_a_result_and_a_report(tmp_path):
    result = emulate(radio="nr", ttis=3, warm_up=0, html=tmp_path / "nr.html")
    assert result.cell_average_bps_hz == 0 and "NR TDD" in (tmp_path / "nr.html").read_text()


def test_rates_and_delays_are_in_real_time():
    result = run(radio="nr", mix="voice=3", ttis=600, warm_up=100, check_every=1)
    assert result.cell_average_bps_hz * 20e6 == pytest.approx(3 * 16e3, rel=0.07)
    # A request waits up to 10 ms for its turn, and its grant takes 5 more.
    assert 5 < result.packet_delay_p50_ms < 20 and result.voice_outage == 0


def test_grants_come_two_slots_ahead_and_requests_only_in_uplink_slots():
    emulation = start(radio="nr", mix="file=1", file_load_kbps=0, warm_up=0)
    advance(emulation, range(5))
    emulation.ues.queues.offer(5, 0, 100)
    requests = [request for request, _ in advance(emulation, range(5, 40), 1) if request.users]
    assert (requests[0].tti, requests[0].control_channel.coreset.slot) == (24 + 10, 32 % 20)


def test_the_scheduler_sees_old_soundings_of_one_rb_in_four():
    deployment = deployed()
    sounder, ages = Sounder(deployment, deployment.rb_power_dbm, None), set()
    for tti in range(40):
        if tti > 5 and CARRIER.is_uplink(tti):
            ages.add(tti - (sounding := sounder.latest(tti)).tti)
        sounder.listen(tti)
    assert ages == {6, 11}
    true = deployment.network.serving_channels(sounding.tti)
    assert np.array_equal(sounding.channels, true[:, [*range(2, 48, 4), 49]])


def test_search_spaces_meet_the_vectors():
    with (Path(__file__).parents[1] / "data/nr/search_space_vectors.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["space"] == "ue"]
    assert len(rows) > 100
    for row in rows:
        level, count = int(row["aggregation_level"]), int(row["num_candidates"])
        coreset = pb.Coreset(id=int(row["coreset_id"]), slot=int(row["slot"]))
        coreset.num_candidates[:] = [count] * 5
        channel = pb.ControlChannel(num_cces=int(row["n_cce"]), coreset=coreset)
        masks = signalling.hashed(int(row["rnti"]), level, channel, is_nr=True)
        assert [str(mask.bit_length() - level) for mask in masks] == row["first_cces"].split()


def test_a_ue_hears_only_its_own_locations_at_its_level():
    deployment, channel = deployed(), CARRIER.control_channel(4)
    rnti = 100 + int(np.argmax(deployment.aggregation_level == 4))

    def heard(level):
        places = [pb.Pdcch(first_cce=cce, aggregation_level=level) for cce in range(0, 24, level)]
        return sum(
            control.is_heard(deployment, channel, pb.Grant(rnti=rnti, pdcch=each))
            for each in places
        )

    assert (heard(2), heard(4)) == (0, 2)
    assert not control.is_heard(deployment, channel, pb.Grant(rnti=rnti))


def ues_with(size):
    settings = Settings(radio="nr", file_load_kbps=0)
    queues = Queues(settings, np.array(["file"]), np.random.default_rng(1))
    queues.offer(0, 0, size)
    return NrUes(queues, Transmitters(deployed()))


def test_only_a_pdcch_repeats_a_block_and_only_a_toggle_replaces_it():
    ues = ues_with(5000)
    first = ues.transmit(4, 0, Dci(PUSCH, True, process=3), nack=False)
    assert ues.transmit(14, 0, None, nack=True) is None
    assert ues.transmit(19, 0, Dci(PUSCH, True, process=4), nack=False) is not first
    for tti in 29, 39:  # A UE does not know that the first of these is decoded.
        assert ues.transmit(tti, 0, Dci(PUSCH, True, process=3), nack=False) is first
        ues.deliver(tti, 0)
    assert ues.ledger().delivered == first.pdu.payload_bytes
    assert ues.transmit(44, 0, Dci(PUSCH, False, process=3), nack=False).first_tti == 44


def test_rlc_sends_again_after_45_ms():
    ues = ues_with(50)
    ues.transmit(4, 0, Dci(PUSCH, True), nack=False)
    assert [tti for tti in range(4, 94) if ues.expire(tti)] == [93]
    ues.arrive(94)
    assert ues.queues.has_data[0] and ues.ledger() == (50, 0, 50, 0)


def test_one_group_gets_a_short_report_and_two_a_long_one():
    ue = Ue([Bearer(), Bearer()], CARRIER)
    ue.offer(0, 0, 2000)
    pdu = ue.assemble(4, 107)
    assert (pdu.payload_bytes, pdu.report) == (100, [2014, 0])
    ue.saturate(5, 1)
    pdu = ue.assemble(44, 110)
    assert (pdu.payload_bytes, pdu.report) == (100, [1970, 81_338_369])


def test_power_follows_the_subcarriers_and_backs_off():
    deployment = deployed(p0_dbm=-100)
    open_loop_dbm = -100 + 3.0103 + 0.8 * deployment.network.coupling_loss_db
    np.testing.assert_allclose(deployment.rb_power_dbm, open_loop_dbm, atol=1e-3)
    # (start, RBs, MCS): inner QPSK, 16QAM and 64QAM; near an edge; too wide.
    places = (10, 20, 0), (11, 20, 10), (12, 20, 17), (13, 30, 0), (32, 13, 0), (33, 13, 0)
    grants = Grants.from_rows([(0, 0, *place, 0) for place in places])
    total_mw = deployment.granted_mw(np.array([23.0]), grants) * grants.width
    np.testing.assert_allclose(10 * np.log10(total_mw), [21.5, 21, 19.5, 20, 21.5, 20])


@pytest.mark.parametrize(("headroom_db", "level"), [(-33, 0), (0.5, 33), (23.5, 55), (38, 63)])
def test_headroom_is_reported_from_the_power_after_back_off(headroom_db, level):
    ues = Transmitters(deployed())
    ues.rb_power_dbm[0] = 20 - 10 - headroom_db
    assert ues.headroom(0, Pusch(start=2, width=10, mcs=0, pilot=0)) == (level, 20)


def test_thresholds_are_the_measured_points():
    for order, rate, bits, threshold_db in link.measured_points():
        assert code_block_db(order, np.array(rate), np.array(bits)) == pytest.approx(threshold_db)


@pytest.mark.parametrize(("width", "code_blocks"), [(10, 1), (250, 18)])
def test_each_code_block_fails_by_itself(width, code_blocks):
    grants = Grants.from_rows([(user, user, 0, width, 23, 0) for user in range(1000)])
    needed_db = decoding.needed_sinr_db(CARRIER, 4, grants, (np.arange(1000) + 0.5) / 1000)
    failed = needed_db > measured_thresholds_db(CARRIER)[width, 23]
    assert failed.mean() == pytest.approx(1 - 0.9**code_blocks, abs=0.002)


def sinr_db(order, *rb_sinrs_db, code_blocks=1):
    signals = 10 ** (np.array(rb_sinrs_db, complex)[None, :, None] / 20)
    curve, sinr = information.lost_bits(order)[None], np.empty(1)
    codes = receiver.Codes(curve, 12, np.array([code_blocks]), np.array([0.3]))
    receiver.decode_chunk(signals, 0, len(rb_sinrs_db), codes, np.ones(1), False, sinr)
    return 10 * np.log10(sinr[0])


def test_a_code_block_meets_only_the_rbs_that_it_fills():
    halves_db = [10] * 4 + [16] * 4
    whole_db = sinr_db(6, *halves_db)
    assert 12.5 < whole_db < 13.5
    assert sinr_db(6, *halves_db, code_blocks=12) == pytest.approx(whole_db)
    # Every other one of 24 lies in the weak half, and only those are likely to fail.
    assert sinr_db(6, *halves_db, code_blocks=24) == pytest.approx(10 + 0.3 * np.log10(2))
    assert sinr_db(6, *[13] * 8, code_blocks=31) == pytest.approx(13)


def test_rbs_count_by_the_information_of_their_modulation():
    assert [sinr_db(order, 7.1, 7.1) for order in (2, 4, 6)] == pytest.approx([7.1] * 3)
    # Half of QPSK's bits are erased, and it carries the other half at 0.19 dB.
    assert sinr_db(2, -60, 40) == pytest.approx(0.19, abs=0.02)


def test_the_air_has_every_rb_of_a_group():
    deployment = deployed()
    grants = Grants.from_rows([(0, 0, 4, 4, 0, 0)])
    wanted = air.receive(deployment, grants, deployment.rb_power_dbm, 4).wanted[0, 0, 4:8]
    amplitude = deployment.granted_mw(deployment.rb_power_dbm, grants) ** 0.5
    true = deployment.network.serving_channels(4)[0, 4:8]
    np.testing.assert_allclose(wanted, amplitude * true, rtol=1e-3)


def test_a_reply_that_ues_could_not_obey_is_refused():
    emulation = start(radio="nr", warm_up=0)
    exchanges = advance(emulation, range(30), check_every=1)
    spoilt = Counter()
    for request, response in exchanges:
        for index, grant in enumerate(response.grants):
            copy = pb.ScheduleResponse.FromString(response.SerializeToString())
            if grant.is_retransmission:
                copy.grants[index].ClearField(field := "pdcch")
            elif grant.dmrs_port == 2:
                copy.grants[index].dmrs_port, field = 1, "dmrs_port"
            else:
                copy.grants[index].dmrs_cyclic_shift, field = 1, "dmrs_cyclic_shift"
            assert any(f".{field}" in fault for fault in legality.faults(request, copy))
            spoilt[field] += 1
    assert len(spoilt) == 3


def test_a_retransmission_that_waits_is_sent_later():
    def with_busy_cces(request):
        if request.tti % 15 == 14:
            request.control_channel.occupied_cces[:] = range(request.control_channel.num_cces)
        response = support.run(request)
        reasons.update(each.reason for each in response.unscheduled)
        return response

    reasons = Counter()
    emulation = start(with_busy_cces, radio="nr", ttis=150, warm_up=0)
    for tti in emulation.ttis:
        emulation.step(tti)
    summary = summarise(emulation.meter)
    assert reasons[pb.REASON_RETRANSMISSION_BLOCKED] > 0
    assert summary["retransmission_rb_share"] > 0 and summary["grants_not_obeyed"] == 0


def test_errors_settle_at_the_target_and_we_lead_the_best_baseline():
    ours, greedy = (
        run(name, radio="nr", ttis=600, warm_up=400) for name in ("refined-lrt", "greedy-mu-mimo")
    )
    assert ours.first_block_error_rate == pytest.approx(0.1, abs=0.03)
    assert ours.geometric_mean_bps_hz > greedy.geometric_mean_bps_hz
