"""`ulsched reproduce power`."""

from pathlib import Path
from typing import Annotated

from ulsched_client.cli import emulation_options, outputs, studies
from ulsched_client.cli.emulation_options import bounded
from ulsched_client.emulator.settings import Settings


def power(
    sites: studies.Sites = 7,
    drops: Annotated[int, bounded("Networks for each row.", 2, 1000)] = 4,
    ttis: studies.Ttis = 300,
    warm_up: studies.WarmUp = 250,
    long_ttis: Annotated[int, bounded("Of the one long run.", 10, 10**7)] = 20_000,
    seed: studies.Seed = Settings.seed,
    jobs: emulation_options.Jobs = None,
    cluster: emulation_options.Cluster = None,
    out: studies.Out = Path("results/power"),
) -> None:
    """Priced against fractional power control: its gain, its harm and its stability."""
    from ulsched_client.reproduce import markdown, runs
    from ulsched_client.reproduce.power import claims, tables
    from ulsched_client.reproduce.power import studies as rows

    base = studies.first_drop(sites, drops, ttis, warm_up, seed)
    outputs.prepare(out / "power.md")
    store, grid, loads = runs.Store(out / "runs"), rows.grid(base), rows.loads(base)
    full = rows.full_buffers(base)
    with studies.resumable(out):
        studies.run_missing(screen := store.plan(grid, 1), cluster or jobs)
        finalists = rows.finalists(screened := runs.finished_drops(screen), grid)
        long = store.plan(rows.long_run(base, long_ttis), 1)
        planned = store.plan(full | finalists | rows.stability(base) | rows.traffic(base), drops)
        studies.run_missing(long + planned, cluster or jobs)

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
    parts = [method, *tables.gains(results, finalists), *tables.side_effects(found)]
    text = "\n\n".join(parts) + "\n"
    (out / "power.md").write_text(text, encoding="utf-8")
    details = tables.verdicts(found) + tables.details(results, full | finalists, loads)
    (out / "details.md").write_text("\n\n".join(details) + "\n", encoding="utf-8")
    targets = [each._asdict() for each in found]
    studies.write_json(out / "power.json", rows=results, grid=screened, targets=targets)
    studies.show(text, f"{out / 'power'}.md and .json, and details.md")
