"""`ulsched reproduce power`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ulsched_client.cli import emulation_options, outputs
from ulsched_client.cli.console import err
from ulsched_client.cli.emulation_options import bounded
from ulsched_client.cli.studies import resumable, run_missing
from ulsched_client.emulator.settings import Settings


def power(
    sites: Annotated[int, typer.Option(help="Three-sector sites: 1, 7 or 19.")] = 7,
    drops: Annotated[int, bounded("Networks for each row.", 2, 1000)] = 4,
    ttis: Annotated[int, bounded("Measured in a drop.", 10, 10**6)] = 300,
    warm_up: Annotated[int, bounded("TTIs before those.", 0, 10**6)] = 250,
    long_ttis: Annotated[int, bounded("Of the one long run.", 10, 10**7)] = 20_000,
    seed: Annotated[int, bounded("Of the first drop.", 0, 2**31)] = Settings.seed,
    jobs: emulation_options.Jobs = None,
    cluster: emulation_options.Cluster = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the results. Runs found there are reused.")
    ] = Path("results/power"),
) -> None:
    """Priced against fractional power control: its gain, its harm and its stability."""
    from ulsched_client.reproduce import markdown, runs
    from ulsched_client.reproduce.power import claims, studies, tables

    with emulation_options.named_as_flag():
        base = Settings(sites=sites, ttis=ttis, warm_up_ttis=warm_up, seed=seed)
    outputs.prepare(out / "power.md")
    store, grid, loads = runs.Store(out / "runs"), studies.grid(base), studies.loads(base)
    full = studies.full_buffers(base)
    with resumable(out):
        run_missing(screen := store.plan(grid, 1), cluster or jobs)
        finalists = studies.finalists(screened := runs.finished_drops(screen), grid)
        long = store.plan(studies.long_run(base, long_ttis), 1)
        planned = store.plan(
            full | finalists | studies.stability(base) | studies.traffic(base), drops
        )
        run_missing(long + planned, cluster or jobs)

    results = runs.finished_drops(planned) | runs.finished_drops(long)
    found = [
        *claims.gains(results, finalists),
        claims.harmless(results, loads),
        *claims.stable(results),
        *claims.coexistent(results),
    ]
    method = (
        f"{markdown.method(base, drops)} Intervals are 95%, over paired drops. {len(grid)} pairs of"
        f" P0 and alpha were screened on the first drop, and the best {len(finalists)} run on all."
        f" The long run is {long_ttis / 1000:g} s of the first drop."
    )
    text = "\n\n".join([method, *tables.gains(results, finalists), *tables.verdicts(found)]) + "\n"
    (out / "power.md").write_text(text, encoding="utf-8")
    details = tables.details(results, full | finalists, loads)
    (out / "details.md").write_text("\n\n".join(details) + "\n", encoding="utf-8")
    content = {
        "format_version": 1,
        "rows": results,
        "grid": screened,
        "targets": [each._asdict() for each in found],
    }
    (out / "power.json").write_text(json.dumps(content, indent=1), encoding="utf-8")
    print(text, end="")
    err.print(f"Wrote {out / 'power'}.md and .json, and details.md", soft_wrap=True)
