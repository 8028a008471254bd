"""Lets two processes share a job, so that each result is worked out by only one of them."""

import hashlib
import io
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any


class Exchange:
    """Results by key, appended to a file that both have open.

    Whoever works on a key holds a lock for it. If that process dies, or the disk is full, the
    other does the work itself.
    """

    def __init__(self, descriptor: int, on_result: Callable[[str, Any], None]) -> None:
        self._descriptor, self._on_result = descriptor, on_result
        self._results: dict[str, Any] = {}
        self._end = 0
        # A result may rest on earlier ones, so none is sent before them.
        self._unsent = b""

    def get(self, key: str, work: Callable[[], Any]) -> Any:
        """Waits while the other process works on this key."""
        with self._locked(key):
            with self._locked(""):
                self._catch_up()
            if key not in self._results:
                self._add(key, work())
                self._publish(key)
        return self._results[key]

    def is_taken(self, key: str) -> bool:
        """Whether the other process is working on this key."""
        try:
            with self._locked(key, wait=False):
                return False
        except (BlockingIOError, PermissionError):
            return True

    def _add(self, key: str, result: Any) -> None:
        self._results[key] = result
        self._on_result(key, result)

    def _publish(self, key: str) -> None:
        self._unsent += pickle.dumps((key, self._results[key]))
        with self._locked(""), suppress(OSError):
            self._catch_up()
            os.ftruncate(self._descriptor, self._end)  # What a failed write has left.
            if os.pwrite(self._descriptor, self._unsent, self._end) == len(self._unsent):
                self._end, self._unsent = self._end + len(self._unsent), b""

    def _catch_up(self) -> None:
        start = self._end
        news = os.pread(self._descriptor, os.fstat(self._descriptor).st_size - start, start)
        log = io.BytesIO(news)
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                key, result = pickle.load(log)
                self._end = start + log.tell()
                self._add(key, result)

    @contextmanager
    def _locked(self, key: str, wait: bool = True) -> Iterator[None]:
        """Locks one byte, far beyond the file's end. The empty key stands for its contents."""
        import fcntl  # Not on every system that imports the engine.

        byte = int.from_bytes(hashlib.sha256(key.encode()).digest()[:7])
        fcntl.lockf(self._descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB), 1, byte)
        try:
            yield
        finally:
            fcntl.lockf(self._descriptor, fcntl.LOCK_UN, 1, byte)
