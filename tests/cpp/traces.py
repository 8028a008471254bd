"""Records every call to the Python Bookkeeper, in a closed loop where much goes wrong."""

import math
from collections import Counter, defaultdict
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from tests.cells import beam_user, cell, flat_user, rayleigh, rbs
from tests.support import run
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import Bookkeeper

NUM_RBS = 15
RNTIS = range(70, 78)
#: From a grant to its result.
LAG_TTIS = 7
#: In NR it varies, so results come out of order, and at times all processes are busy.
NR_LAGS_TTIS = (3, 7, 7, 40, 170)
#: Of ten slots, DDDSUDDSUU: the symbols of those that have a PUSCH.
NR_SYMBOLS = {3: 6, 4: 14, 8: 14, 9: 14}
#: Of the full blocks, those that hold a report.
REPORT_SHARES = (0, 0.1, 0.5)
BURSTS_BYTES = (30, 200, 3000)
DEFAULTS = {
    "fairness": 1.0,
    "header_bytes": 8,
    "max_attempts": 4,
    "outer_loop": True,
    "join_retransmissions": True,
    "margin_db": 0.0,
    "radio": "lte",
    "subcarrier_khz": 15,
}


class Recorder:
    """`calls` are as client/cpp/tests/cxx/replay.cc takes them, and `results` are Python's."""

    def __init__(self, **options):
        self._keeper = Bookkeeper(**options)
        self.calls, self.results = [("new", *(DEFAULTS | options).values())], [None]

    def __call__(self, name, *arguments):
        self.calls.append((name, *deepcopy(arguments)))
        try:
            result = self._call(name, *arguments)
        except ValueError as error:
            result = error
        self.results.append(result)
        return result

    def _call(self, name, *arguments):
        if name == "buffer_report":
            return self._keeper.buffer_report(*arguments[:2], [arguments[2]])
        if name == "buffer_levels":
            rnti, tti, short, *pairs = arguments
            levels = dict(zip(pairs[::2], pairs[1::2], strict=True))
            return self._keeper.buffer_levels(rnti, tti, levels, short=short)
        if name == "decoded":
            *block, sinr_db, size = arguments
            size = None if size < 0 else size
            return self._keeper.decoded(*block, sinr_db=sinr_db, payload_bytes=size)
        result = getattr(self._keeper, name)(*arguments)
        return deepcopy(arguments[0]) if name == "fill" else result


@dataclass
class Ue:
    message: pb.User
    traffic: str
    error_rate: float
    report_share: float
    counts_payload: bool
    bytes: float = 0
    is_there: bool = True
    #: By HARQ process: the first TTI, the payload and the report, if any.
    blocks: dict = field(default_factory=dict)


