"""The UEs' HARQ and PUCCH. A UE knows only what PDCCH and PHICH tell it (TS 36.321, 5.4)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ulsched.radio.lte import tables
from ulsched_client.bookkeeping.harq import PROCESSES
from ulsched_client.emulator.mac.traffic import Ledger, Queues
from ulsched_client.emulator.mac.transmitters import HEADROOM_BYTES, Transmitters
from ulsched_client.emulator.mac.ue import LONG_BYTES, Pdu

MAX_ATTEMPTS = 4
REQUEST_PERIOD_TTIS = 10
#: From a block's first transmission until RLC sends its data again: t-PollRetransmit.
RESEND_TTIS = 45

_TBS_BITS = tables.TBS_BITS.tolist()


class Pusch(NamedTuple):
    start: int
    width: int
    mcs: int
    shift: int


class Dci(NamedTuple):
    """A grant on the PDCCH."""

    pusch: Pusch
    is_new: bool
    tpc_db: int = 0


@dataclass(slots=True)
class Block:
    """What a HARQ process holds."""

    first_tti: int
    last_tti: int
    pusch: Pusch
    pdu: Pdu
    #: The level of a power headroom report.
    headroom: int | None = None
    #: Linear, in the eNB's soft buffer.
    received_sinr: float = 0.0


class Ues:
    def __init__(self, queues: Queues, transmitters: Transmitters) -> None:
        self.queues, self.transmitters = queues, transmitters
        self._processes: list[dict[int, Block]] = [{} for _ in range(PROCESSES)]  # By user.
        self._lost: dict[int, list[tuple[int, Pdu]]] = {}  # By the TTI in which RLC acts.

    def arrive(self, tti: int) -> None:
        for user, pdu in self._lost.pop(tti, ()):
            self.queues.put_back(tti, user, pdu.segments)
        self.queues.arrive(tti)

    def scheduling_requests(self, tti: int) -> list[int]:
        """Call it before `deliver`: a UE that sends a block sends no request."""
        phase, blocks = tti % REQUEST_PERIOD_TTIS, self._processes[tti % PROCESSES]
        waiting = np.flatnonzero(self.queues.has_data[phase::REQUEST_PERIOD_TTIS])
        return [
            user
            for user in (phase + REQUEST_PERIOD_TTIS * waiting).tolist()
            if self.queues.ues[user].requests(tti)
            and not (user in blocks and blocks[user].last_tti == tti)
        ]

    def transmit(self, tti: int, user: int, dci: Dci | None, nack: bool) -> Block | None:
        """The block that the UE sends, if any. A PDCCH overrides the PHICH."""
        blocks = self._processes[tti % PROCESSES]
        if dci and dci.tpc_db:
            self.transmitters.obey(user, dci.tpc_db, dci.pusch.width)
        if dci and dci.is_new:
            if user in blocks:
                self._give_up(user, blocks.pop(user))
            room, headroom = block_bytes(dci.pusch), None
            if room >= LONG_BYTES + HEADROOM_BYTES:  # A buffer report goes first.
                headroom = self.transmitters.due_headroom(tti, user, dci.pusch.width)
            room -= 0 if headroom is None else self.transmitters.headroom_bytes
            blocks[user] = Block(tti, tti, dci.pusch, self.queues.take(tti, user, room), headroom)
            return blocks[user]
        block = blocks.get(user)
        # Only a transmission has a PHICH, so a process that has rested hears no NACK.
        if block is None or not (dci or (nack and block.last_tti == tti - PROCESSES)):
            return None
        block.last_tti, block.pusch = tti, dci.pusch if dci else block.pusch
        return block

    def deliver(self, tti: int, user: int) -> None:
        self.queues.deliver(tti, user, self._processes[tti % PROCESSES].pop(user).pdu.segments)

    def expire(self, tti: int) -> int:
        """Gives up the blocks whose last turn has passed, used or not. Returns their number."""
        blocks, oldest_tti = self._processes[tti % PROCESSES], tti - (MAX_ATTEMPTS - 1) * PROCESSES
        lost = [user for user, block in blocks.items() if block.first_tti <= oldest_tti]
        for user in lost:
            self._give_up(user, blocks.pop(user))
        return len(lost)

    def ledger(self) -> Ledger:
        held = [block.pdu for blocks in self._processes for block in blocks.values()]
        held += [pdu for lost in self._lost.values() for _, pdu in lost]
        return self.queues.ledger(sum(pdu.payload_bytes for pdu in held))

    def _give_up(self, user: int, block: Block) -> None:
        """Its report is lost for good."""
        self._lost.setdefault(block.first_tti + RESEND_TTIS, []).append((user, block.pdu))


def block_bytes(pusch: Pusch) -> int:
    return _TBS_BITS[pusch.width][pusch.mcs] // 8
