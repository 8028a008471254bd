"""Runs many emulations in worker processes, here or on a cluster."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import ExitStack
from typing import Any, NamedTuple, TypeVar

from ulsched_client.emulator.comparing.cluster import on_cluster
from ulsched_client.emulator.run import run
from ulsched_client.emulator.schedulers import contender, needs_service
from ulsched_client.emulator.settings import REPLY_TIMEOUT_S, Settings
from ulsched_client.rpc.channels import Tls
from ulsched_client.rpc.client import Client

Summary = dict[str, Any]
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class Job(NamedTuple):
    scheduler: str
    settings: Settings
    target: str | None = None
    tls: Tls | None = None


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 4)


def execute(job: Job) -> Summary:
    with ExitStack() as stack:
        server = None
        if job.target is not None and needs_service(job.scheduler):
            client = stack.enter_context(Client(job.target, tls=job.tls, timeout_s=REPLY_TIMEOUT_S))
            server = job.target, stack.enter_context(client.stream())
        return run(job.settings, contender(job.scheduler, server)).as_dict()


def in_parallel(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], workers: int | str | None
) -> Iterator[tuple[int, Outcome]]:
    """Starts the tasks in order, and yields (index, outcome) as each ends.

    `workers` is a number of local processes, None for the default, or a Dask scheduler's address.
    """
    if isinstance(workers, str):
        yield from on_cluster(work, tasks, workers) if tasks else ()
        return
    workers = workers or _default_workers()
    if min(workers, len(tasks)) <= 1:
        yield from enumerate(map(work, tasks))
        return
    # The workers fill the cores already, and the matrices are too small for threads.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    others = set(multiprocessing.active_children())
    # Spawned, as gRPC does not survive a fork.
    context, ignore_interrupt = (
        multiprocessing.get_context("spawn"),
        (signal.SIGINT, signal.SIG_IGN),
    )
    with ProcessPoolExecutor(workers, context, signal.signal, ignore_interrupt) as pool:
        try:
            indices = {pool.submit(work, task): index for index, task in enumerate(tasks)}
            for future in as_completed(indices):
                yield indices[future], future.result()
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
