"""`ulsched reproduce system-level`."""

from pathlib import Path
from typing import Annotated

import typer

from ulsched_client.cli import emulation_options, options, outputs, studies
from ulsched_client.cli.emulation_options import bounded
from ulsched_client.emulator.settings import Scenario, Settings
from ulsched_client.rpc.channels import Tls

_FULL_SITES, _QUICK_SITES = 7, 1
_FULL_DROPS, _QUICK_DROPS = 4, 3
_TTIS = 250


@options.with_tls
def system_level(
    quick: Annotated[bool, typer.Option("--quick", help="Default to 1 site and 3 drops.")] = False,
    sites: Annotated[
        int | None, typer.Option(help="Three-sector sites: 1, 7 or 19. Default 7.")
    ] = None,
    drops: Annotated[int | None, bounded("Networks for each row. Default 4.", 1, 1000)] = None,
    ttis: Annotated[int | None, bounded("Measured in a drop. Default 250.", 10, 10**7)] = None,
    warm_up: studies.WarmUp = Settings.warm_up_ttis,
    seed: studies.Seed = Settings.seed,
    jobs: emulation_options.Jobs = None,
    cluster: emulation_options.Cluster = None,
    out: studies.Out = Path("results/system-level"),
    target: emulation_options.Target = None,
    tls: Tls | None = None,
) -> None:
    """Refined LRT and five baselines in the default scenario, and the paper's three tables."""
    from ulsched_client.reproduce import markdown, runs
    from ulsched_client.reproduce.system_level import picture, tables
    from ulsched_client.reproduce.system_level.rows import ROWS

    if sites is None:
        sites = _QUICK_SITES if quick else _FULL_SITES
    drops = drops or (_QUICK_DROPS if quick else _FULL_DROPS)
    base = studies.first_drop(
        sites, drops, ttis or _TTIS, warm_up, seed, scenario=Scenario.UMI_PAPER
    )
    outputs.prepare(out / "system-level.md")
    emulation_options.require_target(target, tls)
    rows = {row.key: row.settings(base) for row in ROWS}
    planned = runs.Store(out / "runs", target, tls).plan(rows, drops)
    try:
        with emulation_options.reaching(target, tls), studies.resumable(out):
            studies.run_missing(planned, cluster or jobs)
    finally:
        results = runs.finished_drops(planned)
        if finished := len(results[ROWS[0].key]):
            text = tables.markdown(results, base)
            (out / "system-level.md").write_text(text, encoding="utf-8")
            (out / "details.md").write_text(tables.details(results, base), encoding="utf-8")
            tables.write_data(results, base, out)
            picture.draw(results, markdown.method(base, finished), out / "system-level.png")
            studies.show(text, f"{out / 'system-level'}.md, .csv, .json and .png, and details.md")
