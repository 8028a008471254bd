"""`ulsched reproduce single-cell`."""

from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.progress import Progress
from rich.table import Table

from ulsched_client.cli import outputs
from ulsched_client.cli.console import err, out


def single_cell(
    folder: Annotated[
        Path, typer.Option("--out", help="Folder for the plots, their data and the report.")
    ] = Path("results/single-cell"),
    drops: Annotated[int, typer.Option(min=1, help="Random channels for each point.")] = 60,
    seed: Annotated[int, typer.Option(min=0, help="Of the channels.")] = 0,
) -> None:
    """Run the paper's single-cell section, and set each of its claims beside our figure."""
    from ulsched.compiled.warm import OPTIMISING
    from ulsched.engine import warm_up
    from ulsched_client.reproduce.single_cell import report
    from ulsched_client.reproduce.single_cell.claims import claims
    from ulsched_client.reproduce.single_cell.drops import SETTINGS, simulate
    from ulsched_client.reproduce.single_cell.plots import plots

    outputs.prepare(folder / "report.html")
    with Progress(console=err, transient=True) as progress:
        kernels = progress.add_task("Loading the kernels", total=None)

        def show(done: int, total: int, name: str) -> None:
            progress.update(kernels, completed=done, total=total)
            if name == OPTIMISING:
                progress.add_task("Optimising them", total=None)

        warm_up(show)
        for each in progress.task_ids:
            progress.remove_task(each)
        task = progress.add_task("Scheduling", total=drops * len(SETTINGS))
        samples = simulate(drops, seed, lambda: progress.advance(task))

    results = claims(samples)
    method = (
        f"Drops for each point: {drops}. Seed: {seed}. Intervals are at 95%. The gains depend on"
        " the SNR, which the paper does not define; docs/single-cell.md explains each difference."
    )
    report.write(folder, results, plots(samples), method)
    table = Table(*report.HEADER, caption=method, box=box.SIMPLE, collapse_padding=True)
    for row in report.rows(results):
        table.add_row(*row)
    out.print(table)
    out.print(f"Report, plots and data: {folder / 'report.html'}", soft_wrap=True)
