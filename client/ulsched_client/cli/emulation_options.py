"""The options that `emulate` and `compare` share, made from the emulator's `Settings`."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import Field
from enum import StrEnum
from math import isnan
from typing import Annotated, Any, TypeVar

import typer

from ulsched_client.cli import options
from ulsched_client.cli.console import err, out
from ulsched_client.emulator.settings import OPTIONS, Scheduler, Settings
from ulsched_client.errors import CommandError
from ulsched_client.rpc.channels import Tls
from ulsched_client.text import printable

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

SCHEDULERS = f"{', '.join(Scheduler)}; or your own function, as FILE.py:NAME or MODULE:NAME."
Target = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        help="A server, which may be anybody's; also unix:PATH. Without it, all runs in process.",
        rich_help_panel="Server",
    ),
]


def bounded(text: str, least: float, most: float) -> Any:
    return typer.Option(help=text, min=least, max=most, callback=_not_nan)


def _not_nan(value: float | None) -> float | None:
    if value is not None and isnan(value):  # It slips through any range.
        raise typer.BadParameter("nan, expected a number")
    return value


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Shows a command's `**keywords` to Typer as one option for each setting."""
    *own, _ = inspect.signature(command).parameters.values()
    added = [_parameter(name, setting) for name, setting in OPTIONS.items()]
    return options.show_as(command, own + added)


def _parameter(name: str, setting: Field[Any]) -> inspect.Parameter:
    text, least, most = (setting.metadata[key] for key in ("text", "least", "most"))
    if least is not None:
        option = bounded(text, least, most)
    else:
        option = typer.Option(help=text, case_sensitive=not isinstance(setting.default, StrEnum))
    annotation = Annotated[setting.type, option]  # type: ignore[name-defined]
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=setting.default, annotation=annotation)


def settings_from(keywords: Mapping[str, Any]) -> Settings:
    with named_as_flag():
        return Settings.from_options(keywords)


@contextmanager
def named_as_flag() -> Iterator[None]:
    """For the library's refusal of an option, which starts with the option's name."""
    try:
        yield
    except ValueError as error:
        name, _, text = str(error).partition(": ")
        if name not in (*OPTIONS, "scheduler"):
            raise
        raise typer.BadParameter(text, param_hint=f"--{name.replace('_', '-')}") from None


@contextmanager
def exit_on_illegal_schedule() -> Iterator[None]:
    from ulsched_client.emulator.legality import IllegalScheduleError

    try:
        yield
    except IllegalScheduleError as error:
        err.print(f"ulsched: {printable(str(error))}", soft_wrap=True)
        raise typer.Exit(1) from None


def announce_compilation() -> None:
    from ulsched_client.emulator.jit import is_compiled

    if not is_compiled():
        err.print("The first run compiles the kernels, which takes up to a minute.")


def require_target(target: str | None, tls: Tls | None) -> None:
    if target is None and tls is not None:
        raise CommandError("the TLS options need --target")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A table too wide for the terminal is turned. No figure is cut short or wrapped."""
    cells = [header, *rows]
    lines, turned = _aligned(cells), _aligned(list(zip(*cells, strict=True)))
    if len(lines[0]) > max(out.width, len(turned[0])):
        lines = turned
    out.print("", *(printable(line.rstrip()) for line in lines), sep="\n", soft_wrap=True)


def _aligned(cells: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells
    ]


@contextmanager
def reaching(target: str | None, tls: Tls | None) -> Iterator[None]:
    """Refuses a bad target here, not in a worker, and explains a failure to reach it."""
    with nullcontext() if target is None else options.connect(target, tls):
        yield


Jobs = Annotated[int | None, bounded("Runs at once. Default: cores, up to 4.", 1, 64)]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers, not on --jobs."),
]


def run_all(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], workers: int | str | None
) -> list[Outcome]:
    """As `in_parallel`, with a progress bar."""
    from rich.progress import track

    from ulsched_client.emulator.comparing.batch import in_parallel

    ended, quiet = in_parallel(work, tasks, workers), not err.is_terminal
    outcomes = dict(track(ended, "Runs", len(tasks), console=err, transient=True, disable=quiet))
    return [outcomes[index] for index in range(len(tasks))]
