"""The carrier and what each TTI holds. A TTI is named by the time of its PUSCH."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import ceil
from typing import ClassVar

import numpy as np

from ulsched.radio.nr import tables as nr
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.emulator import transport

_RBS_PER_PUCCH_PAIR = 25  # Ours: the standards leave the PUCCH's size to the operator.
_FRAME_MS = 10
_SOUNDING_PERIOD_MS = 5


@dataclass(frozen=True)
class Carrier(ABC):
    num_rbs: int
    num_antennas: int = 4  # Co-polarised, half a wavelength apart.

    is_nr: ClassVar[bool]
    #: By the number of RBs.
    bandwidths_hz: ClassVar[dict[int, float]]
    frequency_ghz: ClassVar[float]
    subcarrier_khz: ClassVar[int]
    tti_ms: ClassVar[float]
    #: The last of so many TTIs has a PUSCH.
    period_ttis: ClassVar[int]
    #: From a PDCCH to its PUSCH, and from a PUSCH to the first one that its result can affect.
    grant_delay_ttis: ClassVar[int]
    feedback_ttis: ClassVar[int]
    rbs_per_estimate: ClassVar[int]
    highest_level: ClassVar[int]
    #: What the scheduler allows for, as it has one power for all of a user's grants.
    usual_back_off_db: ClassVar[float]
    _sounding_tti: ClassVar[int]
    _prach_tti: ClassVar[int]
    _prach_rbs: ClassVar[int]

    @property
    @abstractmethod
    def num_cces(self) -> int: ...

    @property
    @abstractmethod
    def table(self) -> transport.Table:
        """In a TTI without sounding."""

    @abstractmethod
    def back_off_db(self, start: np.ndarray, width: np.ndarray, mcs: np.ndarray) -> np.ndarray:
        """How far a UE lowers its greatest power for these grants."""

    @abstractmethod
    def cell(self, tti: int) -> pb.Cell:
        """The fields that only this radio has."""

    @abstractmethod
    def control_channel(self, tti: int) -> pb.ControlChannel:
        """Where the grants for this TTI are sent."""

    @property
    def bandwidth_hz(self) -> float:
        return self.bandwidths_hz[self.num_rbs]

    @property
    def rb_hz(self) -> float:
        return 12e3 * self.subcarrier_khz

    @property
    def tti_s(self) -> float:
        return self.tti_ms / 1000

    @property
    def noise_mw(self) -> float:
        """In one RB, with a noise figure of 5 dB."""
        return float(10 ** ((-174 + 5) / 10) * self.rb_hz)

    @property
    def pusch_rbs(self) -> int:
        """Those between the PUCCH's."""
        return self.num_rbs - 2 * self._edge_rbs

    @property
    def _edge_rbs(self) -> int:
        return max(round(self.num_rbs / _RBS_PER_PUCCH_PAIR), 1)

    def ttis(self, ms: float) -> int:
        return round(ms / self.tti_ms)

    def is_uplink(self, tti: int) -> bool:
        return (tti + 1) % self.period_ttis == 0

    def turn(self, tti: int, period_ms: int) -> tuple[int, int]:
        """Which of a period's uplink TTIs this is, and how many it has."""
        turns = self.ttis(period_ms) // self.period_ttis
        return tti // self.period_ttis % turns, turns

    def is_sounding(self, tti: int) -> bool:
        return tti % self.ttis(_SOUNDING_PERIOD_MS) == self._sounding_tti

    def pdcch_tti(self, tti: int) -> int:
        """Within its frame."""
        return (tti - self.grant_delay_ttis) % self.ttis(_FRAME_MS)

    def reserved_rbs(self, tti: int, has_prach: bool) -> list[tuple[int, int]]:
        """(start, count) of each range."""
        edge = self._edge_rbs
        pucch = [(0, edge), (self.num_rbs - edge, edge)]
        if has_prach and tti % self.ttis(_FRAME_MS) == self._prach_tti:
            return [*pucch, (edge, min(self._prach_rbs, self.pusch_rbs))]
        return pucch


