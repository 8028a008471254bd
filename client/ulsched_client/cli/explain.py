"""`ulsched explain`."""

import json
import re
from typing import Annotated

import grpc
import typer

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.cli import inputs, options
from ulsched_client.cli.console import out
from ulsched_client.errors import CommandError, ScheduleError
from ulsched_client.files import read_message
from ulsched_client.rpc.channels import Tls

#: Long enough that no deadline cuts a search short, which would make it unrepeatable.
_TIMEOUT_S = 300


@options.with_tls
def explain(
    file: inputs.RequestFile,
    rnti: Annotated[int | None, typer.Option(help="Explain this user in full.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    algorithm: inputs.Algorithm = None,
    axes: inputs.Axes = None,
    assignments: inputs.Assignments = None,
    target: options.Target = None,
    tls: Tls | None = None,
) -> None:
    """Say what limits a cell, and why a user has no grant."""
    from ulsched_client.explain import explain_cell, wording

    settings = inputs.settings(axes, assignments, algorithm=algorithm)
    request = read_message(file, pb.ScheduleRequest, settings)
    with options.connect(target, tls, timeout_s=_TIMEOUT_S) as client:
        try:
            explanation = explain_cell(request, client.schedule, rnti)
        except ScheduleError as error:
            if error.code != grpc.StatusCode.INVALID_ARGUMENT:
                raise
            raise CommandError(_refusal(request, error.message)) from None
    if as_json:
        print(json.dumps(wording.as_json(explanation), indent=2))
    else:
        out.print(wording.render(explanation, in_detail=rnti is not None))


def _refusal(request: pb.ScheduleRequest, message: str) -> str:
    cell = f" of cell {request.cell_id[:60]}" * bool(request.cell_id)
    text = f"the service refuses the request{cell} for TTI {request.tti}: {message}"
    if (user := re.match(r"users\[(\d+)\]", message)) and int(user[1]) < len(request.users):
        text += f" ({user[0]} is RNTI {request.users[int(user[1])].rnti})"
    return text
