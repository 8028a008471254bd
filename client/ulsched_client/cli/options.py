"""The options that say where the server is, and the connection that they describe."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import grpc
import typer

from ulsched_client.channels import Tls
from ulsched_client.client import Client
from ulsched_client.errors import CommandError, ScheduleError
from ulsched_client.local import local_server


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
UseTls = Annotated[bool, _option("--tls", "", "Use TLS. Any --tls-* option implies it.")]
TlsCa = Annotated[
    Path | None, _option("--tls-ca", "PEM", "Trust this authority, not the public ones.")
]
TlsCert = Annotated[Path | None, _option("--tls-cert", "PEM", "Our certificate, for mutual TLS.")]
TlsKey = Annotated[Path | None, _option("--tls-key", "PEM", "Its key.")]
TlsServerName = Annotated[
    str | None, _option("--tls-server-name", "NAME", "The name in the server's certificate.")
]


def tls_from(
    use_tls: bool, ca: Path | None, cert: Path | None, key: Path | None, server_name: str | None
) -> Tls | None:
    tls = Tls(ca, cert, key, server_name)
    return tls if use_tls or tls != Tls() else None


@contextmanager
def serving(target: str | None, tls: Tls | None = None) -> Iterator[str]:
    """Yields the target, or that of a local server. Explains a failure to reach it."""
    if target is None and tls is not None:
        raise CommandError("the TLS options need --target: a local server uses plain text")
    with local_server() if target is None else nullcontext(target) as address:
        try:
            yield address
        except ScheduleError as error:
            if error.code != grpc.StatusCode.UNAVAILABLE:
                raise
            raise CommandError(_unreachable(address, tls, error.message)) from None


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


def _unreachable(target: str, tls: Tls | None, details: str) -> str:
    if re.search("refused|No such file", details):
        advice = "nothing listens there. Start ulsched-server, or leave out --target"
    elif re.search("resol|DNS|lookup", details):
        advice = "the name does not resolve. Check --target"
    elif re.search("CERTIFICATE_VERIFY|[Vv]erification|peer name", details):
        advice = "its certificate was not accepted. Check --tls-ca and --tls-server-name"
    elif tls is None:
        advice = "check that it is an ulsched-server's gRPC port, and pass --tls-ca if it uses TLS"
    else:
        advice = "check that it uses TLS, and pass --tls-cert and --tls-key if it asks for them"
    return f"cannot reach {target}: {advice}."
