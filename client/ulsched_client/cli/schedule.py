"""`ulsched schedule`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.cli import inputs, options, outputs
from ulsched_client.cli.console import err, out
from ulsched_client.errors import CommandError
from ulsched_client.files import read_message, to_json
from ulsched_client.rpc.channels import Tls
from ulsched_client.show.terminal import render

_PICTURES = (".png", ".svg", ".pdf")


@options.with_tls
def schedule(
    file: inputs.RequestFile,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the response as protobuf JSON.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the schedule: .png, .svg or .pdf.")
    ] = None,
    algorithm: inputs.Algorithm = None,
    time_budget_us: inputs.TimeBudget = None,
    axes: inputs.Axes = None,
    assignments: inputs.Assignments = None,
    target: options.Target = None,
    tls: Tls | None = None,
) -> None:
    """Schedule one saved request, and show its grants."""
    from ulsched_client.explain import sinrs, wording

    settings = inputs.settings(
        axes, assignments, algorithm=algorithm, time_budget_us=time_budget_us
    )
    request = read_message(file, pb.ScheduleRequest, settings)
    if plot:
        if plot.suffix.lower() not in _PICTURES:
            raise CommandError(f"--plot: {plot}, expected a name ending in .png, .svg or .pdf")
        outputs.prepare(plot)
    with options.connect(target, tls) as client:
        response = client.schedule(request)
    if as_json:
        print(to_json(response))
    else:
        out.print(render(request, response))
    if weak := sinrs.hopeless(request, response):
        advice = " ".join(wording.diagnosis(weak))
        warnings.warn(f"{advice} ulsched explain shows each user's SINR.", stacklevel=1)
    if plot:
        from ulsched_client.show.plot import draw

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")  # In a cell's name.
            draw(request, response).savefig(plot, dpi=130)
        err.print(f"Wrote {plot}", soft_wrap=True)