class LteCarrier(Carrier):
    """FDD with the largest control region, two antenna ports and Ng = 1."""

    is_nr = False
    # TS 36.101, table 5.6-1.
    bandwidths_hz: ClassVar = {6: 1.4e6, 15: 3e6, 25: 5e6, 50: 10e6, 75: 15e6, 100: 20e6}
    frequency_ghz = 2.5
    subcarrier_khz = 15
    tti_ms = 1
    period_ttis = 1
    grant_delay_ttis, feedback_ttis = 4, 8  # TS 36.213, 8.
    rbs_per_estimate = 1
    highest_level = 8
    usual_back_off_db = 0.0
    _sounding_tti = 0
    _prach_tti, _prach_rbs = 1, 6  # TS 36.211, 5.7.1.

    @property
    def num_phich_groups(self) -> int:
        return ceil(self.num_rbs / 8)  # TS 36.211, 6.9.

    @property
    def num_cces(self) -> int:
        """Nine REGs each, of those that PCFICH and PHICH leave (TS 36.211, 6.2.4, 6.7 and 6.8)."""
        symbols = 4 if self.num_rbs <= 10 else 3
        return (self.num_rbs * (3 * symbols - 1) - 4 - 3 * self.num_phich_groups) // 9

    @property
    def table(self) -> transport.Table:
        return transport.lte_table()

    def back_off_db(self, start: np.ndarray, width: np.ndarray, mcs: np.ndarray) -> np.ndarray:
        return np.zeros(np.shape(width))

    def cell(self, tti: int) -> pb.Cell:
        return pb.Cell(sounding_subframe=self.is_sounding(tti))

    def control_channel(self, tti: int) -> pb.ControlChannel:
        return pb.ControlChannel(
            num_cces=self.num_cces,
            num_phich_groups=self.num_phich_groups,
            subframe=self.pdcch_tti(tti),
        )


class NrCarrier(Carrier):
    """TDD in band n78 with the slots DDDSU, CP-OFDM and the 64QAM table.

    Grants go out in the last D slot, in a CORESET of three symbols over the whole band. Soundings
    take the uplink symbols of every second S slot. A U slot ends too late for the next one's
    grants, which are made two slots after it begins.
    """

    is_nr = True
    bandwidths_hz: ClassVar = {
        rbs: mhz * 1e6 for (khz, mhz), rbs in nr.CARRIER_RBS.items() if khz == 30 and mhz >= 20
    }
    frequency_ghz = 3.5
    subcarrier_khz = 30
    tti_ms = 0.5
    period_ttis = 5
    grant_delay_ttis, feedback_ttis = 2, 10
    rbs_per_estimate = 4
    highest_level = 16
    usual_back_off_db = 3.0
    _sounding_tti = 3
    _prach_tti, _prach_rbs = 19, 12  # A short preamble (TS 38.211, table 6.3.3.2-1).

    data_symbols: ClassVar[int] = nr.SYMBOLS_PER_SLOT - nr.DEFAULT_DMRS_SYMBOLS

    @property
    def num_cces(self) -> int:
        return 3 * (self.num_rbs // 6)  # TS 38.211, 7.3.2.2.

    @property
    def table(self) -> transport.Table:
        return transport.nr_table(self.data_symbols)

    def back_off_db(self, start: np.ndarray, width: np.ndarray, mcs: np.ndarray) -> np.ndarray:
        """All that TS 38.101-1, table 6.2.2-1, allows. An inner grant keeps off the edges."""
        order, margin = self.table.modulation_order[mcs], np.maximum(width // 2, 1)
        is_inner = (margin <= start) & (start + width + margin <= self.num_rbs)
        is_inner &= width <= ceil(self.num_rbs / 2)
        return np.select([order == 6, ~is_inner, order == 4], [3.5, 3.0, 2.0], 1.5)

    def cell(self, tti: int) -> pb.Cell:
        return pb.Cell(nr=pb.Nr())

    def control_channel(self, tti: int) -> pb.ControlChannel:
        """The default candidates fit a UE's 56 CCEs in a slot (TS 38.213, table 10.1-3)."""
        coreset = pb.Coreset(id=1, slot=self.pdcch_tti(tti))
        return pb.ControlChannel(num_cces=self.num_cces, coreset=coreset)


DEFAULT_CARRIER = LteCarrier(50)
