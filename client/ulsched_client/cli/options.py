"""The options that say where the server is, and the connection that they describe."""

import functools
import inspect
import re
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import grpc
import typer

from ulsched_client.errors import CommandError, ScheduleError
from ulsched_client.local import local_realtime_server, local_server
from ulsched_client.rpc.channels import Tls
from ulsched_client.rpc.client import Client

_UNREACHED = (
    grpc.StatusCode.UNAVAILABLE,
    grpc.StatusCode.DEADLINE_EXCEEDED,
    grpc.StatusCode.UNIMPLEMENTED,
)


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Server")


Target = Annotated[
    str | None,
    _option(
        "--target",
        "HOST:PORT",
        "Also unix:PATH, or several HOST:PORT with commas. Without it, a local server is started.",
    ),
]
_TLS_FLAG = Annotated[bool, _option("--tls", "", "Use TLS. Any --tls-* option implies it.")]
# In the order of the fields of `Tls`.
_TLS_OPTIONS = {
    "tls_ca": Annotated[
        Path | None, _option("--tls-ca", "PEM", "Trust this authority, not the public ones.")
    ],
    "tls_cert": Annotated[
        Path | None, _option("--tls-cert", "PEM", "Our certificate, for mutual TLS.")
    ],
    "tls_key": Annotated[Path | None, _option("--tls-key", "PEM", "Its key.")],
    "tls_server_name": Annotated[
        str | None, _option("--tls-server-name", "NAME", "The name in the server's certificate.")
    ],
}


def with_tls(command: Callable[..., None]) -> Callable[..., None]:
    """Shows a command's `tls` to Typer as --tls and the --tls-* options."""

    @functools.wraps(command)
    def run(use_tls: bool, **given: Any) -> None:
        tls = Tls(*(given.pop(name) for name in _TLS_OPTIONS))
        command(tls=tls if use_tls or tls != Tls() else None, **given)

    shown = dict(inspect.signature(command).parameters)
    parameters, at, tls = list(shown.values()), list(shown).index("tls"), shown["tls"]
    added = [tls.replace(name="use_tls", annotation=_TLS_FLAG, default=False)]
    added += [tls.replace(name=name, annotation=hint) for name, hint in _TLS_OPTIONS.items()]
    parameters[at : at + 1] = added
    return show_as(run, parameters)


def show_as(command: Callable[..., None], shown: list[inspect.Parameter]) -> Callable[..., None]:
    """Typer takes these for the command's parameters."""
    command.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in shown}
    return command


@contextmanager
def serving(target: str | None, tls: Tls | None = None, realtime: bool = False) -> Iterator[str]:
    """Yields the target, or that of a local server. Explains a failure to reach it."""
    if target is None and tls is not None:
        raise CommandError("the TLS options need --target: a local server uses plain text")
    local = local_realtime_server if realtime else local_server
    with local() if target is None else nullcontext(target) as address:
        try:
            yield address
        except ScheduleError as error:
            if error.code not in _UNREACHED:
                raise
            raise CommandError(f"cannot reach {address}: {_advice(error, address, tls)}.") from None


@contextmanager
def connect(target: str | None, tls: Tls | None = None, **settings: Any) -> Iterator[Client]:
    """A client of the target, or of a local server. `settings` go to `Client`."""
    with serving(target, tls) as address:
        with as_command_error():
            client = Client(address, tls=tls, **settings)
        with client:
            yield client


@contextmanager
def as_command_error() -> Iterator[None]:
    """For the library's refusal of a target or a TLS file."""
    try:
        yield
    except ValueError as error:
        raise CommandError(str(error)) from None


def _listens(target: str) -> bool:
    """gRPC reports one address of a name: [::1] may refuse while 127.0.0.1 fails in TLS."""
    match = re.fullmatch(r"([\w.-]+):(\d+)", target)
    if not match:
        return False
    try:
        socket.create_connection((match[1], int(match[2])), timeout=1).close()
    except OSError:
        return False
    return True


def _advice(error: ScheduleError, target: str, tls: Tls | None) -> str:
    if error.code == grpc.StatusCode.UNIMPLEMENTED:
        return "that is another gRPC service. Check --target"
    if error.code == grpc.StatusCode.DEADLINE_EXCEEDED or "timeout" in error.message.lower():
        return "no answer in time. Check --target, any firewall or proxy, and the server's load"
    if re.search("refused|No such file", error.message) and not _listens(target):
        return "nothing listens there. Start ulsched-server, or leave out --target"
    if re.search("resol|DNS|lookup", error.message):
        return "the name does not resolve. Check --target"
    if re.search("CERTIFICATE_VERIFY|[Vv]erification|peer name", error.message):
        return "its certificate was not accepted. Check --tls-ca and --tls-server-name"
    if not re.search("connect|[Ss]ocket|closed|SSL|TLS", error.message):  # The server's own words.
        return f"{error.message[:200].rstrip('.')}. Check that it is ready, and try again"
    if tls is None:
        return "check that it is an ulsched-server's gRPC port, and pass --tls-ca if it uses TLS"
    return "check --tls-ca and that it uses TLS, and pass --tls-cert and --tls-key if it asks"
