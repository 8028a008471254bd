"""Runs rows in worker processes, and keeps each finished run in a file of its own."""

import json
import multiprocessing
import os
import signal
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ulsched_client.channels import Tls
from ulsched_client.client import Client
from ulsched_client.emulator.emulation import Emulation
from ulsched_client.emulator.settings import REPLY_TIMEOUT_S, Settings
from ulsched_client.reproduce.system_level.rows import ROWS

#: By row key: a summary for each drop.
Results = dict[str, list[dict[str, Any]]]


class Run(NamedTuple):
    key: str
    settings: Settings
    path: Path

    def header(self) -> dict[str, Any]:
        settings = asdict(self.settings)
        return {"format_version": 1, "version": version("ulsched"), "settings": settings}

    def stored(self) -> dict[str, Any] | None:
        """Its summary, unless the file is missing, damaged or from another kind of run."""
        try:
            content = json.loads(self.path.read_text())
            matches = all(content[name] == value for name, value in self.header().items())
            return content["summary"] if matches else None
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None


def plan_runs(base: Settings, drops: int, folder: Path) -> list[list[Run]]:
    """[drop][row]"""
    size = f"{base.sites}-sites-{base.warm_up_ttis}-{base.ttis}-ttis"
    return [
        [
            Run(row.key, row.settings(base, drop), folder / size / f"seed-{seed}-{row.key}.json")
            for row in ROWS
        ]
        for drop, seed in enumerate(range(base.seed, base.seed + drops))
    ]


def finished_drops(planned: list[list[Run]]) -> Results:
    """Only drops that have every row, so that all rows are compared on the same networks."""
    results: Results = {row.key: [] for row in ROWS}
    for runs in planned:
        summaries = {run.key: summary for run in runs if (summary := run.stored())}
        if len(summaries) == len(runs):
            for key, summary in summaries.items():
                results[key].append(summary)
    return results


def execute(runs: list[Run], target: str, tls: Tls | None, jobs: int) -> Iterator[Run]:
    """Starts the runs in order, and yields each when it is stored."""
    # The workers fill the cores already, and the matrices are too small for threads.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    ignore_interrupt = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    # Spawned, as gRPC does not survive a fork.
    with multiprocessing.get_context("spawn").Pool(min(jobs, len(runs)), ignore_interrupt) as pool:
        yield from pool.imap_unordered(partial(_execute_one, target, tls), runs)


def _execute_one(target: str, tls: Tls | None, run: Run) -> Run:
    with Client(target, tls=tls, timeout_s=REPLY_TIMEOUT_S) as client, client.stream() as stream:
        emulation = Emulation(run.settings, stream)
        for tti in emulation.ttis:
            emulation.step(tti)
    run.path.parent.mkdir(parents=True, exist_ok=True)
    run.path.write_text(json.dumps({**run.header(), "summary": emulation.meter.summary()}))
    return run
