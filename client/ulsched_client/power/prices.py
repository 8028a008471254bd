"""The neighbours' prices, which may be missing, stale or absurd."""

from collections.abc import Hashable
from math import inf
from statistics import geometric_mean

MOST_NEIGHBOURS = 256
STALE_MS = 500
#: A price counts for at most this factor more or less than the cell's own.
MOST_RATIO = 10.0


class Prices:
    def __init__(self) -> None:
        self._heard: dict[Hashable, tuple[float, float]] = {}  # (ms, price), the oldest first.

    def hear(self, cell: Hashable, now_ms: float, price: float) -> None:
        self._heard.pop(cell, None)
        if 0 <= price < inf:
            self._heard[cell] = now_ms, price
        if len(self._heard) > MOST_NEIGHBOURS:
            del self._heard[next(iter(self._heard))]

    def relative(self, now_ms: float, own: float) -> tuple[dict[Hashable, float], float]:
        """The fresh prices over the cell's own, and what to assume of any other cell."""
        ratios = {
            cell: min(max(price / own, 1 / MOST_RATIO), MOST_RATIO)
            for cell, (heard_ms, price) in self._heard.items()
            if now_ms - heard_ms <= STALE_MS
        }
        return ratios, geometric_mean([1.0, *ratios.values()])
