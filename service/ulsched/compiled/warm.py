"""Compiles or loads every entry point, so that no request ever has to."""

import contextlib
import fcntl
import threading
from collections.abc import Callable, Iterator
from typing import Any, get_args, get_type_hints

import numba

from ulsched.compiled.cache import cache_directory
from ulsched.compiled.jit import ENTRIES
from ulsched.compiled.records import dtype_of

Progress = Callable[[int, int, str], None]

_LOCK = threading.Lock()


def _signature(function: Any) -> tuple[Any, ...]:
    hints = get_type_hints(function)
    del hints["return"]
    return tuple(
        numba.int64 if hint is int else numba.from_dtype(dtype_of(get_args(hint)[0]))[::1]
        for hint in hints.values()
    )


@contextlib.contextmanager
def _one_process_at_a_time(name: str) -> Iterator[None]:
    """Processes that start together wait for one compilation, where the cache is writable."""
    with contextlib.ExitStack() as files:
        with contextlib.suppress(OSError):
            cache_directory().mkdir(parents=True, exist_ok=True)
            lock = files.enter_context((cache_directory() / f"{name}.lock").open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def warm_entries(progress: Progress | None = None) -> None:
    with _LOCK:
        for done, dispatcher in enumerate(ENTRIES):
            if not dispatcher.signatures:
                name = dispatcher.py_func.__name__
                if progress:
                    progress(done, len(ENTRIES), name)
                with _one_process_at_a_time(name):
                    dispatcher.compile(_signature(dispatcher.py_func))
                dispatcher.disable_compile()
        if progress:
            progress(len(ENTRIES), len(ENTRIES), "done")
