"""`ulsched reproduce system-level`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ulsched_client.channels import Tls
from ulsched_client.cli import emulation_options, options, outputs, studies
from ulsched_client.cli.console import err
from ulsched_client.cli.emulation_options import bounded
from ulsched_client.emulator.settings import Scenario, Settings

_FULL = Settings(scenario=Scenario.UMI_PAPER, sites=7, ttis=250)
_QUICK = replace(_FULL, sites=1)
_FULL_DROPS, _QUICK_DROPS = 4, 3


@options.with_tls
def system_level(
    quick: Annotated[bool, typer.Option("--quick", help="Default to 1 site and 3 drops.")] = False,
    sites: Annotated[
        int | None, typer.Option(help="Three-sector sites: 1, 7 or 19. Default 7.")
    ] = None,
    drops: Annotated[int | None, bounded("Networks for each row. Default 4.", 1, 1000)] = None,
    ttis: Annotated[int | None, bounded("Measured in a drop. Default 250.", 10, 10**7)] = None,
    warm_up: Annotated[int, bounded("TTIs before those.", 0, 10**6)] = Settings.warm_up_ttis,
    seed: Annotated[int, bounded("Of the first drop.", 0, 2**32)] = Settings.seed,
    jobs: emulation_options.Jobs = None,
    cluster: emulation_options.Cluster = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the results. Runs found there are reused.")
    ] = Path("results/system-level"),
    target: emulation_options.Target = None,
    tls: Tls | None = None,
) -> None:
    """Refined LRT and five baselines in the default scenario, and the paper's three tables."""
    from ulsched_client.reproduce import markdown, runs
    from ulsched_client.reproduce.system_level import picture, tables
    from ulsched_client.reproduce.system_level.rows import ROWS

    base = _QUICK if quick else _FULL
    with emulation_options.named_as_flag():
        sites = base.sites if sites is None else sites
        base = replace(base, sites=sites, ttis=ttis or base.ttis, warm_up_ttis=warm_up, seed=seed)
    outputs.prepare(out / "system-level.md")
    emulation_options.require_target(target, tls)
    rows = {row.key: row.settings(base) for row in ROWS}
    drops = drops or (_QUICK_DROPS if quick else _FULL_DROPS)
    planned = runs.Store(out / "runs", target, tls).plan(rows, drops)
    try:
        with emulation_options.reaching(target, tls), studies.resumable(out):
            studies.run_missing(planned, cluster or jobs)
    finally:
        results = runs.finished_drops(planned)
        if finished := len(results[ROWS[0].key]):
            text = tables.markdown(results, base)
            (out / "system-level.md").write_text(text, encoding="utf-8")
            tables.write_data(results, base, out)
            picture.draw(results, markdown.method(base, finished), out / "system-level.png")
            print(text, end="")
            err.print(f"Wrote {out / 'system-level'}.md, .csv, .json and .png", soft_wrap=True)