class Loop:
    def __init__(self, seed, **options):
        self.keeper, self.seen = Recorder(**options), Counter()
        self._header_bytes = (DEFAULTS | options)["header_bytes"]
        self._is_nr = options.get("radio") == "nr"
        self._silent_ms = 150 * 15 / (DEFAULTS | options)["subcarrier_khz"]
        self._rng = np.random.default_rng(seed)
        self._ues, self._news = {}, defaultdict(list)

    def run(self, ttis):
        for tti in ttis:
            self._come_and_go(tti)
            self._arrive(tti)
            for call in self._news.pop(tti, []):
                self.keeper(*call)
            if not self._is_nr or tti % 10 in NR_SYMBOLS:
                self._schedule(tti)
            if self._chance(0.02):
                self._blunder(tti)

    def _chance(self, probability):
        return bool(self._rng.random() < probability)

    def _pick(self, *values):
        return values[self._rng.integers(len(values))]

    def _come_and_go(self, tti):
        silent = self.keeper("silent", tti, self._silent_ms)
        self.seen["silent"] += len(silent)
        for rnti in RNTIS:
            if rnti not in self._ues:
                if self._chance(0.05):
                    self._ues[rnti] = self._new_ue(rnti)
                    self.keeper("add_user", rnti)
            elif self._chance(0.02 if rnti in silent else 0.001):
                self._remove(rnti)
            elif self._chance(0.001 if self._ues[rnti].is_there else 0.004):
                self._ues[rnti].is_there ^= True

    def _remove(self, rnti):
        del self._ues[rnti]
        self.keeper("remove_user", rnti)
        self.seen["removed"] += 1

    def _new_ue(self, rnti):
        snr_db = self._pick(0, 10, 20, 30, 45)
        capability = {"mcs_table": pb.MCS_TABLE_QAM256} if self._is_nr else {"ue_category": 4}
        fields = self._pick({}, {}, capability, {"max_mcs": 10}, {"min_served_bytes": 12})
        if self._chance(0.2):
            message = flat_user(rnti, snr_db, **fields)
        else:
            message = beam_user(rnti, rayleigh(self._rng, 2), NUM_RBS, snr_db, **fields)
        traffic = self._pick("endless", "packets", "packets", "acknowledged", "acknowledged")
        error_rate, report_share = self._pick(0, 0.1, 0.1, 0.6), self._pick(*REPORT_SHARES)
        return Ue(message, traffic, error_rate, report_share, self._chance(0.5))

    def _arrive(self, tti):
        for rnti, ue in self._ues.items():
            if self._chance(0.005):
                ue.report_share = self._pick(*REPORT_SHARES)
            if ue.is_there and self._chance(0.03):
                if not ue.bytes or self._chance(0.1):
                    self.keeper("scheduling_request", rnti, tti - self._pick(1, 5))
                ue.bytes += math.inf if ue.traffic == "endless" else self._pick(*BURSTS_BYTES)

    def _schedule(self, tti):
        waiting = self.keeper("waiting", tti)
        if waiting and tti % 250 == 4 * self._is_nr:
            self._ues[waiting[0]].is_there = False
        users = [ue.message for r, ue in self._ues.items() if r in waiting or self._chance(0.1)]
        request = cell(
            NUM_RBS,
            users,
            control=pb.ControlChannel(num_cces=20, subframe=tti % 10),
            num_rx_antennas=2,
            sounding_subframe=tti % 5 == 0,
            reserved_rbs=[rbs(2, 6)] if tti % 10 == 1 else [],
            mcs_thresholds_db=np.linspace(-4, 22, 29) if tti % 7 == 0 else [],
        )
        request.tti = tti
        if self._is_nr:
            self._make_nr(request)
        self.keeper("fill", request)
        is_late = self._chance(0.05)
        response = pb.ScheduleResponse(tti=tti) if is_late else run(request)
        if response.grants and self._chance(0.003):
            self._remove(response.grants[0].rnti)
        self.seen["nacked"] += len(self.keeper("sent", response))
        for grant in response.grants:
            self.seen["joined"] += grant.is_retransmission and bool(grant.co_scheduled_rntis)
            if grant.rnti in self._ues:
                self._transmit(self._ues[grant.rnti], grant, tti)
        self.seen["suspended"] += sum(user.retransmission.needs_pdcch for user in request.users)

    def _make_nr(self, request):
        tti, carrier = request.tti, request.cell
        carrier.sounding_subframe, request.control_channel.subframe = False, 0
        carrier.nr.num_symbols = NR_SYMBOLS[tti % 10]
        carrier.nr.transform_precoding = tti // 500 % 3 == 1
        del carrier.mcs_thresholds_db[29 - carrier.nr.transform_precoding :]
        if tti % 11 == 0:
            carrier.nr.qam256_thresholds_db.extend(np.linspace(-4, 27, 28))
        if tti % 20 == 9:
            carrier.reserved_rbs.append(rbs(2, 6))

    def _transmit(self, ue, grant, tti):
        process = self.keeper("dci", grant.rnti, tti).process
        self.seen["last process"] += process == 15
        if not grant.is_retransmission:
            room = max(grant.tbs_bits // 8 - self._header_bytes, 0)
            payload = int(min(ue.bytes, room)) * ue.is_there
            ue.bytes -= payload
            if ue.traffic == "acknowledged" and self._chance(0.9):
                ue.bytes += int(payload * self._rng.uniform(0.5, 1.5))
            reports = payload < room or self._chance(ue.report_share)
            if self._chance(0.2):  # Longer headers.
                payload = max(payload - int(self._rng.integers(32)), 0)
            ue.blocks[process] = tti, payload, ue.bytes if reports else None
        first_tti, payload, report = ue.blocks[process]
        ok = ue.is_there and not self._chance(ue.error_rate)
        sinr_db = self._pick(grant.sinr_db - 3, grant.sinr_db + 3, math.nan)
        news = [("decoded", grant.rnti, tti, ok, sinr_db, payload if ue.counts_payload else -1)]
        if ok and report is not None:
            news.append(("buffer_report", grant.rnti, first_tti, report))
            if self._chance(0.05):
                short, levels = self._chance(0.5), self._rng.integers(34, size=2).tolist()
                news[-1] = "buffer_levels", grant.rnti, first_tti, short, 0, levels[0], 3, levels[1]
        lag_ttis = self._pick(*NR_LAGS_TTIS) if self._is_nr else LAG_TTIS
        self._news[tti + lag_ttis] += news[:: self._pick(1, -1)]

    def _blunder(self, tti):
        """Mostly refused, which must leave no trace in what follows."""
        rnti, back = self._pick(*RNTIS), max(tti - self._pick(2, 990, 1100, 10240), 0)
        call = self._pick(
            ("fill", pb.ScheduleRequest(tti=back, cell=self._pick({}, {"nr": {}}))),
            ("fill", pb.ScheduleRequest(tti=tti + 50, users=[{"rnti": 99}])),
            ("sent", pb.ScheduleResponse(tti=back)),
            ("buffer_report", rnti, back, 100.5),
            ("decoded", rnti, tti + 1, True, math.nan, -1),
            ("dci", rnti, tti + 1),
            ("buffer_levels", rnti, tti, False, 0, 255, 8, 0),
            ("scheduling_request", 99, tti),
            ("add_user", self._pick(0, 65524, *self._ues)),
            ("remove_user", 99),
        )
        self.seen["refused"] += isinstance(self.keeper(*call), ValueError)
