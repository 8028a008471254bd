import numpy as np

from ulsched_client.emulator.mac.traffic import Queues
from ulsched_client.emulator.mac.transmitters import Transmitters
from ulsched_client.emulator.mac.ues import Dci, LteUes
from ulsched_client.emulator.radio.deployment import deploy
from ulsched_client.emulator.radio.grants import Pusch
from ulsched_client.emulator.settings import Settings, Traffic

PUSCH = Pusch(start=5, width=6, mcs=7, pilot=2)  # 712 bits: 83 bytes, headers and a short report.
NEW, AGAIN = Dci(PUSCH, new_data=True), Dci(PUSCH._replace(start=20), new_data=False)


def ue_with(size):
    queues = Queues(Settings(file_load_kbps=0), np.array([Traffic.FILE]), np.random.default_rng(1))
    queues.offer(0, 0, size)
    return LteUes(queues, Transmitters(deploy(Settings(), np.random.default_rng(1))))


def requested(ues, ttis):
    return [tti for tti in ttis if ues.arrive(tti) or ues.scheduling_requests(tti)]


def test_a_block_reports_the_level_of_what_is_left():
    block = ue_with(25_000).transmit(8, 0, NEW, nack=False)
    assert (block.pdu.payload_bytes, block.pdu.report) == (83, [26_487])


def test_a_nack_alone_repeats_a_block_and_an_ack_suspends_it_until_a_pdcch():
    ues = ue_with(100)
    assert ues.transmit(0, 0, None, nack=True) is None
    ues.transmit(3, 0, NEW, nack=False)
    assert ues.transmit(4, 0, None, nack=True) is None
    assert ues.transmit(11, 0, None, nack=True).pusch == PUSCH
    assert ues.transmit(19, 0, None, nack=False) is None
    assert ues.transmit(27, 0, None, nack=True) is None
    assert ues.transmit(27, 0, AGAIN, nack=False).pusch == AGAIN.pusch


def test_a_block_that_harq_gives_up_is_queued_and_requested_again():
    ues = ue_with(50)
    ues.transmit(8, 0, NEW, nack=False)
    assert [tti for tti in range(8, 40) if ues.expire(tti)] == [32]
    assert ues.ledger() == (50, 0, 50, 0)
    assert requested(ues, range(33, 65)) == [60]
    ues.transmit(68, 0, NEW, nack=False)
    ues.deliver(68, 0)
    assert ues.ledger() == (50, 50, 0, 0)
    assert ues.queues.packets().delay_ttis.tolist() == [69]
    assert not ues.scheduling_requests(70)


def test_a_report_is_lost_with_its_block():
    ues = ue_with(5000)
    ues.transmit(8, 0, NEW, nack=False)
    assert ues.expire(32)
    assert requested(ues, range(33, 335)) == [330]
