"""The Bookkeeper in closed loop with the service, on a cell whose links are given as SNRs."""

import re
from math import inf, log10
from pathlib import Path

import pytest

import ulsched
from tests.support import checked, run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import Bearer, Bookkeeper, SliceShare


def request_for(keeper, tti, snr_db=None):
    users = [pb.User(rnti=r, rb_snr_db=[(snr_db or {}).get(r, 40)]) for r in keeper.waiting(tti)]
    control = pb.ControlChannel(num_cces=80, subframe=tti % 10)
    request = pb.ScheduleRequest(
        tti=tti, cell={"num_rbs": 25}, users=users, control_channel=control
    )
    keeper.fill(request)
    return request


def with_one_user(size=inf, bearer=None, **options):
    keeper = Bookkeeper(**options)
    keeper.add_user(1, [bearer or Bearer()])
    keeper.buffer_report(1, 0, [size])
    return keeper


def rates_bps(keeper, snr_db=None, ttis=range(1000), after=400):
    """With every block decoded."""
    bits = dict.fromkeys(keeper.waiting(0), 0)
    for tti in ttis:
        request = request_for(keeper, tti, snr_db)
        response = ulsched.schedule(request)
        keeper.sent(response if tti % 50 else checked(request, response))
        for grant in response.grants:
            keeper.decoded(grant.rnti, tti, True)
            bits[grant.rnti] += (grant.tbs_bits - 64) * (tti >= after)
    return {rnti: 1000 * total / (ttis.stop - after) for rnti, total in bits.items()}


