"""One cell in closed loop: a Bookkeeper, the service, and UEs that report by the standard.

A block is decoded when its SINR, summed over its attempts, reaches the built-in threshold.
"""

import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cache, partial
from math import log10

import ulsched
from tests.support import checked
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import Bearer, Bookkeeper
from ulsched_client.emulator.carrier import NrCarrier
from ulsched_client.emulator.mac.ue import Ue

#: What a bearer is offered: always more, or the bytes of a packet and its chance in a TTI.
FULL = None
VOICE, SPARSE = (40, 0.05), (84, 0.05)
BEST_EFFORT = ((Bearer(), FULL),)
DDDSU, DDDSUDDSUU, FDD = (0, 0, 0, 0, 14), (0, 0, 0, 6, 14, 0, 0, 6, 14, 14), (14,)

_HEARD_AFTER_TTIS, _REQUEST_PERIOD_TTIS, _JITTER_DB = 8, 10, 1.0
_thresholds_db = cache(ulsched.mcs_thresholds_db)
_nr_thresholds_db = cache(ulsched.nr_mcs_thresholds_db)


@dataclass
class Station:
    ue: Ue
    snr_db: float
    slice_id: int
    #: A bearer with its traffic, for each logical channel.
    services: tuple = ()
    #: The true SINR less the estimate.
    error_db: float = 0.0
    is_gone: bool = False
    #: When data last got through, or when it last had none.
    progress_tti: int = 0
    #: When it was last away. Delays count from then at the earliest.
    gone_tti: int = 0
    #: By HARQ process: [first TTI, content, linear SINR so far].
    blocks: dict = field(default_factory=dict)
    qam256: bool = False


@dataclass
class Tally:
    ttis: int = 0
    ms: float = 0
    pusch_ttis: int = 0
    #: Of first transmissions, by whether they were decoded.
    results: Counter = field(default_factory=Counter)
    bits: Counter = field(default_factory=Counter)  # By RNTI and channel.
    rbs: Counter = field(default_factory=Counter)  # By RNTI.
    longest_delay_ms: Counter = field(default_factory=Counter)  # By RNTI and channel.

    def kbps(self, rnti, channel=0):
        return self.bits[rnti, channel] / self.ms


