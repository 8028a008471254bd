"""What the `reproduce` commands that run the emulator share."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ulsched_client.cli import emulation_options
from ulsched_client.cli.console import err
from ulsched_client.cli.emulation_options import bounded
from ulsched_client.emulator.settings import Settings

if TYPE_CHECKING:
    from ulsched_client.reproduce.runs import Run

# Each study gives its own defaults.
Sites = Annotated[int, typer.Option(help="Three-sector sites: 1, 7 or 19.")]
Drops = Annotated[int, bounded("Networks for each row.", 1, 1000)]
Ttis = Annotated[int, bounded("Measured in a drop.", 10, 10**6)]
WarmUp = Annotated[int, bounded("TTIs before those.", 0, 10**6)]
Seed = Annotated[int, bounded("Of the first drop.", 0, 2**32)]
Out = Annotated[
    Path, typer.Option(metavar="DIR", help="For the results. Runs found there are reused.")
]


def first_drop(
    sites: int, drops: int, ttis: int, warm_up: int, seed: int, **others: Any
) -> Settings:
    """The settings that a study's rows start from. Refuses a bad one by its flag."""
    with emulation_options.named_as_flag():
        first = Settings(sites=sites, ttis=ttis, warm_up_ttis=warm_up, seed=seed, **others)
        replace(first, seed=seed + drops - 1)  # The last drop's seed must be in range too.
    return first


def write_json(path: Path, **content: Any) -> None:
    path.write_text(json.dumps({"format_version": 1, **content}, indent=1), encoding="utf-8")


def show(tables: str, files: str) -> None:
    print(tables, end="")
    err.print(f"Wrote {files}", soft_wrap=True)


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    try:
        with emulation_options.exit_on_illegal_schedule():
            yield
    except KeyboardInterrupt:
        err.print(f"Finished runs are kept in {folder}; the same command goes on.", soft_wrap=True)
        raise


def run_missing(planned: "list[dict[str, Run]]", workers: int | str | None) -> None:
    from rich.progress import MofNCompleteColumn, Progress

    from ulsched_client.emulator.comparing.batch import execute, in_parallel

    every_run = [run for drop in planned for run in drop.values()]
    missing = [run for run in every_run if run.stored() is None]
    emulation_options.announce_compilation()
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=err, transient=True, speed_estimate_period=3600) as bar:
        task = bar.add_task("Runs", total=len(every_run), completed=len(every_run) - len(missing))
        for index, summary in in_parallel(execute, [run.job for run in missing], workers):
            missing[index].store(summary)  # Here, since a worker may be on another machine.
            bar.advance(task)
            if not err.is_terminal:
                err.print(f"Finished {missing[index].path.stem}")
