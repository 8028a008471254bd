"""Polls the sockets, and remembers since when each may have held unread bytes.

The kernel stamps a read with the time of its newest segment, and a Unix socket not at all. Of any
other byte we know only that it came after we last saw its socket empty.
"""

import select
from time import monotonic_ns

_EVENTS_PER_POLL = 16
#: What a wake-up may take beyond its timeout, which is rounded up to a millisecond.
_WAKING_NS = 1_000_000


class Arrivals:
    def __init__(self) -> None:
        self.poller = select.epoll()
        self._looked_ns = monotonic_ns()
        self._since_ns: dict[int, int] = {}

    def poll(self, timeout_s: float = 0) -> list[tuple[int, int]]:
        began_ns = monotonic_ns()
        ready = self.poller.poll(0, _EVENTS_PER_POLL)
        if timeout_s and not ready:
            self._since_ns, self._looked_ns = {}, began_ns
            ready = self.poller.poll(timeout_s, _EVENTS_PER_POLL)
            woke_ns = monotonic_ns()
            # The first byte woke us, unless we were kept from waking.
            if woke_ns - began_ns < timeout_s * 1e9 + _WAKING_NS:
                self._looked_ns = began_ns = woke_ns
        if ready or self._since_ns:
            since_ns = {each: self._since_ns.get(each, self._looked_ns) for each, _ in ready}
            if len(ready) == _EVENTS_PER_POLL:  # There may be more.
                self._since_ns |= since_ns
                return ready
            self._since_ns = since_ns
        self._looked_ns = began_ns
        return ready

    def since_ns(self, descriptor: int) -> int:
        """None of its unread bytes is older."""
        return self._since_ns.get(descriptor, self._looked_ns)

    def oldest_ns(self) -> int:
        return min(self._since_ns.values(), default=self._looked_ns)

    def emptied(self, descriptor: int) -> None:
        self._since_ns.pop(descriptor, None)

    def unwatched_since(self, descriptor: int, since_ns: int) -> None:
        """Counts only if the next poll finds bytes there."""
        self._since_ns[descriptor] = since_ns