class Cell:
    ttis_per_ms = 1

    def __init__(self, keeper, num_rbs=25, seed=1, checked_share=1.0):
        self.keeper, self.num_rbs, self.stations, self.tti = keeper, num_rbs, {}, 0
        self.rng, self._checked_share = random.Random(seed), checked_share
        self._heard = defaultdict(list)

    def add(self, rnti, snr_db, services=BEST_EFFORT, slice_id=0):
        self.keeper.add_user(rnti, [bearer for bearer, _ in services], slice_id=slice_id)
        self.stations[rnti] = Station(self._new_ue(), snr_db, slice_id, progress_tti=self.tti)
        self._configure(self.stations[rnti], services)

    def remove(self, rnti):
        """What is on the air is still heard."""
        self.keeper.remove_user(rnti)
        del self.stations[rnti]

    def set_services(self, rnti, services):
        self.keeper.set_bearers(rnti, [bearer for bearer, _ in services])
        self._configure(self.stations[rnti], services)

    def set_slice(self, rnti, slice_id):
        self.keeper.set_slice(rnti, slice_id)
        self.stations[rnti].slice_id = slice_id

    def share(self, tally, slice_id):
        members = [rnti for rnti, each in self.stations.items() if each.slice_id == slice_id]
        return sum(tally.rbs[rnti] for rnti in members) / tally.pusch_ttis / self.num_rbs

    def run(self, ttis):
        tally = Tally(ttis, ttis / self.ttis_per_ms)
        for _ in range(ttis):
            self._step(tally)
            self.tti += 1
        return tally

    def _new_ue(self):
        return Ue([Bearer()])

    def _request(self, users):
        """None in a TTI without a PUSCH."""
        return pb.ScheduleRequest(tti=self.tti, cell={"num_rbs": self.num_rbs}, users=users)

    def _threshold_db(self, grant):
        return _thresholds_db(grant.rbs.count)[grant.mcs]

    def _given_up(self, station):
        """The processes whose last turn has passed."""
        block = station.blocks.get(self.tti % 8)
        return [self.tti % 8] if block and self.tti - block[0] >= 32 else []

    def _process(self, grant):
        return self.tti % 8

    def _configure(self, station, services):
        kept = [a[1] == b[1] for a, b in zip(station.services, services, strict=False)]
        # A channel whose traffic changes is set up anew, and so are those behind it.
        station.ue.set_bearers([bearer for bearer, _ in services[: [*kept, False].index(False)]])
        station.ue.set_bearers([bearer for bearer, _ in services])
        station.services = services
        for channel, (_, traffic) in enumerate(services):
            if traffic is FULL:
                station.ue.saturate(self.tti, channel)

    def _step(self, tally):
        tti, keeper = self.tti, self.keeper
        for tell in self._heard.pop(tti, ()):
            tell()
        for rnti, station in self.stations.items():
            self._offer(rnti, station)
        users = [{"rnti": r, "rb_snr_db": [self.stations[r].snr_db]} for r in keeper.waiting(tti)]
        if (request := self._request(users)) is None:
            return
        self.request = request
        tally.pusch_ttis += 1
        keeper.fill(self.request)
        response = ulsched.schedule(self.request)
        if self.rng.random() < self._checked_share:
            checked(self.request, response)
        keeper.sent(response)
        for grant in response.grants:
            tally.rbs[grant.rnti] += grant.rbs.count
            self._transmit(grant, self.stations[grant.rnti], tally)

    def _offer(self, rnti, station):
        tti, ue = self.tti, station.ue
        if station.is_gone:
            station.gone_tti = tti
        if not ue.has_data:
            station.progress_tti = tti
        for channel, (_, traffic) in enumerate(station.services):
            if traffic is not FULL and self.rng.random() < traffic[1] and not station.is_gone:
                ue.offer(tti, channel, traffic[0])
        for process in self._given_up(station):  # They go back to RLC.
            ue.resend(tti, station.blocks.pop(process)[1].segments)
        if (tti + rnti) % _REQUEST_PERIOD_TTIS == 0 and ue.requests(tti) and not station.is_gone:
            self._hear(self.keeper.scheduling_request, rnti, tti)

    def _transmit(self, grant, station, tally):
        tti, rnti, process = self.tti, grant.rnti, self._process(grant)
        if not grant.is_retransmission:
            if old := station.blocks.pop(process, None):
                station.ue.resend(tti, old[1].segments)
            if not station.is_gone:
                station.blocks[process] = [tti, station.ue.assemble(tti, grant.tbs_bits // 8), 0]
        if station.is_gone or not (block := station.blocks.get(process)):
            self._hear(self.keeper.decoded, rnti, tti, False)
            return
        sinr_db = grant.sinr_db + station.error_db + self.rng.gauss(0, _JITTER_DB)
        block[2] += 10 ** (sinr_db / 10)
        ok = 10 * log10(block[2]) >= self._threshold_db(grant)
        tally.results[ok] += not grant.is_retransmission
        if not ok:
            self._hear(self.keeper.decoded, rnti, tti, False, sinr_db=sinr_db)
            return
        first_tti, pdu, _ = station.blocks.pop(process)
        self._hear(self.keeper.decoded, rnti, tti, True, payload_bytes=pdu.payload_bytes)
        if pdu.report is not None:
            self._hear(self._report, rnti, station, first_tti, pdu.report)
        for channel, _, arrival_tti, size in pdu.segments:
            station.progress_tti, key = tti, (rnti, channel)
            tally.bits[key] += 8 * size
            delay_ms = (tti - max(arrival_tti, station.gone_tti)) / self.ttis_per_ms
            tally.longest_delay_ms[key] = max(tally.longest_delay_ms[key], delay_ms)

    def _report(self, rnti, station, tti, sizes):
        """An eNB reads a report by the logical channel groups that it has configured now."""
        if self.stations.get(rnti, station) is station:
            sizes = [*sizes, 0, 0, 0][: len(station.services)]
            self.keeper.buffer_report(rnti, tti, sizes)

    def _hear(self, tell, *arguments, **keywords):
        self._heard[self.tti + _HEARD_AFTER_TTIS].append(partial(tell, *arguments, **keywords))


class NrCell(Cell):
    """TDD at 30 kHz. `pattern` has the PUSCH's symbols in each slot, or 0."""

    ttis_per_ms = 2

    def __init__(self, pattern=DDDSU, seed=1, **options):
        super().__init__(Bookkeeper(radio="nr", subcarrier_khz=30, **options), 51, seed)
        self._pattern, self._first_grants = pattern, {}

    def _new_ue(self):
        return Ue([Bearer()], NrCarrier(self.num_rbs))

    def _request(self, users):
        if not (symbols := self._pattern[self.tti % len(self._pattern)]):
            return None
        request = super()._request(users)
        request.cell.nr.num_symbols = symbols
        for user in request.users:
            if self.stations[user.rnti].qam256:
                user.mcs_table = pb.MCS_TABLE_QAM256
        return request

    def _threshold_db(self, grant):
        qam256, symbols = self.stations[grant.rnti].qam256, self.request.cell.nr.num_symbols
        return _nr_thresholds_db(grant.rbs.count, qam256=qam256, num_symbols=symbols)[grant.mcs]

    def _given_up(self, station):
        return [key for key, block in station.blocks.items() if self.tti - block[0] >= 200]

    def _process(self, grant):
        """A UE tells new data by the NDI alone, and needs the same block size otherwise."""
        process, ndi, version = self.keeper.dci(grant.rnti, self.tti)
        key = grant.rnti, process
        last_ndi, tbs_bits = self._first_grants.get(key, (None, None))
        if grant.is_retransmission:
            assert (ndi, grant.tbs_bits) == (last_ndi, tbs_bits)
        else:
            assert ndi != last_ndi and version == 0
            self._first_grants[key] = ndi, grant.tbs_bits
        return process
