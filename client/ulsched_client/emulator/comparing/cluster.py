"""Runs tasks on a Dask cluster. A task whose worker dies is run again on another."""

import logging
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from typing import Any

from ulsched_client.errors import CommandError

_CONNECT_S = 10
_FIRST_WORKER_S = 300  # A cluster that scales on demand starts with none.


def on_cluster(
    work: Callable[[Any], Any], tasks: Sequence[Any], address: str
) -> Iterator[tuple[int, Any]]:
    """Yields (index, outcome) as each ends. Leaving early cancels the rest."""
    try:
        import distributed
    except ModuleNotFoundError:
        raise CommandError('--cluster needs Dask: pip install ".[cluster]"') from None
    logging.getLogger("distributed.client").setLevel(logging.WARNING)
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CommandError(f"--cluster {address}: no Dask scheduler answers: {error}") from None
    with client:
        ours = version("ulsched")
        # Earlier tasks first, so that an interrupted study has whole drops.
        indices = {
            client.submit(_Task(work, task, ours), pure=False, priority=-index): index
            for index, task in enumerate(tasks)
        }
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
            for future in distributed.as_completed(indices, loop=client.loop):
                yield indices[future], future.result()
        except distributed.KilledWorker:
            raise CommandError(
                f"--cluster {address}: one run keeps losing its worker. Each needs this version of"
                " ulsched[cli], and about 1 GB"
            ) from None
        except TimeoutError:
            raise CommandError(f"--cluster {address}: it has no worker") from None


class _Task:
    """As arguments, Dask would look into our tuples for tasks of its own."""

    def __init__(self, work: Callable[[Any], Any], task: Any, callers_version: str) -> None:
        self._work, self._task, self._callers_version = work, task, callers_version

    def __call__(self) -> Any:
        if (own := version("ulsched")) != self._callers_version:
            raise CommandError(f"a worker has ulsched {own}, expected {self._callers_version}")
        return self._work(self._task)
