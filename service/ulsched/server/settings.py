"""The server's flags. Each has a `ULSCHED_*` variable, and the flag wins."""

import argparse
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

# Python's share of a call holds the GIL, so more threads than this rarely pay. Workers do.
_MOST_DEFAULT_THREADS = 4


class StartupError(Exception):
    """The server cannot start. The text says why, for the operator."""


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    unix_socket: str | None
    metrics_host: str
    metrics_port: int
    workers: int
    threads: int
    max_queue: int
    max_queue_ms: int
    max_streams: int
    max_connection_age_s: int
    drain_delay_s: float
    tls_cert: str | None
    tls_key: str | None
    tls_client_ca: str | None
    log_level: str


def _within(kind: type, low: float, high: float) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            if low <= (value := kind(text)) <= high:
                return value
        except ValueError:
            pass
        what = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"{text!r}, expected {what} from {low} to {high}")

    return convert


def _log_level(text: str) -> str:
    if text.lower() not in ("info", "warning", "error"):
        raise argparse.ArgumentTypeError(f"{text!r}, expected info, warning or error")
    return text.lower()


_PORT = _within(int, 0, 65535)

#: Name, conversion, default, placeholder and help.
FLAGS: tuple[tuple[str, Callable[[str], Any], Any, str, str], ...] = (
    ("host", str, "127.0.0.1", "HOST", "address to listen on"),
    ("port", _PORT, 50051, "PORT", "gRPC port; 0 picks a free one"),
    ("unix-socket", str, None, "PATH", "also listen on this Unix socket"),
    ("metrics-host", str, None, "HOST", "address for /metrics and /healthz, if not --host"),
    ("metrics-port", _PORT, 9464, "PORT", "port for /metrics and /healthz; 0 picks a free one"),
    ("workers", _within(int, 1, 256), 1, "N", "processes that share the port"),
    (
        "threads",
        _within(int, 1, 64),
        None,
        "N",
        f"requests that a worker computes at once; default: its cores, to {_MOST_DEFAULT_THREADS}",
    ),
    ("max-queue", _within(int, 1, 4096), 128, "N", "requests that may wait in a worker"),
    ("max-queue-ms", _within(int, 1, 600_000), 500, "MS", "longest wait before a request is shed"),
    ("max-streams", _within(int, 1, 4096), 256, "N", "open streams in a worker"),
    (
        "max-connection-age-s",
        _within(int, 0, 86_400),
        0,
        "S",
        "ask callers to reconnect this often, so that they find new replicas; 0: never",
    ),
    ("drain-delay-s", _within(float, 0, 600), 1.0, "S", "time to go on serving after SIGTERM"),
    ("tls-cert", str, None, "FILE", "serve TLS with this PEM certificate chain"),
    ("tls-key", str, None, "FILE", "the certificate's PEM private key"),
    ("tls-client-ca", str, None, "FILE", "admit only callers certified by these PEM authorities"),
    ("log-level", _log_level, "info", "LEVEL", "info, warning or error"),
)


def variable_of(flag: str) -> str:
    return "ULSCHED_" + flag.upper().replace("-", "_")


def parse(arguments: Sequence[str], environment: Mapping[str, str]) -> Settings:
    """Reads the flags and their variables. Exits with status 2 on a bad one."""
    parser = _parser()
    values = vars(parser.parse_args(arguments))
    for flag, convert, default, _, _ in FLAGS:
        key, variable = flag.replace("-", "_"), variable_of(flag)
        if values[key] is None:
            text = environment.get(variable)
            try:
                values[key] = convert(text) if text else default
            except argparse.ArgumentTypeError as error:
                parser.error(f"{variable}: {error}")
    if bool(values["tls_cert"]) != bool(values["tls_key"]):
        parser.error("--tls-cert and --tls-key go together")
    if values["tls_client_ca"] is not None and not (values["tls_client_ca"] and values["tls_cert"]):
        parser.error("--tls-client-ca needs a file, and --tls-cert and --tls-key")
    values["metrics_host"] = values["metrics_host"] or values["host"]
    values["threads"] = values["threads"] or _default_threads(values["workers"])
    return Settings(**values)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ulsched-server",
        description="Serves the LTE uplink scheduler over gRPC.",
        epilog="Compiled kernels are kept in $ULSCHED_CACHE_DIR (default ~/.cache/ulsched).",
        allow_abbrev=False,
    )
    for flag, convert, default, placeholder, text in FLAGS:
        note = "" if default is None else f" (default {default})"
        text = f"{text}{note} [{variable_of(flag)}]"
        parser.add_argument(f"--{flag}", type=convert, metavar=placeholder, help=text)
    return parser


def _default_threads(workers: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min((cores or 1) // workers, _MOST_DEFAULT_THREADS))
