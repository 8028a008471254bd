"""The eNB's side of synchronous HARQ: a failed block is due again 8 TTIs later (TS 36.213, 8)."""

from dataclasses import dataclass
from math import log10

from ulsched.radio.lte import link, tables
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.bookkeeping.buffers import Charges

PROCESSES = 8

# Ours: with new data beside it, a retransmission is to bring its block this far past the threshold.
_JOIN_MARGIN = 10 ** (1.0 / 10)


@dataclass(slots=True)
class Block:
    """A transport block that is on the air or has failed."""

    first_tti: int
    last_tti: int
    #: The PUSCH of `last_tti`.
    start: int
    width: int
    mcs: int
    antenna: int
    shift: int
    #: For payload.
    room_bytes: int
    charges: Charges
    had_room: bool
    failed: bool = False
    #: Linear, summed over the attempts (Chase combining). 0: not measured.
    sinr: float = 0.0

    def fail(self, sinr_db: float | None) -> None:
        self.failed = True
        if sinr_db is not None and abs(sinr_db) < 300:  # A failed measurement is none.
            self.sinr += 10 ** (sinr_db / 10)

    def resend(self, tti: int, grant: pb.Grant) -> None:
        self.last_tti, self.failed = tti, False
        self.start, self.shift = grant.rbs.start, grant.dmrs_cyclic_shift

    def write(self, message: pb.Retransmission, tti: int) -> None:
        message.rbs.start, message.rbs.count = self.start, self.width
        message.mcs, message.tx_antenna = self.mcs, self.antenna
        message.dmrs_cyclic_shift = self.shift
        # Having missed a turn, the UE has had an ACK, and listens for a PDCCH alone.
        message.needs_pdcch = tti - self.last_tti > PROCESSES

    def min_sinr_db(self, cell: pb.Cell, user: pb.User) -> float:
        """What the next attempt must add. `sinr_db` has no offset, so that is taken out here."""
        has_64qam = bool(tables.HAS_64QAM[user.ue_category])
        built_in_db = link.built_in_thresholds_db(cell.sounding_subframe, has_64qam)[self.width]
        threshold = 10 ** ((cell.mcs_thresholds_db or built_in_db)[self.mcs] / 10)
        missing = threshold * _JOIN_MARGIN - min(self.sinr, threshold)
        return 10 * log10(missing) - user.sinr_offset_db


class Processes:
    """Of all users of a cell."""

    def __init__(self, max_attempts: int) -> None:
        self._max_attempts = max_attempts
        self._blocks: list[dict[int, Block]] = [{} for _ in range(PROCESSES)]  # By RNTI.

    def hold(self, rnti: int, block: Block) -> None:
        self._blocks[block.first_tti % PROCESSES][rnti] = block

    def release(self, rnti: int, block: Block) -> None:
        del self._blocks[block.first_tti % PROCESSES][rnti]

    def forget(self, rnti: int) -> None:
        for blocks in self._blocks:
            blocks.pop(rnti, None)

    def on_air(self, rnti: int, tti: int) -> Block | None:
        """The block that was sent in `tti` and awaits its result."""
        block = self._blocks[tti % PROCESSES].get(rnti)
        return block if block and block.last_tti == tti and not block.failed else None

    def attempts_after(self, block: Block, tti: int) -> int:
        """A UE counts a turn in which it stayed silent too (TS 36.321, 5.4.2.2)."""
        return self._max_attempts - 1 - (tti - block.first_tti) // PROCESSES

    def due(self, tti: int) -> tuple[dict[int, Block], dict[int, Block]]:
        """By RNTI, this TTI's failed blocks: those to send again, and those that are given up."""
        blocks = self._blocks[tti % PROCESSES]
        due = {rnti: block for rnti, block in blocks.items() if block.failed}
        lost = {rnti: block for rnti, block in due.items() if self.attempts_after(block, tti) < 0}
        for rnti in lost:
            del due[rnti], blocks[rnti]
        return due, lost
