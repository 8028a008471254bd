"""Compiles or loads every entry point, so that no request ever has to."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event

from ulsched.compiled.cache import cache_directory
from ulsched.compiled.jit import ENTRIES
from ulsched.compiled.linking import OPTIMISATION
from ulsched.compiled.settings import numba_defaults
from ulsched.compiled.sharing import kernels_under, shared_translation
from ulsched.compiled.shortcuts import shortcuts
from ulsched.compiled.translation import argument_types
from ulsched.platforms import require_engine

#: Gets the kernels translated, their total, and the last one's name, or `OPTIMISING`, or "done".
Progress = Callable[[int, int, str], None]
#: The last phase: LLVM optimises and emits an entry point as a whole, in one long step.
OPTIMISING = "optimising"

_LOCK = threading.Lock()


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

    def __init__(self, progress: Progress, entries: list[Any]) -> None:
        self._progress = progress
        kernels = (kernel for entry in entries for kernel in kernels_under(entry.py_func))
        self._pending = {kernel.label: kernel.py_func.__name__ for kernel in kernels}
        self.total = len(self._pending)

    def on_translated(self, label: str) -> None:
        if label in self._pending:
            self.report(self._pending.pop(label))

    def on_start(self, _: Any) -> None:
        self.report(OPTIMISING)

    def on_end(self, _: Any) -> None:
        pass

    def report(self, name: str) -> None:
        self._progress(self.total - len(self._pending), self.total, name)


def warm_entries(
    progress: Progress = lambda done, total, name: None, entries: list[Any] = ENTRIES
) -> None:
    require_engine()
    reporter = _Reporter(progress, entries)
    with _LOCK, event.install_listener(OPTIMISATION, reporter):
        for entry in (entry for entry in entries if not entry.signatures):
            reporter.report(entry.py_func.__name__)
            _warm(entry, reporter)
    progress(reporter.total, reporter.total, "done")


def _warm(entry: Any, reporter: _Reporter) -> None:
    function, signature = entry.py_func, argument_types(entry.py_func)
    with contextlib.ExitStack() as stack:
        if not entry._cache.holds(signature):
            stack.enter_context(_one_process_at_a_time(function.__name__))
        stack.enter_context(numba_defaults())
        if not entry._cache.holds(signature):  # Not even from a process that had the lock first.
            stack.enter_context(shortcuts())
            stack.enter_context(shared_translation(function, reporter.on_translated))
        entry.compile(signature)
    entry.disable_compile()
