"""`ulsched reproduce system-level`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ulsched_client.channels import Tls
from ulsched_client.cli import options, outputs
from ulsched_client.cli.console import err
from ulsched_client.cli.emulate import SITES, bounded
from ulsched_client.emulator.settings import Scenario, Settings

if TYPE_CHECKING:
    from ulsched_client.reproduce.system_level.runs import Run

_FULL = Settings(scenario=Scenario.UMI_PAPER, sites=19, ttis=600)
_QUICK = replace(_FULL, sites=1, ttis=250)
_FULL_DROPS, _QUICK_DROPS = 8, 3


def system_level(
    quick: Annotated[
        bool, typer.Option("--quick", help="Default to 1 site and 3 drops of 250 TTIs.")
    ] = False,
    sites: Annotated[int | None, SITES] = None,
    drops: Annotated[int | None, bounded("Networks for each row. Default 8.", 1, 1000)] = None,
    ttis: Annotated[int | None, bounded("Measured in a drop. Default 600.", 10, 10**7)] = None,
    warm_up: Annotated[int, bounded("TTIs before those.", 0, 10**6)] = Settings.warm_up_ttis,
    seed: Annotated[int, bounded("Of the first drop.", 0, 2**32)] = Settings.seed,
    jobs: Annotated[int | None, bounded("Runs at once. Default: cores, up to 4.", 1, 64)] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the results. Runs found there are reused.")
    ] = Path("results/system-level"),
    target: options.Target = None,
    use_tls: options.UseTls = False,
    tls_ca: options.TlsCa = None,
    tls_cert: options.TlsCert = None,
    tls_key: options.TlsKey = None,
    tls_server_name: options.TlsServerName = None,
) -> None:
    """The paper's three tables on 57 cells, with refined LRT and four baselines beside them."""
    from ulsched_client.reproduce.system_level import picture, runs, tables

    base = _QUICK if quick else _FULL
    base = replace(
        base, sites=sites or base.sites, ttis=ttis or base.ttis, warm_up_ttis=warm_up, seed=seed
    )
    outputs.prepare(out / "system-level.md")
    planned = runs.plan_runs(base, drops or (_QUICK_DROPS if quick else _FULL_DROPS), out / "runs")
    tls = options.tls_from(use_tls, tls_ca, tls_cert, tls_key, tls_server_name)
    try:
        every_run = [run for drop in planned for run in drop]
        _run_missing(every_run, target, tls, jobs or min(os.cpu_count() or 1, 4))
    except KeyboardInterrupt:
        err.print(f"Finished runs are kept in {out}; the same command goes on.", soft_wrap=True)
        raise
    finally:
        results = runs.finished_drops(planned)
        if all(results.values()):
            text = tables.markdown(results, base)
            (out / "system-level.md").write_text(text, encoding="utf-8")
            tables.write_data(results, base, out)
            picture.draw(results, tables.method(results, base), out / "system-level.png")
            print(text, end="")
            err.print(f"Wrote {out / 'system-level'}.md, .csv, .json and .png", soft_wrap=True)


def _run_missing(every_run: "list[Run]", target: str | None, tls: Tls | None, jobs: int) -> None:
    from rich.progress import MofNCompleteColumn, Progress

    from ulsched_client.client import Client
    from ulsched_client.reproduce.system_level.runs import execute

    missing = [run for run in every_run if run.stored() is None]
    if not missing:
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=err, transient=True, speed_estimate_period=3600)
    with options.serving(target, tls) as address, bar:
        with options.as_command_error():
            Client(address, tls=tls).close()  # A bad target is refused here, not in a worker.
        task = bar.add_task("Runs", total=len(every_run), completed=len(every_run) - len(missing))
        for run in execute(missing, address, tls, jobs):
            bar.advance(task)
            if not err.is_terminal:
                err.print(f"Finished {run.path.stem}")
