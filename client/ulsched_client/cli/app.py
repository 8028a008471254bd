"""Lists the commands, and turns what a user can mend into one line."""

import warnings
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ulsched.errors import InvalidRequestError
from ulsched.platforms import PlatformError
from ulsched_client.cli.check import check
from ulsched_client.cli.compare import compare
from ulsched_client.cli.console import err
from ulsched_client.cli.demo import demo
from ulsched_client.cli.emulate import emulate
from ulsched_client.cli.explain import explain
from ulsched_client.cli.load import load
from ulsched_client.cli.nr import nr
from ulsched_client.cli.power import power
from ulsched_client.cli.qos import qos
from ulsched_client.cli.schedule import schedule
from ulsched_client.cli.single_cell import single_cell
from ulsched_client.cli.system_level import system_level
from ulsched_client.cli.thresholds import thresholds
from ulsched_client.errors import CommandError, ScheduleError
from ulsched_client.text import printable


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    err.print(f"ulsched: warning: {printable(str(message))}", soft_wrap=True)


class _Group(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except (CommandError, ScheduleError, InvalidRequestError, PlatformError) as error:
            message = str(error)
        except OSError as error:
            if error.filename is None:
                raise
            message = f"{error.filename}: {error.strerror}"
        err.print(f"ulsched: {printable(message)}", soft_wrap=True)
        raise typer.Exit(2)


app = typer.Typer(
    cls=_Group,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
)
reproduce = typer.Typer(no_args_is_help=True, help="Reproduce the paper's results, and ours.")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ulsched {version('ulsched')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Schedule, explain, check, load and emulate the LTE and NR uplink."""


for command in demo, schedule, explain, check, thresholds, load, emulate, compare:
    app.command()(command)
reproduce.command("single-cell")(single_cell)
reproduce.command("system-level")(system_level)
reproduce.command("qos")(qos)
reproduce.command("power")(power)
reproduce.command("nr")(nr)
app.add_typer(reproduce, name="reproduce")
