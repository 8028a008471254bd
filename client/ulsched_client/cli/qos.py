"""`ulsched reproduce qos`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ulsched_client.cli import emulation_options, outputs, studies
from ulsched_client.cli.emulation_options import bounded
from ulsched_client.emulator.settings import Settings

_CAPACITY_DROPS = 1


def qos(
    sites: studies.Sites = 7,
    drops: studies.Drops = 3,
    ttis: Annotated[
        int, bounded("Measured in a drop; three times as many with voice.", 10, 10**6)
    ] = 200,
    warm_up: studies.WarmUp = 100,
    seed: studies.Seed = Settings.seed,
    voice_capacity: Annotated[
        bool, typer.Option(help="Load cells until voice fails. Slow.")
    ] = False,
    jobs: emulation_options.Jobs = None,
    cluster: emulation_options.Cluster = None,
    out: studies.Out = Path("results/qos"),
) -> None:
    """Mixed traffic, voice capacity, slices, joining, and cell average against cell edge."""
    from ulsched_client.reproduce import markdown, runs
    from ulsched_client.reproduce.qos import frontier, tables
    from ulsched_client.reproduce.qos import studies as rows

    base = studies.first_drop(sites, drops, ttis, warm_up, seed)
    outputs.prepare(out / "qos.md")
    store = runs.Store(out / "runs")
    mixed, sliced, full = rows.mixed(base), rows.sliced(base), rows.full_buffers(base)
    loaded = rows.capacity(base) if voice_capacity else {}
    planned = store.plan(mixed | sliced | full, drops)
    with studies.resumable(out):
        studies.run_missing(planned, cluster or jobs)
        search = partial(store.voice_capacity, drops=_CAPACITY_DROPS, keeps_runs=not cluster)
        found = emulation_options.run_all(search, list(loaded.items()), cluster or jobs)

    results, capacities = runs.finished_drops(planned), dict(zip(loaded, found, strict=True))
    parts = [
        *tables.mixed(results, mixed),
        *(tables.capacity(capacities, loaded, _CAPACITY_DROPS) if loaded else []),
        *tables.sliced(results, sliced),
        *tables.full_buffers(results, full),
    ]
    text = "\n\n".join(parts) + "\n"
    (out / "qos.md").write_text(text, encoding="utf-8")
    (out / "details.md").write_text(tables.details(results, mixed, sliced, full), encoding="utf-8")
    limits = {key: each._asdict() for key, each in capacities.items()}
    studies.write_json(out / "qos.json", rows=results, voice_capacity=limits)
    frontier.draw(results, markdown.method(base, drops), out / "qos.png")
    studies.show(text, f"{out / 'qos'}.md, .json and .png, and details.md")
