"""What a part needs of the operating system. The client and the file readers need nothing."""

import mmap
import select
import time


class PlatformError(RuntimeError):
    """This part cannot run on this operating system."""


def require_engine(what: str = "scheduling in process") -> None:
    """Kernels read a POSIX clock, and their memory is a private mapping."""
    if not (hasattr(time, "CLOCK_MONOTONIC") and hasattr(mmap, "MAP_PRIVATE")):
        raise _needs_linux(what)


def require_realtime(what: str) -> None:
    if not hasattr(select, "epoll"):
        raise _needs_linux(what)


def _needs_linux(what: str) -> PlatformError:
    return PlatformError(f"{what} needs Linux; from here, call a server that runs on Linux")
