"""What a UE's headers and reports take from a block, and the levels that it can report."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from ulsched.radio.lte import tables as lte
from ulsched.radio.nr import tables as nr
from ulsched_client.emulator.carrier import Carrier

#: With its subheader, in both radios. The shortest truncated report is as large.
SHORT_BYTES = 2


class Formats(NamedTuple):
    """Sizes include the subheaders."""

    #: Of MAC and RLC: for each channel in a block, and for each further packet of it.
    header_bytes: int
    packet_header_bytes: int
    #: A long buffer report without any group, and each group in it.
    long_bytes: int
    group_bytes: int
    #: The upper end of each level of a buffer report.
    short_levels_bytes: list[int]
    long_levels_bytes: list[int]
    headroom_bytes: int
    #: Where each level of a power headroom report but the first begins.
    headroom_steps_db: list[int]

    def long_report_bytes(self, groups: int) -> int:
        return self.long_bytes + groups * self.group_bytes

    def reported_bytes(self, size: float, is_long: bool) -> int:
        levels = self.long_levels_bytes if is_long else self.short_levels_bytes
        return levels[bisect_left(levels, size, hi=len(levels) - 1)]

    def headroom_level(self, headroom_db: float) -> int:
        return bisect_right(self.headroom_steps_db, headroom_db)


def _levels(bytes_up_to: np.ndarray) -> list[int]:
    """The last says only "more than that"."""
    return [*map(int, bytes_up_to[:-1]), int(bytes_up_to[-2]) + 1]


_LTE = Formats(
    header_bytes=4,
    packet_header_bytes=2,  # RLC's length indicator of 12 bits, rounded up.
    long_bytes=4,
    group_bytes=0,
    short_levels_bytes=_levels(lte.BSR_BYTES_UP_TO),
    long_levels_bytes=_levels(lte.BSR_BYTES_UP_TO),
    headroom_bytes=2,
    headroom_steps_db=[*range(-22, 41)],  # TS 36.133, table 9.1.8.4-1.
)
_NR = Formats(
    header_bytes=5,
    packet_header_bytes=5,  # NR's RLC does not concatenate.
    long_bytes=3,
    group_bytes=1,
    short_levels_bytes=_levels(nr.SHORT_BSR_BYTES_UP_TO),
    long_levels_bytes=_levels(nr.LONG_BSR_BYTES_UP_TO),
    headroom_bytes=3,
    headroom_steps_db=[*range(-32, 22), *range(22, 39, 2)],  # TS 38.133, table 10.1.17.1-1.
)


def formats_of(carrier: Carrier) -> Formats:
    return _NR if carrier.is_nr else _LTE
