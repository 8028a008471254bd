"""`ulsched reproduce nr`."""

from pathlib import Path
from typing import Annotated

import typer

from ulsched_client.cli import emulation_options, outputs, studies
from ulsched_client.emulator.settings import Radio, Settings


def nr(
    sites: studies.Sites = 7,
    drops: studies.Drops = 8,
    ttis: studies.Ttis = 500,
    warm_up: studies.WarmUp = 500,
    seed: studies.Seed = Settings.seed,
    bandwidth_mhz: Annotated[int, typer.Option(help="Of the carrier: 20 to 100.")] = 20,
    jobs: emulation_options.Jobs = None,
    cluster: emulation_options.Cluster = None,
    out: studies.Out = Path("results/nr"),
) -> None:
    """Refined LRT against every baseline on an NR carrier, under both power controls."""
    from ulsched_client.reproduce import nr as study
    from ulsched_client.reproduce import runs

    base = studies.first_drop(
        sites, drops, ttis, warm_up, seed, radio=Radio.NR, bandwidth_mhz=bandwidth_mhz
    )
    outputs.prepare(out / "nr.md")
    planned = runs.Store(out / "runs").plan(study.rows(base), drops)
    with studies.resumable(out):
        studies.run_missing(planned, cluster or jobs)

    results = runs.finished_drops(planned)
    text = study.summary(results, base, drops)
    (out / "nr.md").write_text(text, encoding="utf-8")
    (out / "details.md").write_text(study.details(results), encoding="utf-8")
    studies.write_json(out / "nr.json", rows=results)
    studies.show(text, f"{out / 'nr'}.md and .json, and details.md")
