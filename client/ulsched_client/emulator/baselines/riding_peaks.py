"""Takes the best free (user, RB), among users that have nothing yet or hold the next RB."""

import heapq
from collections import Counter
from itertools import pairwise
from math import log2

import numpy as np

from ulsched_client.emulator.baselines.estimates import Estimates
from ulsched_client.emulator.drafting.draft import Draft


def riding_peaks(draft: Draft, estimates: Estimates, users: list[int], _: int) -> None:
    """The heap holds each user's best free RB, or the two beside those that it has."""
    free, metric = bytearray(draft.free), _Metric(draft, estimates)
    best_first = np.argsort(-estimates.snr_per_mw[users]).tolist()
    peaks = {user: iter(rbs) for user, rbs in zip(users, best_first, strict=True)}
    held: dict[int, range] = {}
    slice_rbs: Counter[int] = Counter()
    heap: list[tuple[float, int, int]] = []

    def offer_peak(user: int) -> None:
        if (rb := next(filter(free.__getitem__, peaks[user]), None)) is not None:
            heapq.heappush(heap, (-metric(user, rb, 0), user, rb))

    def wants_more(user: int, rbs: range) -> bool:
        has_room = slice_rbs[draft.slice_of[user]] < draft.room_rbs(user)
        return has_room and len(rbs) < estimates.wanted_rbs[user]

    for user in users:
        offer_peak(user)
    while heap:
        user, rb = heapq.heappop(heap)[1:]
        rbs = held.get(user, range(rb, rb))
        if not rbs and not free[rb]:
            offer_peak(user)
        elif free[rb] and wants_more(user, rbs) and draft.admit(user):
            free[rb] = 0
            slice_rbs[draft.slice_of[user]] += 1
            held[user] = grown = range(min(rb, rbs.start), max(rb + 1, rbs.stop))
            for beside in (rb - 1, rb + 1):
                if 0 <= beside < len(free) and free[beside]:
                    heapq.heappush(heap, (-metric(user, beside, len(grown)), user, beside))
    for user, block in _with_legal_widths(held, draft.links.legal_up_to).items():
        draft.grant([user], block)


class _Metric:
    """The weighted rate of one more RB. Past its headroom a user pays for thinning its power."""

    def __init__(self, draft: Draft, estimates: Estimates) -> None:
        links = draft.links
        self._users = links.users[["weight", "max_rb_power_mw", "max_power_mw"]].tolist()
        self._snr_per_mw = (estimates.snr_per_mw * links.users["sinr_offset"][:, None]).tolist()
        self._top_sinr = links.top_sinr()

    def __call__(self, user: int, rb: int, held_rbs: int) -> float:
        weight, controlled_mw, max_power_mw = self._users[user]
        snr_per_mw = self._snr_per_mw[user][rb]
        power_mw = min(controlled_mw, max_power_mw / (held_rbs + 1))
        rate = log2(1 + min(snr_per_mw * power_mw, self._top_sinr))
        if held_rbs and power_mw < controlled_mw:
            before = snr_per_mw * min(controlled_mw, max_power_mw / held_rbs)
            rate -= held_rbs * (log2(1 + min(before, self._top_sinr)) - rate)
        return weight * rate


def _with_legal_widths(held: dict[int, range], legal_up_to: list[int]) -> dict[int, range]:
    """A block of illegal width passes its spare RBs up to a neighbour that can use them."""
    blocks = dict(held)
    for lower, upper in pairwise(sorted(held, key=lambda user: held[user].start)):
        low, high = blocks[lower], blocks[upper]
        spare = len(low) - legal_up_to[len(low)]
        if low.stop == high.start and legal_up_to[len(high) + spare] > len(high):
            blocks[lower] = range(low.start, low.stop - spare)
            blocks[upper] = range(high.start - spare, high.stop)
    return blocks
