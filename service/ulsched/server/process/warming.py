"""Compiles or loads the kernels, while the main thread stays free for SIGTERM."""

import gc
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING

from ulsched.server.process.signals import StopSignal
from ulsched.server.settings import StartupError

if TYPE_CHECKING:
    from ulsched.engine import Engine

#: Loading from the cache ends sooner, and so stays quiet.
_QUIET_S = 3.0
#: The log gets a line for each such part of the kernels, and one for the last phase.
_PARTS = 4
_PAUSE_S = 0.02

_log = logging.getLogger(__name__)


class _ProgressLog:
    def __init__(self) -> None:
        self._state = (0, 0, "")
        self._written_part = -1

    def update(self, done: int, total: int, name: str) -> None:
        self._state = (done, total, name)

    def write_if_new(self) -> None:
        done, total, name = self._state
        # A worker that has done none is waiting for another, which reports for both.
        if not done or name == "done":
            return
        from ulsched.compiled.warm import OPTIMISING  # Not before: it loads Numba.

        if name == OPTIMISING:
            part, phase = _PARTS, "step 2 of 2, optimising them together, with no count"
        else:
            part = min(_PARTS * done // total, _PARTS - 1)
            phase = f"step 1 of 2, {done} of {total} translated"
        if part > self._written_part:
            self._written_part = part
            fields = {"done": done, "total": total, "kernel": name}
            _log.info(f"warming kernels; {phase}", extra={"fields": fields})


def warm_engines(
    count: int, stop: StopSignal, pause: Callable[[float], object]
) -> "list[Engine] | None":
    """Engines whose kernels are all warm, or None if told to stop first."""
    progress = _ProgressLog()
    engines: Future[list[Engine]] = Future()

    def warm() -> None:
        try:
            from ulsched.engine import Engine, warm_up

            warm_up(progress.update)
            engines.set_result([Engine() for _ in range(count)])
        except Exception as error:
            engines.set_exception(error)

    (thread := threading.Thread(target=warm, name="warm", daemon=True)).start()
    report_s = time.monotonic() + _QUIET_S
    while thread.is_alive():
        if stop.is_set:
            return None
        pause(_PAUSE_S)
        if time.monotonic() >= report_s:
            progress.write_if_new()
    if error := engines.exception():
        _log.error("the kernels failed to load", exc_info=error)
        raise StartupError(f"the kernels failed to load: {error}")
    # A full collection would otherwise walk all of Numba's objects in the middle of a call.
    gc.freeze()
    return engines.result()
