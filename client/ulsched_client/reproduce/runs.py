"""Emulator runs that are kept, each in a file of its own, so that a study can be resumed."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import ulsched
import ulsched_client
from ulsched_client.emulator.comparing.batch import Job, Summary, execute
from ulsched_client.emulator.comparing.capacity import Capacity, voice_capacity
from ulsched_client.emulator.settings import Settings
from ulsched_client.rpc.channels import Tls

#: By row key: a summary for each drop.
Results = dict[str, list[Summary]]

_CODE = (
    (ulsched, ("radio", "model", "rates", "solvers", "wire", "pipeline.py")),
    (ulsched_client, ("bookkeeping", "emulator", "power")),
)


class Run(NamedTuple):
    job: Job
    path: Path

    def header(self) -> dict[str, Any]:
        settings = asdict(self.job.settings)
        return {"format_version": 1, "version": version("ulsched"), "settings": settings}

    def stored(self) -> Summary | None:
        """Its summary, unless the file is missing, damaged or from another kind of run."""
        try:
            content = json.loads(self.path.read_text())
            matches = all(content[name] == value for name, value in self.header().items())
            return content["summary"] if matches else None
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None

    def store(self, summary: Summary) -> Summary:
        for name in "format_version", "settings":
            del summary[name]
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_text(json.dumps({**self.header(), "summary": summary}))
        return summary


class Store(NamedTuple):
    """A run's folder is named after the code and the target, so that no others' runs mix in."""

    folder: Path
    target: str | None = None
    tls: Tls | None = None

    def run(self, key: str, settings: Settings) -> Run:
        origin = hashlib.sha256(f"{_code_digest()} {self.target}".encode()).hexdigest()[:8]
        size = f"{settings.sites}-sites-{settings.warm_up_ttis}-{settings.ttis}-ttis-{origin}"
        job = Job(settings.scheduler, settings, self.target, self.tls)
        return Run(job, self.folder / size / f"seed-{settings.seed}-{key}.json")

    def voice_capacity(self, row: tuple[str, Settings], drops: int, keeps_runs: bool) -> Capacity:
        """One task, as each load depends on the last. A cluster's worker has no store."""
        key, settings = row

        def finish(job: Job) -> Summary:
            run = self.run(f"{key}-{job.settings.mix}", job.settings)
            return (run.stored() or run.store(execute(job))) if keeps_runs else execute(job)

        return voice_capacity([runs[key].job for runs in self.plan({key: settings}, drops)], finish)

    def plan(self, rows: Mapping[str, Settings], drops: int) -> list[dict[str, Run]]:
        """[drop][row key]. The seeds count up from each row's own."""
        return [
            {key: self.run(key, replace(row, seed=row.seed + drop)) for key, row in rows.items()}
            for drop in range(drops)
        ]


def finished_drops(planned: list[dict[str, Run]]) -> Results:
    """Only drops that have every row, so that all rows are compared on the same networks."""
    results: Results = {key: [] for key in planned[0]}
    for runs in planned:
        summaries = {key: summary for key, run in runs.items() if (summary := run.stored())}
        if len(summaries) == len(runs):
            for key, summary in summaries.items():
                results[key].append(summary)
    return results


@cache
def _code_digest() -> str:
    digest = hashlib.sha256()
    for package, names in _CODE:
        for source in (Path(package.__path__[0], name) for name in names):
            for path in sorted([source, *source.rglob("*")]):
                if path.suffix in (".py", ".csv"):
                    digest.update(path.read_bytes())
    return digest.hexdigest()
