"""A few scarce things, and a bounded first-come queue for them."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

T = TypeVar("T")


class QueueFullError(Exception):
    pass


class Pool(Generic[T]):
    def __init__(self, max_queue: int) -> None:
        self._max_queue = max_queue
        self._lock = threading.Lock()
        # A stack: under light load one engine does all the work, and the rest use no memory.
        self._free: list[T] = []
        self._waiting: deque[SimpleQueue[T]] = deque()
        self._withheld: list[T] | None = None

    @property
    def queue_length(self) -> int:
        return len(self._waiting)

    def take(self, give_up_ns: int) -> T | None:
        """A thing to `put` back, or None if none came free in time."""
        with self._lock:
            if self._free:
                return self._free.pop()
            if len(self._waiting) >= self._max_queue:
                raise QueueFullError
            place: SimpleQueue[T] = SimpleQueue()
            self._waiting.append(place)
        try:
            return place.get(timeout=max(give_up_ns - time.monotonic_ns(), 0) / 1e9)
        except Empty:
            with self._lock:
                if not place.empty():
                    return place.get()
                self._waiting.remove(place)
                return None

    def put(self, thing: T) -> None:
        with self._lock:
            if self._withheld is not None:
                self._withheld.append(thing)
            elif self._waiting:
                self._waiting.popleft().put(thing)
            else:
                self._free.append(thing)

    @contextmanager
    def withheld(self) -> Iterator[None]:
        """Hands nothing out while the block runs."""
        with self._lock:
            self._withheld = things = self._free
            self._free = []
        try:
            yield
        finally:
            with self._lock:
                self._withheld = None
            for thing in things:
                self.put(thing)
