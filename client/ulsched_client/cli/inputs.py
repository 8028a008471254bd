"""The argument and options that say which request to read."""

from pathlib import Path
from typing import Annotated

import typer

from ulsched.builder.fields import nearest
from ulsched_client.errors import CommandError
from ulsched_client.files.names import KEYWORDS

_PANEL = "Request"

RequestFile = Annotated[
    Path,
    typer.Argument(help="Protobuf (JSON, text or binary), .npz, .mat, .npy or CSV; - for stdin."),
]
Axes = Annotated[
    str | None,
    typer.Option(
        "--axes",
        metavar="NAMES",
        help="The order of the array's axes, such as user,rx,subcarrier.",
        rich_help_panel=_PANEL,
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEYWORD=VALUE",
        help="A keyword of build_request, such as max_power_dbm=23. May be repeated.",
        rich_help_panel=_PANEL,
    ),
]
Algorithm = Annotated[
    str | None,
    typer.Option(
        "--algorithm",
        metavar="NAME",
        help="refined_lrt, lrt or sequential_lrt, in place of the request's.",
        rich_help_panel=_PANEL,
    ),
]
TimeBudget = Annotated[
    int | None,
    typer.Option(
        "--time-budget-us",
        min=0,
        max=2**32 - 1,
        help="The scheduler's time, in place of the request's. 0: no limit.",
        rich_help_panel=_PANEL,
    ),
]


def settings(
    axes: str | None, assignments: list[str] | None, **flags: str | int | None
) -> dict[str, str]:
    """`flags` are the keywords that have an option of their own, which wins over --set."""
    given = {} if axes is None else {"axes": axes}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        key = key.strip().replace("-", "_")
        if not equals:
            raise CommandError(f"--set: {assignment!r}, expected KEYWORD=VALUE")
        if key not in KEYWORDS:
            raise CommandError(f"--set: no keyword {key!r}; {nearest(key, KEYWORDS)}")
        given[key] = value
    return given | {key: str(value) for key, value in flags.items() if value is not None}
