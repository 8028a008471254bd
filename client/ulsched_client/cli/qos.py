"""`ulsched reproduce qos`."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ulsched_client.cli import emulation_options, outputs
from ulsched_client.cli.console import err
from ulsched_client.cli.emulation_options import bounded
from ulsched_client.cli.studies import resumable, run_missing
from ulsched_client.emulator.settings import Settings

_CAPACITY_DROPS = 1


def qos(
    sites: Annotated[int, typer.Option(help="Three-sector sites: 1, 7 or 19.")] = 7,
    drops: Annotated[int, bounded("Networks for each row.", 1, 1000)] = 3,
    ttis: Annotated[
        int, bounded("Measured in a drop; three times as many with voice.", 10, 10**6)
    ] = 200,
    warm_up: Annotated[int, bounded("TTIs before those.", 0, 10**6)] = 100,
    seed: Annotated[int, bounded("Of the first drop.", 0, 2**31)] = Settings.seed,
    voice_capacity: Annotated[
        bool, typer.Option(help="Load cells until voice fails. Slow.")
    ] = False,
    jobs: emulation_options.Jobs = None,
    cluster: emulation_options.Cluster = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the results. Runs found there are reused.")
    ] = Path("results/qos"),
) -> None:
    """Mixed traffic, voice capacity, slices, joining, and cell average against cell edge."""
    from ulsched_client.reproduce import markdown, runs
    from ulsched_client.reproduce.qos import frontier, studies, tables

    with emulation_options.named_as_flag():
        base = Settings(sites=sites, ttis=ttis, warm_up_ttis=warm_up, seed=seed)
    outputs.prepare(out / "qos.md")
    store = runs.Store(out / "runs")
    mixed, sliced, full = studies.mixed(base), studies.sliced(base), studies.full_buffers(base)
    loaded = studies.capacity(base) if voice_capacity else {}
    planned = store.plan(mixed | sliced | full, drops)
    with resumable(out):
        run_missing(planned, cluster or jobs)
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
    content = {
        "format_version": 1,
        "rows": results,
        "voice_capacity": {key: each._asdict() for key, each in capacities.items()},
    }
    (out / "qos.json").write_text(json.dumps(content, indent=1), encoding="utf-8")
    frontier.draw(results, markdown.method(base, drops), out / "qos.png")
    print(text, end="")
    err.print(f"Wrote {out / 'qos'}.md, .json and .png", soft_wrap=True)
