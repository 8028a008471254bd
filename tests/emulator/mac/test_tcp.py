from collections import defaultdict

from ulsched_client.emulator.mac import tcp


def sent(ttis, is_lost=lambda transmission: False):
    """The sender, and its packets by TTI, over a link that takes no time."""
    sender, packets = tcp.Tcp(start_ms=0), defaultdict(list)
    for tti in range(ttis):
        for transmission in sender.send(tti):
            packets[tti].append(transmission.packet)
            if not is_lost(transmission):
                sender.receive(tti, transmission)
    return sender, packets


def test_slow_start_doubles_each_round_trip_and_begins_anew_with_each_upload():
    sender, packets = sent(211)
    counts = {tti: len(each) for tti, each in packets.items()}
    assert counts == {0: 10, 30: 20, 60: 40, 90: 80, 120: 160, 150: 40, 210: 10}
    assert sender.acknowledged_bytes == 350 * 1460


def test_losses_halve_the_window_once_and_it_then_grows_by_a_packet_a_round_trip():
    _, packets = sent(151, lambda transmission: transmission.serial in (11, 13))
    assert {10, 12} <= set(packets[60])
    # The third later acknowledgement leaves 17 of 20 in flight, and half of that is 8.5.
    assert [len(packets[tti]) for tti in (60, 90, 120, 150)] == [8, 9, 10, 11]


def test_timeouts_send_one_packet_and_back_off():
    _, packets = sent(1800, lambda transmission: transmission.sent_ms > 0)
    assert {tti: each for tti, each in packets.items() if tti > 30} == {
        260: [10],
        720: [10],
        1640: [10],
    }
