"""The carrier and what each subframe holds. A TTI is named by the time of its PUSCH."""

from dataclasses import dataclass
from math import ceil
from typing import ClassVar

#: By the number of RBs (TS 36.101, table 5.6-1).
BANDWIDTHS_HZ = {6: 1.4e6, 15: 3e6, 25: 5e6, 50: 10e6, 75: 15e6, 100: 20e6}

_GRANT_DELAY_TTIS = 4  # TS 36.213, 8.
_SOUNDING_PERIOD_TTIS = 5
_PRACH_RBS = 6  # TS 36.211, 5.7.1.
_PRACH_SUBFRAME = 1
_RBS_PER_PUCCH_PAIR = 25  # Ours: the standard leaves the PUCCH's size to the operator.


@dataclass(frozen=True)
class Carrier:
    """LTE FDD with the largest control region, two antenna ports and Ng = 1."""

    num_rbs: int = 50
    num_antennas: int = 4  # Co-polarised, half a wavelength apart.

    rb_hz: ClassVar[float] = 180e3
    tti_s: ClassVar[float] = 1e-3

    @property
    def bandwidth_hz(self) -> float:
        return BANDWIDTHS_HZ[self.num_rbs]

    @property
    def noise_mw(self) -> float:
        """In one RB, with a noise figure of 5 dB."""
        return float(10 ** ((-174 + 5) / 10) * self.rb_hz)

    @property
    def num_phich_groups(self) -> int:
        return ceil(self.num_rbs / 8)  # TS 36.211, 6.9.

    @property
    def num_cces(self) -> int:
        """Nine REGs each, of those that PCFICH and PHICH leave (TS 36.211, 6.2.4, 6.7 and 6.8)."""
        symbols = 4 if self.num_rbs <= 10 else 3
        return (self.num_rbs * (3 * symbols - 1) - 4 - 3 * self.num_phich_groups) // 9

    @property
    def pusch_rbs(self) -> int:
        """Those between the PUCCH's."""
        return self.num_rbs - 2 * self._edge_rbs

    @property
    def _edge_rbs(self) -> int:
        return max(round(self.num_rbs / _RBS_PER_PUCCH_PAIR), 1)

    def is_sounding(self, tti: int) -> bool:
        return tti % _SOUNDING_PERIOD_TTIS == 0

    def pdcch_subframe(self, tti: int) -> int:
        return (tti - _GRANT_DELAY_TTIS) % 10

    def reserved_rbs(self, tti: int, has_prach: bool) -> list[tuple[int, int]]:
        """(start, count) of each range."""
        edge = self._edge_rbs
        pucch = [(0, edge), (self.num_rbs - edge, edge)]
        if has_prach and tti % 10 == _PRACH_SUBFRAME:
            return [*pucch, (edge, min(_PRACH_RBS, self.pusch_rbs))]
        return pucch