def test_a_request_brings_a_small_grant_and_its_report_the_rest():
    keeper = with_one_user(0)
    assert keeper.waiting(8) == []
    keeper.scheduling_request(1, 0)
    request = request_for(keeper, 8)
    assert (request.users[0].buffer_bytes, request.users[0].min_served_bytes) == (48, 9)
    keeper.sent(run(request))
    assert keeper.waiting(9) == []
    keeper.buffer_report(1, 8, [5000])
    response = run(request_for(keeper, 16))
    keeper.sent(response)
    left = 5000 - (response.grants[0].tbs_bits // 8 - 8)
    keeper.buffer_report(1, 9, [5000])  # Made before that grant was used.
    keeper.buffer_report(1, 7, [9000])  # Older than the last.
    assert request_for(keeper, 17).users[0].buffer_bytes == left + 8


def test_a_failed_block_is_due_every_8_ttis_and_needs_a_pdcch_after_an_ack():
    keeper = with_one_user(100)
    first = run(request_for(keeper, 3))
    assert keeper.sent(first) == set()
    keeper.decoded(1, 3, False)
    assert [tti for tti in range(4, 12) if keeper.waiting(tti)] == [11]
    again = run(request_for(keeper, 11))
    assert keeper.sent(again) == {1} and again.grants[0].rbs == first.grants[0].rbs
    keeper.decoded(1, 11, False)
    assert not request_for(keeper, 19).users[0].retransmission.needs_pdcch
    assert keeper.sent(pb.ScheduleResponse(tti=19)) == set()  # The reply was late.
    resumed = run(request_for(keeper, 27))
    assert keeper.sent(resumed) == set() and resumed.grants[0].HasField("pdcch")
    keeper.decoded(1, 27, False)
    given_up = request_for(keeper, 35).users[0]
    # Its report is lost with it, so the UE may hold more.
    assert given_up.buffer_bytes and not given_up.HasField("retransmission")


def test_new_data_may_join_a_retransmission_that_needs_little_more():
    def retransmission(sinr_db, **options):
        keeper = with_one_user(outer_loop=False, **options)
        keeper.sent(run(request_for(keeper, 0)))
        keeper.decoded(1, 0, False, sinr_db=sinr_db)
        return request_for(keeper, 8).users[0].retransmission

    threshold_db = ulsched.mcs_thresholds_db(25)[28]
    near, far = (retransmission(threshold_db - db).min_sinr_db for db in (0.5, 10))
    assert near < far and threshold_db < 10 * log10(
        10 ** (near / 10) + 10 ** (threshold_db / 10 - 0.05)
    )
    assert not retransmission(None).HasField("min_sinr_db")
    assert not retransmission(10, join_retransmissions=False).HasField("min_sinr_db")
    assert not retransmission(10, bearer=Bearer(qci=1)).HasField("min_sinr_db")


def test_an_error_lowers_the_offset_and_an_idle_user_recovers():
    keeper = with_one_user()
    keeper.sent(run(request_for(keeper, 0)))
    keeper.decoded(1, 0, False)
    offsets_db = [request_for(keeper, tti).users[0].sinr_offset_db for tti in range(40, 400)]
    assert offsets_db[0] < -1 and offsets_db[-1] == pytest.approx(0, abs=0.05)


def test_a_voice_packet_lifts_only_itself_and_more_as_it_ages():
    keeper = Bookkeeper()
    keeper.add_user(1, [Bearer(qci=9), Bearer(qci=1, guaranteed_bps=16_000)])
    keeper.buffer_report(1, 0, [inf, 40])
    young, old = (request_for(keeper, tti) for tti in (8, 60))
    voice, bulk = young.users[0].queues
    assert (voice.bytes, bulk.HasField("bytes"), bulk.weight) == (48, False, 1)
    assert 1 < voice.weight < old.users[0].queues[0].weight / 10
    keeper.sent(run(old))
    assert not request_for(keeper, 61).users[0].queues


def test_a_guaranteed_rate_is_a_floor_and_a_maximum_rate_a_ceiling():
    keeper = Bookkeeper(outer_loop=False)
    bearers = [Bearer(qci=2, guaranteed_bps=4e6, max_bps=4e6), Bearer(max_bps=5e5), *[Bearer()] * 8]
    for rnti, bearer in enumerate(bearers, 1):
        keeper.add_user(rnti, [bearer])
        keeper.buffer_report(rnti, 0, [inf])
    rates = rates_bps(keeper)
    assert (rates[1], rates[2]) == pytest.approx((4e6, 5e5), rel=0.05)
    assert 1e6 < rates[3] < 2e6


def test_fairness_moves_from_throughput_toward_max_min():
    def weak_over_strong(fairness):
        keeper = with_one_user(fairness=fairness, outer_loop=False)
        keeper.add_user(2)
        keeper.buffer_report(2, 0, [inf])
        rates = rates_bps(keeper, {2: 12}, range(500), after=200)
        return rates[2] / rates[1]

    assert weak_over_strong(0) == 0 < weak_over_strong(1) < weak_over_strong(10) <= 1


def test_a_share_that_a_slice_cannot_use_goes_to_the_other():
    keeper = Bookkeeper(slices={1: SliceShare(0.2), 2: SliceShare(0.8)}, outer_loop=False)
    for rnti in 1, 2:
        keeper.add_user(rnti, slice_id=rnti)
        keeper.buffer_report(rnti, 0, [inf])
    rates = rates_bps(keeper, {2: -30}, range(200), after=100)
    assert rates[1] > 0.9 * 18_336_000 and rates[2] == 0


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda k: Bookkeeper(fairness=-1), "fairness: -1"),
        (lambda k: Bookkeeper(slices={0: SliceShare()}), "slices: an id"),
        (lambda k: Bookkeeper(slices={1: SliceShare(0.6), 2: SliceShare(0.6)}), "sum of least"),
        (lambda k: SliceShare(0.5, 0.4), "greatest: 0.4"),
        (lambda k: Bearer(qci=10), "qci: 10"),
        (lambda k: Bearer(guaranteed_bps=2e6, max_bps=1e6), "max_bps"),
        (lambda k: k.add_user(1), "rnti: 1 is a user already"),
        (lambda k: k.add_user(2, slice_id=1), "slice_id: 1"),
        (lambda k: k.scheduling_request(2, 0), "rnti: 2 is no user"),
        (lambda k: k.buffer_report(1, 0, [1, 2]), "sizes: 2 values, expected 1"),
        (lambda k: k.buffer_report(1, 0, [float("nan")]), "sizes"),
        (lambda k: k.decoded(1, 5, True), "no block of RNTI 1 from TTI 5"),
    ],
)
def test_bad_input_is_named(call, text):
    with pytest.raises(ValueError, match=text):
        call(with_one_user())


def test_a_removed_user_leaves_nothing_behind():
    keeper = with_one_user()
    keeper.sent(run(request_for(keeper, 0)))
    keeper.decoded(1, 0, False)
    keeper.remove_user(1)
    keeper.add_user(1)
    assert keeper.waiting(8) == []


def test_the_snippet_of_the_guide_runs(capsys):
    guide = (Path(__file__).parents[3] / "docs" / "enb-guide.md").read_text()
    (code,) = [c for c in re.findall(r"```python\n(.*?)```", guide, re.S) if "Bookkeeper" in c]
    names = {}
    exec(code, names)
    checked(names["request"], names["response"])
    assert "kb/s" in capsys.readouterr().out


def test_data_that_keeps_coming_is_expected_only_while_reports_confirm_it():
    keeper, granted = with_one_user(20_000, outer_loop=False), []
    for tti in range(1, 200):
        if tti <= 6:
            keeper.buffer_report(1, tti - 1, [20_000])
        response = run(request_for(keeper, tti))
        keeper.sent(response)
        granted.append(bool(response.grants))
    assert all(granted[:100]) and not any(granted[130:])
