"""`ulsched reproduce single-cell`."""

from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.table import Table

from ulsched_client.cli import emulation_options, outputs
from ulsched_client.cli.console import out


def single_cell(
    folder: Annotated[
        Path, typer.Option("--out", help="Folder for the plots, their data and the report.")
    ] = Path("results/single-cell"),
    drops: Annotated[int, typer.Option(min=1, help="Random channels for each point.")] = 60,
    seed: Annotated[int, typer.Option(min=0, help="Of the channels.")] = 0,
    jobs: emulation_options.Jobs = None,
    cluster: emulation_options.Cluster = None,
) -> None:
    """Run the paper's single-cell section, and set each of its claims beside our figure."""
    from ulsched_client.reproduce.single_cell import report
    from ulsched_client.reproduce.single_cell.claims import claims
    from ulsched_client.reproduce.single_cell.drops import gathered, simulate_drop
    from ulsched_client.reproduce.single_cell.plots import plots

    outputs.prepare(folder / "report.html")
    emulation_options.announce_compilation()
    seeds = [(seed, drop) for drop in range(drops)]
    samples = gathered(emulation_options.run_all(simulate_drop, seeds, cluster or jobs))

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
