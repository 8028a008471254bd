"""The base station's side of HARQ, which is synchronous in LTE and asynchronous in NR."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import log10
from typing import NamedTuple

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.bookkeeping import radio
from ulsched_client.bookkeeping.buffers import Charges

PROCESSES, NR_PROCESSES = 8, 16
_REDUNDANCY_VERSIONS = 0, 2, 3, 1  # TS 36.321, 5.4.2.2. In NR the order is the gNB's choice.

# Ours: an NR block waits so long for its result and its next attempt.
_MOST_WAIT_MS = 100
# Ours: with new data beside it, a retransmission is to bring its block this far past the threshold.
_JOIN_MARGIN = 10 ** (1.0 / 10)


class Dci(NamedTuple):
    """The fields of a grant that HARQ decides."""

    process: int
    ndi: int
    redundancy_version: int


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
    form: radio.Format | None
    process: int = 0
    attempts: int = 1
    failed: bool = False
    #: Linear, summed over the attempts (Chase combining). 0: not measured.
    sinr: float = 0.0

    def fail(self, sinr_db: float | None) -> None:
        self.failed = True
        if sinr_db is not None and abs(sinr_db) < 300:  # A failed measurement is none.
            self.sinr += 10 ** (sinr_db / 10)

    def resend(self, tti: int, grant: pb.Grant) -> None:
        self.last_tti, self.failed = tti, False
        self.attempts += 1
        self.start, self.shift = grant.rbs.start, grant.dmrs_cyclic_shift

    def write(self, message: pb.Retransmission, tti: int) -> None:
        message.rbs.start, message.rbs.count = self.start, self.width
        message.mcs, message.tx_antenna = self.mcs, self.antenna
        message.dmrs_cyclic_shift = self.shift
        # NR has no NACK. In LTE, a UE that has missed a turn has had an ACK, and waits for a PDCCH.
        message.needs_pdcch = self.form is not None or tti - self.last_tti > PROCESSES

    def min_sinr_db(self, cell: pb.Cell, user: pb.User) -> float:
        """What the next attempt must add. `sinr_db` has no offset, so that is taken out here."""
        threshold = 10 ** (radio.threshold_db(cell, user, self.width, self.mcs) / 10)
        missing = threshold * _JOIN_MARGIN - min(self.sinr, threshold)
        return 10 * log10(missing) - user.sinr_offset_db


class Processes(ABC):
    """Of all users of a cell."""

    def __init__(self, count: int, max_attempts: int) -> None:
        self._max_attempts = max_attempts
        self._blocks: list[dict[int, Block]] = [{} for _ in range(count)]  # By process and RNTI.
        self._ndis: dict[int, int] = {}  # By RNTI, a bit for each process.

    @abstractmethod
    def free_process(self, rnti: int, tti: int) -> int | None:
        """For new data."""

    @abstractmethod
    def attempts_after(self, block: Block, tti: int) -> int:
        """How many would be left after one in `tti`."""

    @abstractmethod
    def repeated(self, grant: pb.Grant, due: list[Block]) -> Block | None:
        """Which of its user's due blocks a grant sends again."""

    @abstractmethod
    def _usable(self, tti: int) -> list[dict[int, Block]]:
        """The processes that may send in `tti`."""

    def _is_lost(self, block: Block, tti: int) -> bool:
        return block.failed and self.attempts_after(block, tti) < 0

    def hold(self, rnti: int, block: Block) -> None:
        process = self.free_process(rnti, block.first_tti)
        assert process is not None
        block.process, self._blocks[process][rnti] = process, block
        self._ndis[rnti] = self._ndis.get(rnti, 0) ^ 1 << process

    def release(self, rnti: int, block: Block) -> None:
        del self._blocks[block.process][rnti]

    def forget(self, rnti: int) -> None:
        self._ndis.pop(rnti, None)
        for blocks in self._blocks:
            blocks.pop(rnti, None)

    def on_air(self, rnti: int, tti: int) -> Block | None:
        """The block that was sent in `tti` and awaits its result."""
        for blocks in self._usable(tti):
            if (block := blocks.get(rnti)) and block.last_tti == tti and not block.failed:
                return block
        return None

    def dci(self, rnti: int, block: Block) -> Dci:
        version = _REDUNDANCY_VERSIONS[(block.attempts - 1) % len(_REDUNDANCY_VERSIONS)]
        return Dci(block.process, self._ndis[rnti] >> block.process & 1, version)

    def due(self, tti: int) -> tuple[dict[int, list[Block]], list[tuple[int, Block]]]:
        """By RNTI: the blocks that may be sent again, the oldest first, and those given up."""
        due: dict[int, list[Block]] = {}
        lost = []
        for blocks in self._usable(tti):
            for rnti, block in blocks.items():
                if self._is_lost(block, tti):
                    lost.append((rnti, block))
                elif block.failed:
                    due.setdefault(rnti, []).append(block)
        for rnti, block in lost:
            self.release(rnti, block)
        for waiting in due.values():
            waiting.sort(key=lambda block: block.first_tti)
        return due, lost


class Synchronous(Processes):
    """A failed block is due again 8 TTIs later (TS 36.213, 8)."""

    def __init__(self, max_attempts: int) -> None:
        super().__init__(PROCESSES, max_attempts)

    def free_process(self, rnti: int, tti: int) -> int:
        return tti % PROCESSES

    def attempts_after(self, block: Block, tti: int) -> int:
        """A UE counts a turn in which it stayed silent too (TS 36.321, 5.4.2.2)."""
        return self._max_attempts - 1 - (tti - block.first_tti) // PROCESSES

    def repeated(self, grant: pb.Grant, due: list[Block]) -> Block | None:
        return due[0] if due else None

    def _usable(self, tti: int) -> list[dict[int, Block]]:
        return [self._blocks[tti % PROCESSES]]


class Asynchronous(Processes):
    """A failed block may be sent again in any slot, and only that counts (TS 38.321, 5.4.2)."""

    def __init__(self, max_attempts: int, ttis_per_ms: int) -> None:
        super().__init__(NR_PROCESSES, max_attempts)
        self._most_wait_ttis = _MOST_WAIT_MS * ttis_per_ms

    def free_process(self, rnti: int, tti: int) -> int | None:
        return next((i for i, blocks in enumerate(self._blocks) if rnti not in blocks), None)

    def attempts_after(self, block: Block, tti: int) -> int:
        return self._max_attempts - 1 - block.attempts

    def repeated(self, grant: pb.Grant, due: list[Block]) -> Block | None:
        size = grant.rbs.count, grant.mcs
        alike = [block for block in due if (block.width, block.mcs) == size]
        return alike[0] if alike and grant.is_retransmission else None

    def _usable(self, tti: int) -> list[dict[int, Block]]:
        return self._blocks

    def _is_lost(self, block: Block, tti: int) -> bool:
        return super()._is_lost(block, tti) or tti - block.last_tti > self._most_wait_ttis
