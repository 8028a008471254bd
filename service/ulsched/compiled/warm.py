"""Compiles or loads every entry point, so that no request ever has to."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, get_args, get_type_hints

import numba
from numba.core import event

from ulsched.compiled.cache import cache_directory
from ulsched.compiled.jit import ENTRIES, KERNELS
from ulsched.compiled.records import dtype_of
from ulsched.compiled.settings import numba_defaults
from ulsched.platforms import require_engine

#: Gets the kernels translated, their total, and the last one's name, or `OPTIMISING`, or "done".
Progress = Callable[[int, int, str], None]
#: The last phase: LLVM optimises and emits an entry point as a whole, in one long step.
OPTIMISING = "optimising"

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
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            cache_directory().mkdir(parents=True, exist_ok=True)
            lock = files.enter_context((cache_directory() / f"{name}.lock").open("w"))
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


class _Reporter(event.Listener):
    """Counts the kernels as they are translated, and tells when an entry point goes to LLVM."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._pending = set(KERNELS)
        self.total = len(self._pending)
        self._last_pass: tuple[str, str] | None = None

    def begin(self, entry: Any) -> None:
        function = entry.py_func
        self._last_pass = function.__module__, f"native_lowering [{function.__qualname__}]"
        self._report(function.__name__)

    def on_start(self, step: Any) -> None:
        if (step.data.get("module"), step.data.get("name")) == self._last_pass:
            self._report(OPTIMISING)

    def on_end(self, step: Any) -> None:
        dispatcher = step.data.get("dispatcher")
        if dispatcher in self._pending:
            self._pending.remove(dispatcher)
            self._report(dispatcher.py_func.__name__)

    def _report(self, name: str) -> None:
        self._progress(self.total - len(self._pending), self.total, name)


def warm_entries(progress: Progress = lambda done, total, name: None) -> None:
    require_engine()
    reporter = _Reporter(progress)
    with (
        _LOCK,
        event.install_listener("numba:compile", reporter),
        event.install_listener("numba:run_pass", reporter),
    ):
        for dispatcher in (dispatcher for dispatcher in ENTRIES if not dispatcher.signatures):
            reporter.begin(dispatcher)
            with _one_process_at_a_time(dispatcher.py_func.__name__), numba_defaults():
                dispatcher.compile(_signature(dispatcher.py_func))
            dispatcher.disable_compile()
    progress(reporter.total, reporter.total, "done")
