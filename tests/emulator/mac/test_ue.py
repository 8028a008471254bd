"""One UE against TS 36.321, 5.4.3.1, 5.4.4 and 5.4.5."""

import random
from collections import Counter

import pytest

from ulsched_client import Bearer
from ulsched_client.emulator.mac.ue import BUFFER_BYTES, Ue

VOICE, DATA = Bearer(qci=1), Bearer(qci=9)


def reported(bearers, *sizes):
    """A UE with this data, whose last report went out in TTI 0."""
    ue = Ue(bearers)
    for channel, size in enumerate(sizes):
        if size:
            ue.offer(0, channel, size)
    ue.report(0)
    return ue


def test_first_data_is_requested_until_a_block_reports_it():
    ue = Ue([DATA])
    assert not ue.requests(0)
    ue.offer(1, 0, 25_000)
    assert ue.requests(1) and ue.requests(11)
    pdu = ue.assemble(12, 100)
    assert (pdu.payload_bytes, pdu.report, pdu.padding_bytes) == (94, [26_487], 0)
    assert not ue.requests(21)


@pytest.mark.parametrize(
    ("waiting", "arriving", "triggers"), [(0, 0, False), (0, 1, False), (1, 2, False), (1, 0, True)]
)
def test_only_data_of_a_higher_priority_triggers_a_report(waiting, arriving, triggers):
    ue = reported([VOICE, DATA, DATA], *[0] * waiting, 500)
    ue.offer(1, arriving, 500)
    assert ue.requests(1) == triggers
    assert (ue.assemble(2, 50).report is not None) == triggers


def test_a_periodic_report_waits_for_a_grant_and_requests_none():
    ue = reported([DATA], 9000)
    assert [tti for tti in range(1, 50) if ue.assemble(tti, 20).report] == [20, 40]
    assert not ue.requests(100)
    assert ue.assemble(101, 20).report


def test_data_without_a_grant_is_requested_after_320_ms():
    ue = reported([DATA], 9000)
    ue.assemble(5, 20)
    assert (ue.requests(324), ue.requests(325)) == (False, True)
    assert not reported([DATA]).requests(400)


@pytest.mark.parametrize(
    ("spare", "report", "padding"),
    [(1, None, 1), (2, [0, None], 0), (3, [0, None], 1), (4, [0, 0], 0), (9, [0, 0], 5)],
)
def test_padding_holds_the_largest_report_that_fits(spare, report, padding):
    pdu = reported([VOICE, DATA], 40, 100).assemble(1, 148 + spare)
    assert (pdu.payload_bytes, pdu.report, pdu.padding_bytes) == (140, report, padding)


def test_one_group_needs_only_a_short_report_and_two_a_long_one():
    assert reported([VOICE, DATA], 0, 100).assemble(1, 106).report == [0, 0]
    assert reported([VOICE, DATA], 0, 900).assemble(20, 100).payload_bytes == 100 - 4 - 2
    assert reported([VOICE, DATA], 900, 900).assemble(20, 100).payload_bytes == 100 - 4 - 4


def test_a_truncated_report_leaves_the_periodic_timer_running():
    ue = reported([VOICE, DATA], 40, 900)
    assert ue.assemble(19, 46).report == [0, None]
    assert ue.assemble(20, 46).report == [0, 967]


def test_a_grant_that_just_holds_the_data_cancels_the_report_and_the_request():
    ue = Ue([DATA])
    ue.offer(0, 0, 40)
    pdu = ue.assemble(1, 45)
    assert (pdu.payload_bytes, pdu.report, ue.requests(2)) == (40, None, False)


def test_a_full_buffer_reports_the_last_level():
    ue = Ue([DATA])
    ue.saturate(0, 0)
    assert ue.assemble(0, 1000).report == [150_001]


@pytest.mark.parametrize(("left", "triggers"), [(0, True), (500, False)])
def test_resent_data_triggers_a_report_only_as_new_data_would(left, triggers):
    ue = Ue([DATA])
    ue.offer(0, 0, 94 + left)
    ue.resend(45, ue.assemble(1, 100).segments)
    assert (ue.channels[0].size, ue.requests(45)) == (94 + left, triggers)


@pytest.mark.parametrize(
    ("bearers", "shares"),
    [
        ([VOICE, DATA], [1, 0]),
        ([VOICE, Bearer(guaranteed_bps=200e3)], [0.73, 0.27]),
        ([DATA, DATA], [0.5, 0.5]),
    ],
)
def test_prioritised_bit_rates_come_first_and_then_strict_priority(bearers, shares):
    ue, sent = Ue(bearers), Counter()
    for tti in range(1000):
        for channel in 0, 1:
            ue.offer(tti, channel, 200)
        for segment in ue.assemble(tti, 100).segments:
            sent[segment.channel] += segment.size
    assert [sent[0] / sent.total(), sent[1] / sent.total()] == pytest.approx(shares, abs=0.01)


def test_new_bearers_keep_the_data_of_the_positions_that_stay():
    ue = reported([DATA, VOICE], 100, 40)
    lost = ue.assemble(1, 20).segments
    ue.set_bearers([VOICE])
    ue.resend(2, lost)
    ue.set_bearers([VOICE, DATA, DATA])
    assert ue.report(3) == [107, 0, 0]


@pytest.mark.parametrize("seed", range(5))
def test_blocks_never_overflow_and_no_byte_is_lost(seed):
    rng, balance = random.Random(seed), 0
    ue = Ue([Bearer(qci=1, guaranteed_bps=16e3), Bearer(qci=2, guaranteed_bps=1e5), DATA])
    for tti in range(2000):
        size = rng.choice([1, 40, 1500])
        balance += size * ue.offer(tti, rng.randrange(3), size)
        pdu = ue.assemble(tti, room := rng.choice([2, 3, 5, 7, 11, 50, 2000]))
        balance -= pdu.payload_bytes
        headers = 2 * len(pdu.segments) + 2 * len({each.channel for each in pdu.segments})
        report_bytes = room - pdu.payload_bytes - headers - pdu.padding_bytes
        assert report_bytes in ((2, 4) if pdu.report else (0,))
        assert pdu.padding_bytes >= 0 and all(each.size > 0 for each in pdu.segments)
        assert balance == sum(channel.size for channel in ue.channels)
        assert max(channel.size for channel in ue.channels) <= BUFFER_BYTES
