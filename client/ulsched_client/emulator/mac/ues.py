"""The UEs' HARQ and PUCCH (TS 36.321 and 38.321, 5.4). A UE knows only what it is told."""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ulsched_client.emulator.mac.formats import formats_of
from ulsched_client.emulator.mac.traffic import Ledger, Queues
from ulsched_client.emulator.mac.transmitters import Headroom, Transmitters
from ulsched_client.emulator.mac.ue import Pdu
from ulsched_client.emulator.radio.grants import Pusch

MAX_ATTEMPTS = 4
REQUEST_PERIOD_MS = 10
#: From a block's first transmission until RLC sends its data again: t-PollRetransmit.
RESEND_MS = 45

_LTE_PROCESSES, _NR_PROCESSES = 8, 16


class Dci(NamedTuple):
    """A grant on the PDCCH."""

    pusch: Pusch
    #: In LTE, whether the data is new. In NR the bit itself, which new data toggles.
    new_data: bool
    tpc_db: int = 0
    #: Only NR names it.
    process: int = 0


@dataclass(slots=True)
class Block:
    """What a HARQ process holds."""

    first_tti: int
    last_tti: int
    pusch: Pusch
    size_bytes: int
    pdu: Pdu
    headroom: Headroom | None = None
    #: Linear, in the eNB's soft buffer.
    received_sinr: float = 0.0
    #: Its data has arrived, or has gone back to RLC.
    is_settled: bool = False


class Ues(ABC):
    def __init__(self, queues: Queues, transmitters: Transmitters) -> None:
        self.queues, self.transmitters, self._carrier = queues, transmitters, queues.carrier
        self._latest: dict[int, Block] = {}  # By user.
        self._lost: dict[int, list[tuple[int, Pdu]]] = {}  # By the TTI in which RLC acts.

    def arrive(self, tti: int) -> None:
        for user, pdu in self._lost.pop(tti, ()):
            self.queues.put_back(tti, user, pdu.segments)
        self.queues.arrive(tti)

    def scheduling_requests(self, tti: int) -> list[int]:
        """For an uplink TTI. A UE that sends a block in it sends no request."""
        turn, turns = self._carrier.turn(tti, REQUEST_PERIOD_MS)
        waiting = np.flatnonzero(self.queues.has_data[turn::turns])
        return [
            user
            for user in (turn + turns * waiting).tolist()
            if self.queues.ues[user].requests(tti)
            and not (user in self._latest and self._latest[user].last_tti == tti)
        ]

    def transmit(self, tti: int, user: int, dci: Dci | None, nack: bool) -> Block | None:
        """The block that the UE sends, if any."""
        if dci and dci.tpc_db:
            self.transmitters.obey(user, dci.tpc_db, dci.pusch)
        if block := self._choose(tti, user, dci, nack):
            block.last_tti, block.pusch = tti, dci.pusch if dci else block.pusch
            self._latest[user] = block
        return block

    def deliver(self, tti: int, user: int) -> None:
        """The block that it has just sent is decoded. A copy of settled data counts for nothing."""
        block = self._latest[user]
        if not block.is_settled:
            block.is_settled = True
            self.queues.deliver(tti, user, block.pdu.segments)

    @abstractmethod
    def expire(self, tti: int) -> int:
        """Gives up the blocks whose time has passed. Returns their number."""

    def ledger(self) -> Ledger:
        held = [block.pdu for block in self._held() if not block.is_settled]
        held += [pdu for lost in self._lost.values() for _, pdu in lost]
        return self.queues.ledger(sum(pdu.payload_bytes for pdu in held))

    @abstractmethod
    def _choose(self, tti: int, user: int, dci: Dci | None, nack: bool) -> Block | None: ...

    @abstractmethod
    def _held(self) -> list[Block]: ...

    def _new_block(self, tti: int, user: int, pusch: Pusch) -> Block:
        size = self._carrier.table.tbs_bits.item(pusch.width, pusch.mcs) // 8
        formats, headroom = formats_of(self._carrier), None
        # A buffer report goes first.
        if size >= formats.long_report_bytes(1) + formats.headroom_bytes:
            headroom = self.transmitters.due_headroom(tti, user, pusch)
        room = size - (0 if headroom is None else self.transmitters.headroom_bytes)
        return Block(tti, tti, pusch, size, self.queues.take(tti, user, room), headroom)

    def _give_up(self, user: int, block: Block) -> bool:
        """Unless it is settled."""
        if block.is_settled:
            return False
        block.is_settled, tti = True, block.first_tti + self._carrier.ttis(RESEND_MS)
        self._lost.setdefault(tti, []).append((user, block.pdu))
        return True


class LteUes(Ues):
    """Synchronous HARQ: the TTI names the process, and a PDCCH overrides the PHICH."""

    def __init__(self, queues: Queues, transmitters: Transmitters) -> None:
        super().__init__(queues, transmitters)
        self._processes: list[dict[int, Block]] = [{} for _ in range(_LTE_PROCESSES)]  # By user.

    def expire(self, tti: int) -> int:
        """After a block's last turn, used or not."""
        blocks = self._processes[tti % _LTE_PROCESSES]
        oldest_tti = tti - (MAX_ATTEMPTS - 1) * _LTE_PROCESSES
        old = [user for user, block in blocks.items() if block.first_tti <= oldest_tti]
        return sum([self._give_up(user, blocks.pop(user)) for user in old])

    def _choose(self, tti: int, user: int, dci: Dci | None, nack: bool) -> Block | None:
        blocks = self._processes[tti % _LTE_PROCESSES]
        if dci and dci.new_data:
            if user in blocks:
                self._give_up(user, blocks.pop(user))
            blocks[user] = self._new_block(tti, user, dci.pusch)
        block = blocks.get(user)
        # Only a transmission has a PHICH, so a process that has rested hears no NACK.
        is_nacked = nack and block and block.last_tti == tti - _LTE_PROCESSES
        return block if dci or is_nacked else None

    def _held(self) -> list[Block]:
        return [block for blocks in self._processes for block in blocks.values()]


class NrUes(Ues):
    """Asynchronous HARQ. Nothing is acknowledged: a process keeps its block until NDI toggles."""

    def __init__(self, queues: Queues, transmitters: Transmitters) -> None:
        super().__init__(queues, transmitters)
        self._processes: list[dict[int, tuple[bool, Block]]] = [{} for _ in range(_NR_PROCESSES)]
        self._recent: deque[tuple[int, Block]] = deque()  # (user, block), the oldest first.

    def expire(self, tti: int) -> int:
        """When RLC misses their data, since a UE never learns that HARQ has given up."""
        oldest_tti, count = tti + 1 - self._carrier.ttis(RESEND_MS), 0
        while self._recent and self._recent[0][1].first_tti <= oldest_tti:
            count += self._give_up(*self._recent.popleft())
        return count

    def _choose(self, tti: int, user: int, dci: Dci | None, nack: bool) -> Block | None:
        if dci is None:
            return None
        held = self._processes[dci.process]
        if user not in held or held[user][0] != dci.new_data:
            held[user] = dci.new_data, self._new_block(tti, user, dci.pusch)
            self._recent.append((user, held[user][1]))
        return held[user][1]

    def _held(self) -> list[Block]:
        return [block for _, block in self._recent]
