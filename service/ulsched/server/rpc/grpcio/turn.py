"""A lock that its waiters get in the order in which they came."""

import threading
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue


class Turn:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._is_taken = False
        self._num_passes = 0
        self._waiting: deque[SimpleQueue[bool]] = deque()

    @property
    def queue_length(self) -> int:
        return len(self._waiting)

    def take(self, patience_s: float) -> bool:
        """False once a single holder has kept it for that long."""
        with self._lock:
            if not self._is_taken:
                self._is_taken = True
                return True
            place: SimpleQueue[bool] = SimpleQueue()
            self._waiting.append(place)
        while True:
            num_passes = self._num_passes
            with suppress(Empty):
                return place.get(timeout=patience_s)
            with self._lock:
                if num_passes == self._num_passes and place.empty():
                    self._waiting.remove(place)
                    return False

    def pass_on(self) -> None:
        with self._lock:
            self._num_passes += 1
            if self._waiting:
                self._waiting.popleft().put(True)
            else:
                self._is_taken = False
