"""`ulsched emulate`."""

import json
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ulsched_client.cli import emulation_options, options, outputs
from ulsched_client.cli.console import err, out
from ulsched_client.emulator.settings import REPLY_TIMEOUT_S, Settings
from ulsched_client.rpc.channels import Tls

if TYPE_CHECKING:
    from ulsched_client.emulator.results.result import Result

_SHOWN_FAULTS = 10


@options.with_tls
@emulation_options.with_settings
def emulate(
    scheduler: Annotated[
        str, typer.Option(metavar="NAME", help=emulation_options.SCHEDULERS)
    ] = Settings.scheduler.value,
    check: Annotated[
        bool, typer.Option("--check", help="Check every schedule; exit with 1 on a fault. Slow.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    html: Annotated[Path | None, typer.Option(help="Write a report with plots.")] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save each measured request as a .binpb.")
    ] = None,
    target: emulation_options.Target = None,
    tls: Tls | None = None,
    **keywords: Any,
) -> None:
    """Run a multi-cell uplink in closed loop, and report throughput, fairness and delay."""
    from rich.progress import track

    from ulsched_client.emulator import schedulers
    from ulsched_client.emulator.run import run

    settings = emulation_options.settings_from(keywords)
    for path in filter(None, (html, record and record / "request.binpb")):
        outputs.prepare(path)
    emulation_options.require_target(target, tls)
    emulation_options.announce_compilation()
    quiet = not err.is_terminal
    bar = partial(track, description="Emulating", console=err, transient=True, disable=quiet)
    with ExitStack() as stack, emulation_options.exit_on_illegal_schedule():
        server = None
        if target is not None and schedulers.needs_service(scheduler):
            client = stack.enter_context(options.connect(target, tls, timeout_s=REPLY_TIMEOUT_S))
            server = target, stack.enter_context(client.stream())
        with emulation_options.named_as_flag():
            contender = schedulers.contender(scheduler, server)
        result = run(settings, contender, check=check, record=record, html=html, progress=bar)

    if as_json:
        print(json.dumps(result.as_dict(), indent=2))
    else:
        _print(settings, result)
    if html:
        err.print(f"Wrote {html}", soft_wrap=True)
    if result.faults is not None:
        tally = f"The checker found {len(result.faults)} faults."
        err.print(*result.faults[:_SHOWN_FAULTS], tally, sep="\n", soft_wrap=True)
    if result.faults:
        raise typer.Exit(1)


def _print(settings: Settings, result: "Result") -> None:
    from rich.table import Table

    from ulsched_client.emulator.results import figures

    summary, table = result.as_dict(), Table.grid(padding=(0, 3))
    for line in figures.lines(summary):
        table.add_row(*line)
    out.print(f"{result.scheduler}: {figures.describe(settings)}", "", table, sep="\n")
    for header, rows in figures.breakdowns(summary):
        emulation_options.print_table(header, rows)
