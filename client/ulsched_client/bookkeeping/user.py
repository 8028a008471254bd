"""What the eNB remembers of one user, and that user's part of a request."""

from collections.abc import Sequence
from math import inf

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.bookkeeping import buffers, harq
from ulsched_client.bookkeeping.adaptation import AverageRate, OuterLoop
from ulsched_client.bookkeeping.bearers import Flow
from ulsched_client.bookkeeping.radio import Format, Radio, top_mcs

#: Bytes, and what a bit of them is worth.
Queue = tuple[float, float]
#: As `Buffer.queues` gives them.
Parts = tuple[list[tuple[float, Flow]], list[Queue]]

# Ours. A UE whose blocks are all lost gets only a small grant now and then, until one is decoded.
_LOST_IN_A_ROW = 3
_PROBE_BYTES = 32
_PROBE_PERIOD_MS = 20


class User:
    def __init__(
        self, radio: Radio, buffer: buffers.Buffer, outer_loop: OuterLoop, slice_id: int
    ) -> None:
        self._radio = radio
        self.buffer, self.outer_loop, self.slice_id = buffer, outer_loop, slice_id
        self.average = AverageRate()
        #: Since when it has been in requests without a sign of life.
        self.unheard_since_tti = inf
        self._lost_blocks = 0
        self._granted_tti = -inf
        # As of the last request.
        self.competes = False
        self.buffer_bits: float = 0
        self.form: Format | None = None
        self._max_mcs = inf

    def wants_grant(self, tti: int) -> bool:
        period_ttis = _PROBE_PERIOD_MS * self._radio.ttis_per_ms
        if self._lost_blocks >= _LOST_IN_A_ROW and tti - self._granted_tti < period_ttis:
            return False
        return self.buffer.has_data

    def queues(self, tti: int) -> Parts:
        if self._lost_blocks < _LOST_IN_A_ROW:
            return self.buffer.queues(tti)
        return [], [(_PROBE_BYTES, 1.0)] if self.wants_grant(tti) else []

    def fitting(self, blocks: Sequence[harq.Block]) -> list[harq.Block]:
        """Those that would keep their size in the slot of the last request."""
        return [block for block in blocks if block.form == self.form]

    def write(self, message: pb.User, queues: list[Queue]) -> None:
        header_bytes = self._radio.header_bytes
        queues = [(self._radio.with_packet_headers(size), weight) for size, weight in queues]
        if message.queues:
            message.ClearField("queues")
        has_several = len(queues) > 1
        if has_several:
            queues = _as_the_contract_wants(queues, header_bytes)
            total_bytes = sum([size for size, _ in queues])
            message.ClearField("weight")
            for size, weight in queues:
                message.queues.add(bytes=None if size == inf else int(size), weight=weight)
        else:
            size, message.weight = queues[0] if queues else (0, 1.0)
            total_bytes = size and size + header_bytes
        if has_several or total_bytes == inf:
            message.ClearField("buffer_bytes")
        else:
            message.buffer_bytes = int(total_bytes)
        self.buffer_bits = 8 * total_bytes
        if message.HasField("max_mcs"):
            self._max_mcs = message.max_mcs
        if header_bytes and message.min_served_bytes <= header_bytes:
            message.min_served_bytes = header_bytes + 1

    def granted(self, tti: int, grant: pb.Grant) -> harq.Block:
        bits, mcs = grant.tbs_bits or int(grant.served_bits), grant.mcs
        payload_bytes = self._radio.payload_bytes(bits // 8)
        if self.competes:
            self.average.add(8 * payload_bytes)
        self._granted_tti = tti
        charges = self.buffer.grant(tti, payload_bytes)
        had_room = (
            mcs >= min(self._max_mcs, top_mcs(self.form, grant.rbs.count))
            or bits >= self.buffer_bits
        )
        place = grant.rbs.start, grant.rbs.count, mcs, grant.tx_antenna, grant.dmrs_cyclic_shift
        return harq.Block(tti, tti, *place, payload_bytes, charges, had_room, self.form)

    def delivered(self, block: harq.Block, payload_bytes: int | None) -> None:
        self.unheard_since_tti, self._lost_blocks = inf, 0
        if payload_bytes is not None:
            buffers.refund(block.charges, payload_bytes)
        if payload_bytes is None or not self._radio.is_surely_padded(
            block.room_bytes, payload_bytes
        ):
            self.buffer.note_full_block(block.first_tti, block.charges, bool(payload_bytes))

    def lost(self, block: harq.Block) -> None:
        """HARQ has given it up, with any report that it held."""
        self._lost_blocks += 1
        buffers.refund(block.charges, 0)
        self.buffer.note_full_block(block.first_tti, block.charges, held_data=False)


def _as_the_contract_wants(queues: list[Queue], header_bytes: int) -> list[Queue]:
    """Headers in the first, none behind an endless one, and weights that never rise.

    A queue is worth at least as much as one that it holds up.
    """
    last = next((i for i, (size, _) in enumerate(queues) if size == inf), len(queues))
    queues = queues[: last + 1]
    queues = [(size, max(w for _, w in queues[i:])) for i, (size, _) in enumerate(queues)]
    return [(size + header_bytes, weight) for size, weight in queues[:1]] + queues[1:]
