"""Keeps the cores of `--realtime-cores`, and their sibling threads, for the real-time workers."""

import logging
import os
from collections.abc import Collection
from contextlib import suppress

from ulsched.server.settings import StartupError
from ulsched.server.topology import threads_of

_log = logging.getLogger(__name__)


def reserve(cores: Collection[int]) -> None:
    """Moves this process, and so what it starts, to its other physical cores if it has any."""
    ours = os.sched_getaffinity(0)
    for core in cores:
        # Only a trial tells: an isolated core is outside our set, and yet allowed.
        try:
            os.sched_setaffinity(0, {core})
        except OSError:
            raise StartupError(f"--realtime-cores: this process may not use core {core}") from None
    rest = ours - threads_of(cores) or ours.difference(cores) or ours
    pin(rest)
    for core in cores:
        threads = threads_of([core])
        if threads & rest:
            _warn(core, "the rest of the server; allow it one more physical core")
        elif len(threads.intersection(cores)) > 1:
            _warn(core, "another real-time worker; name one thread of each physical core")
        elif core in ours and threads - ours:
            _warn(core, "threads that other programs may use; allow the server whole cores")


def _warn(core: int, sharer: str) -> None:
    _log.warning(
        f"a real-time worker shares its physical core with {sharer}",
        extra={"fields": {"core": core, "threads": sorted(threads_of([core]))}},
    )


def pin(cores: Collection[int]) -> None:
    for thread in os.listdir("/proc/self/task"):
        with suppress(ProcessLookupError):
            os.sched_setaffinity(int(thread), cores)
