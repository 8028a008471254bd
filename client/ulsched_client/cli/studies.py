"""What the `reproduce` commands that run the emulator share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ulsched_client.cli import emulation_options
from ulsched_client.cli.console import err

if TYPE_CHECKING:
    from ulsched_client.reproduce.runs import Run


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
