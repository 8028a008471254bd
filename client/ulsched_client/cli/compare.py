"""`ulsched compare`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ulsched_client.cli import emulation_options, options, outputs
from ulsched_client.cli.console import err, out
from ulsched_client.cli.emulation_options import bounded
from ulsched_client.emulator.settings import Scheduler, Settings
from ulsched_client.rpc.channels import Tls

if TYPE_CHECKING:
    from ulsched_client.emulator.comparing.batch import Job

_USUAL = (
    Scheduler.REFINED_LRT,
    Scheduler.GREEDY_MU_MIMO,
    Scheduler.CORRELATION_PAIRING,
    Scheduler.RIDING_PEAKS,
)


@options.with_tls
@emulation_options.with_settings
def compare(
    schedulers: Annotated[
        list[str] | None,
        typer.Argument(
            help=f"{emulation_options.SCHEDULERS} Default: refined-lrt and the best 3 baselines."
        ),
    ] = None,
    scheduler: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The same, as in emulate. Repeat it.")
    ] = None,
    drops: Annotated[int, bounded("Networks, from --seed up.", 1, 1000)] = 4,
    voice_capacity: Annotated[
        bool, typer.Option("--voice-capacity", help="Also add voice users until 2% are in outage.")
    ] = False,
    jobs: emulation_options.Jobs = None,
    cluster: emulation_options.Cluster = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    html: Annotated[Path | None, typer.Option(help="Write a report with plots.")] = None,
    target: emulation_options.Target = None,
    tls: Tls | None = None,
    **keywords: Any,
) -> None:
    """Run several schedulers on the same drops, and print one table with intervals."""
    from ulsched_client.emulator.comparing import batch, capacity, report, table

    settings = emulation_options.settings_from(keywords)
    emulation_options.require_target(target, tls)
    names = [*(schedulers or []), *(scheduler or [])] or list(map(str, _USUAL))
    entries = _entries(names, settings, drops, target, tls)
    if html:
        outputs.prepare(html)
    emulation_options.announce_compilation()
    every_job, workers = [job for row in entries.values() for job in row], cluster or jobs
    with emulation_options.reaching(target, tls), emulation_options.exit_on_illegal_schedule():
        summaries = iter(emulation_options.run_all(batch.execute, every_job, workers))
        results = {label: [next(summaries) for _ in row] for label, row in entries.items()}
        searches = list(entries.values()) if voice_capacity else []
        capacities = emulation_options.run_all(capacity.voice_capacity, searches, workers)

    columns = table.columns_for(settings)
    (header, rows), content = table.table(results, columns), report.as_dict(results, columns)
    header += ["Voice users a cell"] * voice_capacity
    for row, record, found in zip(rows, content["schedulers"], capacities, strict=False):
        row.append(str(found))
        record["voice_capacity"] = found._asdict()
    if as_json:
        print(json.dumps(content, indent=2))
    else:
        out.print(_method(settings, drops))
        emulation_options.print_table(header, rows)
    if html:
        text = report.page(results, columns, _method(settings, drops), (header, rows))
        html.write_text(text, encoding="utf-8")
        err.print(f"Wrote {html}", soft_wrap=True)


def _entries(
    names: list[str], settings: Settings, drops: int, target: str | None, tls: Tls | None
) -> "dict[str, list[Job]]":
    """By label, a job for each drop. A server is one more scheduler."""
    from ulsched_client.emulator.comparing.batch import Job
    from ulsched_client.emulator.schedulers import contender

    with emulation_options.named_as_flag():
        seeded = [replace(settings, seed=settings.seed + drop) for drop in range(drops)]
        entries = {contender(name).label: [Job(name, each) for each in seeded] for name in names}
    if target is not None:
        entries[target] = [Job(Scheduler.REFINED_LRT, each, target, tls) for each in seeded]
    return entries


def _method(settings: Settings, drops: int) -> str:
    from ulsched_client.emulator.results.figures import describe

    return (
        f"{describe(settings)} and up. Means of {drops} drop{'s' * (drops > 1)}, ± a 95% interval."
        " A change is against the first row, on the same drops."
    )
