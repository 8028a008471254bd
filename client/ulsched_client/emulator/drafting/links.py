"""A request in the engine's memory, and the questions that a draft may ask of it."""

import threading
from typing import Any

import numpy as np

from ulsched.compiled.records import allocate
from ulsched.compiled.warm import warm_entries
from ulsched.errors import InvalidRequestError
from ulsched.model.limits import MAX_MESSAGE_BYTES
from ulsched.model.problem import NO_ESTIMATE
from ulsched.model.refusal import RefusedError, explain
from ulsched.radio.standard import install_ladders
from ulsched.v1 import scheduler_pb2 as pb
from ulsched.wire.rewriting import rewrite
from ulsched_client.emulator.drafting import rating, searches, wideband
from ulsched_client.emulator.jit import ENTRIES

_local = threading.local()


def _memory() -> Any:
    if not hasattr(_local, "memory"):
        warm_entries(entries=ENTRIES)
        _local.memory = allocate(rating.Memory)
        install_ladders(_local.memory["rates"]["ladders"][0])
    return _local.memory


class Links:
    """Valid until its thread makes the next. Users are numbered in the request's order."""

    def __init__(self, request: pb.ScheduleRequest) -> None:
        self._memory = memory = _memory()
        self._read(rewrite(request.SerializeToString()))
        num_users, num_limits = len(request.users), len(request.interference_limits)
        self._num_rbs, self._channels = request.cell.num_rbs, memory["rates"]["link"]["channels"]
        self._members, self._loads = memory["members"][0], memory["loads"][0, :num_limits]
        #: The engine's `User` records.
        self.users = memory["problem"]["users"][0, :num_users]
        self.has_estimate = self._channels["estimate"][0, :num_users] != NO_ESTIMATE
        self.antenna = memory["antenna"][0, :num_users]
        self.antenna[:] = [_best_antenna(user) for user in request.users]
        #: The share of each interference limit that is left. The searches read it.
        self.headroom = memory["headroom"][0, :num_limits]
        #: By user: the most RBs that `greedy_set` may give it.
        self.room_rbs = memory["room_rbs"][0, :num_users]
        is_legal = memory["problem"]["cell"]["is_legal_width"][0, 1 : self._num_rbs + 1]
        self.widths = np.flatnonzero(is_legal) + 1
        #: [RBs]: the widest legal width that fits.
        self.legal_up_to: list[int] = [
            0,
            *np.maximum.accumulate(np.arange(1, self._num_rbs + 1) * (is_legal > 0)).tolist(),
        ]

    def _read(self, data: bytes) -> None:
        if len(data) > MAX_MESSAGE_BYTES:
            raise InvalidRequestError(f"request: more than {MAX_MESSAGE_BYTES} bytes")
        try:
            rating.read_request(self._memory, memoryview(data))
        except RefusedError:
            raise InvalidRequestError(explain(self._memory["problem"]["refusal"][0])) from None

    def leave_to_new_data(self, free: bytearray, used: list[float]) -> None:
        """The RBs that retransmissions have left, and the share of each limit that they use."""
        self._is_open = np.frombuffer(free, np.uint8) > 0
        self._has_open_rb = any(free)
        self._memory["taken"][0, : len(free)] = ~self._is_open
        self._memory["used"][0, : len(used)] = used
        self.headroom[:] = [1 - share for share in used]
        rating.list_open_chunks(self._memory)

    def has_open_rb(self, user: int) -> bool:
        if self.users["has_barred"][user]:
            return bool(self.users["open_run"][user, : self._num_rbs] @ self._is_open)
        return self._has_open_rb

    def _set(self, users: list[int]) -> tuple[Any, int]:
        self._members[: len(users)] = users
        return self._memory, len(users)

    def best_chunk(self, users: list[int], block: range, widest: int) -> tuple[float, int, int]:
        return searches.best_chunk(*self._set(users), block.start, block.stop, widest)

    def best_growth(
        self, users: list[int], rbs: range, below: int, above: int, most_rbs: int
    ) -> tuple[float, int, int]:
        return searches.best_growth(*self._set(users), rbs.start, len(rbs), below, above, most_rbs)

    def greedy_set(self, start: int, width: int, most: int) -> tuple[float, list[int]]:
        value, size = searches.greedy_set(self._memory, start, width, most)
        return value, self._members[:size].tolist()

    def loads(self, users: list[int], rbs: range) -> np.ndarray:
        """[limit]: the share that the users take."""
        rating.fill_loads(*self._set(users), rbs.start, len(rbs))
        return self._loads.copy()

    def rated(self, users: list[int], rbs: range) -> list[tuple[Any, ...]]:
        """The fields of `Rated` for each user, in the order of decoding."""
        rating.fill_rated(*self._set(users), rbs.start, len(rbs))
        return self._memory["rated"][0, : len(users)].tolist()

    def narrowest_alone(self, user: int, within_limits: bool) -> int:
        """The fewest open RBs on which the user serves bits, or 0."""
        return rating.narrowest_alone(self._memory, user, within_limits)

    def snr_per_mw(self) -> np.ndarray:
        """[user, rb]; 0 where it has no estimate or may not send."""
        channel = self._channels["first_channel"][0, : len(self.users)] + self.antenna
        gain = self._channels["gain"][0, channel * self.has_estimate, : self._num_rbs]
        return (
            np.where(self.has_estimate[:, None], gain, 0) / self.users["max_rb_power_mw"][:, None]
        )

    def block_bits(self) -> np.ndarray:
        """[user, index in `widths`]"""
        wideband.fill_block_bits(self._memory)
        return self._memory["block_bits"][0, : len(self.users)][:, self.widths]

    def top_sinr(self) -> float:
        return wideband.top_sinr(self._memory)

    def correlations(self, user: int) -> list[float]:
        """With each user, at the band's centre."""
        wideband.fill_correlations(self._memory, user, self._num_rbs // 2)
        return self._memory["correlations"][0, : len(self.users)].tolist()


def _best_antenna(user: pb.User) -> int:
    if user.num_tx_antennas < 2:
        return 0
    packed = user.channel.packed
    parts = np.frombuffer(packed, "<f4") if packed else np.array(user.channel.values)
    return int(np.nansum(parts.reshape(user.num_tx_antennas, -1).astype(float) ** 2, 1).argmax())
