"""Greedy MU-MIMO on exact post-receiver rates, for an uplink whose grants are contiguous.

A sub-band's set is built by adding the user that raises its weighted rate most, until none does.
Sub-bands are given out best first, each to its own set or to the set beside it, whichever gains
more for each RB. That is tried at several sub-band widths, and the best schedule is kept.
"""

import heapq
from itertools import count

import numpy as np

from ulsched_client.emulator.drafting.draft import Chunk, Draft

#: Ours: the best pair of those tried, from 2 to 16 RBs, under full buffers, files and voice.
SUB_BAND_RBS = (5, 8)
#: NR has wider bands, and users that can fill only an RB or two. Each is tried if it fits thrice.
NR_SUB_BAND_RBS = (1, 2, 4, 8, 16, 32)


def greedy_mu_mimo(draft: Draft) -> None:
    schedules = []
    fitting = [rbs for rbs in NR_SUB_BAND_RBS if 3 * rbs <= len(draft.free)]
    for sub_band_rbs in fitting if draft.is_nr and fitting else SUB_BAND_RBS:
        _Greedy(draft, sub_band_rbs).fill()
        schedules.append((list(draft.chunks), dict(draft.pdcch)))
        for chunk in list(draft.chunks):
            draft.lift(chunk)
            draft.dismiss(chunk.users)
    chunks, pdcch = max(schedules, key=lambda each: sum(chunk.value for chunk in each[0]))
    for user, cces in pdcch.items():
        draft.hold(user, cces)
    for chunk in chunks:
        draft.place(chunk)


class _Greedy:
    """Offers wait in a heap. Gains only fall as resources go, so each is renewed at its turn."""

    def __init__(self, draft: Draft, sub_band_rbs: int) -> None:
        self._draft, self._sub_band_rbs = draft, sub_band_rbs
        self._heap: list[tuple[float, int, Chunk | None, Chunk]] = []
        self._ticket = count()
        self._grown: set[int] = set()  # By first user.
        self._waiting = draft.waiting()
        self._update_rooms()

    def fill(self) -> None:
        """Later rounds offer the RBs that trimming and legal widths have left."""
        draft, free_before = self._draft, None
        while any(draft.free) and draft.free != free_before:
            free_before = bytes(draft.free)
            for gap in draft.gaps():
                for start in gap[:: self._sub_band_rbs]:
                    self._offer_set(start)
            for chunk in draft.chunks:
                self._offer_growth(chunk)
            while self._heap:
                _, _, old, new = heapq.heappop(self._heap)
                if old is None:
                    self._take_set(new)
                elif old in draft.chunks:
                    self._take_growth(old, new)
        for chunk in [each for each in draft.chunks if each.users[0] in self._grown]:
            draft.lift(chunk)
            draft.grant(chunk.users, chunk.rbs)  # Trims it.

    def _take_set(self, offer: Chunk) -> None:
        draft = self._draft
        has_room = all([self._room_rbs[user] >= offer.width for user in offer.users])
        if not (has_room and self._is_open(offer)):
            self._offer_set(offer.start)
        elif chunk := draft.grant(offer.users, offer.rbs):
            self._update_rooms()
            self._offer_growth(chunk)

    def _take_growth(self, old: Chunk, offer: Chunk) -> None:
        draft = self._draft
        draft.lift(old)
        if min(map(draft.room_rbs, offer.users)) >= offer.width and self._is_open(offer):
            self._grown.add(offer.users[0])
            old = offer
        draft.place(old)
        if draft.slice_rbs:
            self._update_rooms()
        self._offer_growth(old)

    def _is_open(self, offer: Chunk) -> bool:
        """Its RBs are still free, and the interference limits still have room for it."""
        draft = self._draft
        if 0 in draft.free[offer.start : offer.start + offer.width]:
            return False
        if not draft.headroom.size:
            return True
        return all(draft.links.loads(offer.users, offer.rbs) <= np.maximum(draft.headroom, 0))

    def _update_rooms(self) -> None:
        draft, room_rbs = self._draft, [0] * len(self._draft.users)
        self._waiting = [u for u in self._waiting if u not in draft.pdcch and draft.is_reachable(u)]
        for user in self._waiting:
            room_rbs[user] = draft.room_rbs(user)
        draft.links.room_rbs[:] = self._room_rbs = room_rbs
        self._most_room_rbs = max(room_rbs)

    def _offer_set(self, start: int) -> None:
        draft = self._draft
        run = draft.free[start : start + min(self._sub_band_rbs, self._most_room_rbs)]
        if width := draft.links.legal_up_to[(run + b"\0").index(0)]:
            per_rb = draft.request.cell.max_users_per_rb
            value, users = draft.links.greedy_set(start, width, per_rb)
            if value:
                self._push(value / width, None, Chunk(users, start, width, value))

    def _offer_growth(self, chunk: Chunk) -> None:
        if grown := self._draft.best_growth(chunk, self._sub_band_rbs):
            self._push((grown.value - chunk.value) / (grown.width - chunk.width), chunk, grown)

    def _push(self, gain_per_rb: float, old: Chunk | None, new: Chunk) -> None:
        heapq.heappush(self._heap, (-gain_per_rb, next(self._ticket), old, new))
