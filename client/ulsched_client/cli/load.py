"""`ulsched load`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from ulsched.model.limits import MAX_RBS
from ulsched.radio.lte.tables import WIDEST_CARRIER_RBS
from ulsched_client.cli import inputs, options, outputs
from ulsched_client.cli.console import err, out
from ulsched_client.cli.measuring import polling_channels
from ulsched_client.errors import CommandError
from ulsched_client.load.interrupt import first_ctrl_c
from ulsched_client.load.plan import TTI_US, Goals, Plan
from ulsched_client.load.sources import generated, saved
from ulsched_client.rpc.channels import Tls
from ulsched_client.scenarios import FAMILIES

_INTERRUPTED = 130


def _number(text: str, panel: str, least: float, most: float) -> Any:
    def within(value: float | None) -> float | None:
        if value is not None and not least <= value <= most:  # Also refuses NaN.
            raise typer.BadParameter(f"{value:g}, expected {least:g} to {most:g}")
        return value

    return typer.Option(help=text, rich_help_panel=panel, callback=within)


def _flag(name: str, text: str, panel: str) -> Any:
    return typer.Option(name, help=text, rich_help_panel=panel)


@options.with_tls
def load(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(help="Saved requests, or folders of them. Without any, they are generated."),
    ] = None,
    family: Annotated[
        str | None, _flag("--family", f"Generate: {', '.join(FAMILIES)}. Default 10mhz.", "Load")
    ] = None,
    seed: Annotated[int, _number("Of the first generated request.", "Load", 0, 2**62)] = 0,
    rbs_per_estimate: Annotated[
        int | None,
        _number("Of the generated requests. Default 1, or 4 for nr-100mhz.", "Load", 1, MAX_RBS),
    ] = None,
    time_budget_us: Annotated[
        int | None, _number("Give every request this budget. 0: none.", "Load", 0, 2**32 - 1)
    ] = None,
    cells: Annotated[int, _number("Requests that fall due together.", "Load", 1, 100_000)] = 1,
    rate: Annotated[
        float | None,
        _number("Requests a second in all. Default: one per cell and TTI.", "Load", 0.01, 1e6),
    ] = None,
    tti_us: Annotated[
        float | None, _number("A TTI or slot. Default 1000, or 500 for NR.", "Load", 1, 1e6)
    ] = None,
    duration: Annotated[float, _number("Seconds that are measured.", "Load", 0.01, 1e6)] = 10,
    warm_up: Annotated[float, _number("Seconds of load before that.", "Load", 0, 1e6)] = 1,
    stream: Annotated[bool, _flag("--stream", "Send stream messages, not calls.", "Load")] = False,
    connections: Annotated[int, _number("Connections to each target.", "Load", 1, 1000)] = 1,
    timeout: Annotated[float, _number("Seconds until a request fails.", "Load", 0.001, 3600)] = 1,
    deadline_ms: Annotated[
        float | None,
        _number("A later answer is missed (default 1). Follows --tti-us.", "Targets", 0, 1e6),
    ] = None,
    max_p99_ms: Annotated[
        float | None, _number("Highest p99. Failures count as slowest.", "Targets", 0, 1e6)
    ] = None,
    max_missed_share: Annotated[
        float | None, _number("Highest share late or failed, 0 to 1.", "Targets", 0, 1)
    ] = None,
    max_failed_share: Annotated[
        float | None, _number("Highest share failed, 0 to 1.", "Targets", 0, 1)
    ] = None,
    check: Annotated[bool, _flag("--check", "Check every response.", "Targets")] = False,
    find_max_rate: Annotated[
        bool, _flag("--find-max-rate", "Search for the highest rate that meets them.", "Targets")
    ] = False,
    as_json: Annotated[bool, _flag("--json", "Print the result as JSON.", "Output")] = False,
    html: Annotated[Path | None, _flag("--html", "Write a report with plots.", "Output")] = None,
    axes: inputs.Axes = None,
    assignments: inputs.Assignments = None,
    target: options.Target = None,
    tls: Tls | None = None,
) -> None:
    """Load a server at a fixed rate, and report its latency. Exits with 1 if a target is missed."""
    from ulsched_client.load.measure import measure
    from ulsched_client.load.terminal import render

    goals = Goals(max_p99_ms, max_missed_share, max_failed_share)
    if find_max_rate and goals == Goals():
        raise CommandError("--find-max-rate needs a target, such as --max-p99-ms 5")
    if html:
        outputs.prepare(html)
    settings = inputs.settings(axes, assignments)
    if settings and not paths:
        raise CommandError("--axes and --set need saved requests")
    if paths and family:
        raise CommandError("give saved requests or --family, not both")
    if paths and rbs_per_estimate:
        raise CommandError(
            "--rbs-per-estimate is for generated requests; saved ones have their own"
        )
    sources = (
        saved(paths, settings) if paths else generated(family or "10mhz", seed, rbs_per_estimate)
    )
    is_nr = any(source.request.cell.HasField("nr") for source in sources)
    if not is_nr and (rbs_per_estimate or 1) > WIDEST_CARRIER_RBS:
        raise typer.BadParameter(
            f"{rbs_per_estimate}, expected 1 to {WIDEST_CARRIER_RBS}",
            param_hint="'--rbs-per-estimate'",
        )
    tti_us = tti_us or TTI_US["nr" if is_nr else "lte"]
    if time_budget_us is not None:
        for source in sources:
            source.request.options.time_budget_us = time_budget_us
    with polling_channels(target, tls, connections) as channels, first_ctrl_c() as stop:
        plan = Plan(
            cells=cells,
            rate_per_s=rate or cells * 1e6 / tti_us,
            duration_s=duration,
            warm_up_s=warm_up,
            stream=stream,
            connections=len(channels),
            deadline_ms=tti_us / 1000 if deadline_ms is None else deadline_ms,
            timeout_s=timeout,
            check=check,
            time_budget_us=time_budget_us,
            tti_us=tti_us,
        )
        figures, tally = measure(channels, sources, plan, goals, find_max_rate, stop)
    figures = {"format_version": 1, "target": target or "a local server", **figures}
    if as_json:
        print(json.dumps(figures, indent=2))
    else:
        out.print(render(figures))
    if html:
        from ulsched_client.load.report import report

        html.write_text(report(figures, tally, sources), encoding="utf-8")
        err.print(f"Wrote {html}", soft_wrap=True)
    if figures["interrupted"]:
        raise typer.Exit(_INTERRUPTED)
    if not figures["passed"]:
        raise typer.Exit(1)
