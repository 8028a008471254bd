"""What differs between LTE and NR, apart from the timing of HARQ."""

from functools import cache
from math import inf
from typing import NamedTuple

from ulsched.radio.lte import link as lte_link
from ulsched.radio.lte import tables as lte
from ulsched.radio.nr import link as nr_link
from ulsched.radio.nr import tables as nr
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.bookkeeping.ranges import require, require_integer

_SPACINGS_KHZ = {"lte": (15,), "nr": (15, 30, 60)}  # FR1 (TS 38.101-1, 5.3.2).
_LONGEST_PATTERN_MS = 10  # Of TDD (TS 38.213, 11.1). A longer gap was a pause.

# Ours. NR joins no packets, so each has a MAC subheader and an RLC header of its own.
_PACKET_BYTES, _PACKET_HEADER_BYTES = 1500, 6
_SMALL_PACKETS_HEADER_SHARE = 0.25
_SURELY_PADDING_BYTES = 16  # Less may be headers that were longer than we think.


class Format(NamedTuple):
    """What sets the size of an NR block, beside its width and MCS."""

    data_symbols: int
    transform_precoding: bool
    table: str

    @property
    def num_mcs(self) -> int:
        return len(nr.MCS_TABLES[self.table].code_rate)


class Radio:
    """`header_bytes` are those of a block with one packet. With 0, no packet has any."""

    def __init__(self, name: str, subcarrier_khz: float, header_bytes: int = 0) -> None:
        if not isinstance(name, str) or name not in _SPACINGS_KHZ:
            raise ValueError(f"radio: {name!r}, expected 'lte' or 'nr'")
        if subcarrier_khz not in (known := _SPACINGS_KHZ[name]):
            raise ValueError(f"subcarrier_khz: {subcarrier_khz!r}, expected one of {list(known)}")
        self.is_nr = name == "nr"
        self.ttis_per_ms = int(subcarrier_khz) // 15
        self.most_rbs = nr.WIDEST_CARRIER_RBS if self.is_nr else lte.WIDEST_CARRIER_RBS
        #: Logical channel groups (TS 36.321 and TS 38.321, 6.1.3.1).
        self.num_groups = 8 if self.is_nr else 4
        self.header_bytes = header_bytes
        self._packet_header_bytes = _PACKET_HEADER_BYTES if self.is_nr and header_bytes else 0

    def require_cell(self, cell: pb.Cell) -> None:
        if cell.HasField("nr") != self.is_nr:
            state, name = ("absent", "nr") if self.is_nr else ("set", "lte")
            raise ValueError(f"cell.nr: {state}, but the radio is '{name}'")

    def passed_ms(self, tti: int, last_tti: float) -> float:
        """The time for which a request stands: in NR, that since the last PUSCH slot."""
        if not self.is_nr or last_tti == -inf:
            return 1 / self.ttis_per_ms
        return min((tti - last_tti) / self.ttis_per_ms, _LONGEST_PATTERN_MS)

    def level_bytes(self, level: int, is_short: bool) -> float:
        """The upper end of a buffer report's level."""
        nr_ends = nr.SHORT_BSR_BYTES_UP_TO if is_short else nr.LONG_BSR_BYTES_UP_TO
        ends = nr_ends if self.is_nr else lte.BSR_BYTES_UP_TO
        require_integer("levels: a level", level, 0, len(ends) - 1)
        return float(ends[level])

    def with_packet_headers(self, size: float) -> float:
        """Without `header_bytes`."""
        return size if size == inf else size + size // _PACKET_BYTES * self._packet_header_bytes

    def payload_bytes(self, block_bytes: int) -> int:
        room, each = max(block_bytes - self.header_bytes, 0), self._packet_header_bytes
        return room - room // (_PACKET_BYTES + each) * each

    def is_surely_padded(self, room_bytes: int, payload_bytes: int) -> bool:
        doubt = _SMALL_PACKETS_HEADER_SHARE * payload_bytes if self._packet_header_bytes else 0
        return room_bytes - payload_bytes >= _SURELY_PADDING_BYTES + doubt


def format_of(cell: pb.Cell, user: pb.User) -> Format | None:
    """None in LTE, where a block has the same size in every subframe."""
    if not cell.HasField("nr"):
        return None
    symbols = cell.nr.num_symbols or nr.SYMBOLS_PER_SLOT
    dmrs_symbols = cell.nr.num_dmrs_symbols or nr.DEFAULT_DMRS_SYMBOLS
    require("cell.nr.num_symbols", symbols, nr.LEAST_SYMBOLS, nr.SYMBOLS_PER_SLOT)
    require("cell.nr.num_dmrs_symbols", dmrs_symbols, 1, min(nr.MOST_DMRS_SYMBOLS, symbols - 1))
    precodes = cell.nr.transform_precoding
    table = nr.table_name(user.mcs_table == pb.MCS_TABLE_QAM256, precodes)
    return Format(symbols - dmrs_symbols, precodes, table)


@cache
def top_mcs(form: Format | None, width: int) -> int:
    """The first that gives the largest block. NR's highest code rate rules out some."""
    if form is None:
        return lte.NUM_MCS - 1
    return int(nr_link.usable_tbs_bits(form.table, form.data_symbols, width).argmax())


def threshold_db(cell: pb.Cell, user: pb.User, width: int, mcs: int) -> float:
    given_db = cell.mcs_thresholds_db
    if form := format_of(cell, user):
        given_db = cell.nr.qam256_thresholds_db if form.table == "qam256" else given_db
        built_in_db = nr_link.built_in_thresholds_db(form.table, form.data_symbols)[width]
    else:
        has_64qam = bool(lte.HAS_64QAM[user.ue_category])
        built_in_db = lte_link.built_in_thresholds_db(cell.sounding_subframe, has_64qam)[width]
    if given_db and len(given_db) != len(built_in_db):
        name = "qam256" if form and form.table == "qam256" else "mcs"
        raise ValueError(
            f"{name}_thresholds_db: {len(given_db)} values, expected {len(built_in_db)}"
        )
    return float((given_db or built_in_db)[mcs])
