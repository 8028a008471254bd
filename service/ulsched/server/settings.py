"""The server's flags. Each has a `ULSCHED_*` variable, and the flag wins."""

import argparse
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from ulsched.server import topology

#: How long accepted calls get to finish, once the drain delay is over.
GRACE_S = 20.0
#: The process ends no later than this after that, whatever is stuck.
EXIT_S = 2.0
CAPTURE_REASONS = ("refused", "late", "gap")

# Python's share of a call holds the GIL, so more threads than this rarely pay. Workers do.
_MOST_DEFAULT_THREADS = 4
_MOST_WORKERS = 256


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
    realtime_port: int | None
    realtime_unix_socket: str | None
    #: 0 without a real-time port.
    realtime_workers: int
    realtime_cores: tuple[int, ...] | None
    realtime_poll_ms: float
    capture_dir: str | None
    capture_reasons: tuple[str, ...]
    capture_late_us: int
    capture_gap: float
    capture_per_minute: int
    capture_max_mb: int


def version() -> str:
    try:
        return metadata.version("ulsched")
    except metadata.PackageNotFoundError:
        return "unknown"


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


def _cores(text: str) -> tuple[int, ...]:
    if text == "last":
        if not hasattr(os, "sched_getaffinity"):
            raise argparse.ArgumentTypeError("the real-time port needs Linux")
        return (topology.last_whole_core(),)
    cores: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"\s*(\d{1,4})(?:-(\d{1,4}))?\s*", part)
        more = range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0)
        if not more or len(cores) + len(more) > _MOST_WORKERS or set(more) & set(cores):
            raise argparse.ArgumentTypeError(f"{text!r}, expected distinct cores such as 1,4-6")
        cores += more
    return tuple(cores)


def _capture_reasons(text: str) -> tuple[str, ...]:
    reasons = tuple(part.strip() for part in text.lower().split(","))
    if not set(reasons) <= set(CAPTURE_REASONS):
        raise argparse.ArgumentTypeError(f"{text!r}, expected some of {','.join(CAPTURE_REASONS)}")
    return reasons


_PORT = _within(int, 0, 65535)

#: Name, conversion, default, placeholder and help.
FLAGS: tuple[tuple[str, Callable[[str], Any], Any, str, str], ...] = (
    ("host", str, "127.0.0.1", "HOST", "address to listen on"),
    ("port", _PORT, 50051, "PORT", "gRPC port; 0 picks a free one"),
    ("unix-socket", str, None, "PATH", "also listen on this Unix socket"),
    ("metrics-host", str, None, "HOST", "address for /metrics and /healthz, if not --host"),
    ("metrics-port", _PORT, 9464, "PORT", "port for /metrics and /healthz; 0 picks a free one"),
    ("workers", _within(int, 1, _MOST_WORKERS), 1, "N", "processes that share the port"),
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
    ("realtime-port", _PORT, None, "PORT", "also serve a real-time port; 0 picks a free one"),
    ("realtime-unix-socket", str, None, "PATH", "serve real-time calls on this Unix socket"),
    (
        "realtime-workers",
        _within(int, 1, _MOST_WORKERS),
        None,
        "N",
        "processes that serve real-time calls; default: one for each of --realtime-cores, or 1",
    ),
    (
        "realtime-cores",
        _cores,
        None,
        "LIST",
        "pin one real-time worker to each, such as 1,4-6 or last",
    ),
    (
        "realtime-poll-ms",
        _within(float, 0, 60_000),
        5.0,
        "MS",
        "time that a real-time worker polls after a request before it sleeps",
    ),
    ("capture-dir", str, None, "DIR", "save refused, late and large-gap requests in this folder"),
    ("capture-reasons", _capture_reasons, CAPTURE_REASONS, "LIST", "which of them to save"),
    ("capture-late-us", _within(int, 1, 600_000_000), 1000, "US", "late means slower than this"),
    ("capture-gap", _within(float, 0, 1), 0.2, "SHARE", "a large optimality gap is above this"),
    ("capture-per-minute", _within(int, 1, 600), 10, "N", "most requests saved for each reason"),
    ("capture-max-mb", _within(int, 1, 1_000_000), 100, "MB", "past it the oldest are deleted"),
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
    values["realtime_workers"] = _realtime_workers(parser, values)
    values["threads"] = values["threads"] or _default_threads(values)
    return Settings(**values)


def _realtime_workers(parser: argparse.ArgumentParser, values: dict[str, Any]) -> int:
    workers, cores = values["realtime_workers"], values["realtime_cores"]
    path, other_path = values["realtime_unix_socket"], values["unix_socket"]
    if values["realtime_port"] is None and not path:
        if workers or cores:
            flag = "--realtime-workers" if workers else "--realtime-cores"
            parser.error(f"{flag} needs --realtime-port or --realtime-unix-socket")
        return 0
    if path and other_path and os.path.realpath(path) == os.path.realpath(other_path):
        parser.error("--realtime-unix-socket needs another path than --unix-socket")
    if workers and cores and workers != len(cores):
        parser.error(f"--realtime-cores: {len(cores)} cores, expected one for each of {workers}")
    return len(cores) if cores else workers or 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ulsched-server",
        description="Serves the LTE and NR uplink scheduler over gRPC.",
        epilog="Compiled kernels are kept in $ULSCHED_CACHE_DIR (default ~/.cache/ulsched).",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ulsched-server {version()}")
    for flag, convert, default, placeholder, text in FLAGS:
        shown = ",".join(default) if isinstance(default, tuple) else default
        note = "" if default is None else f" (default {shown})"
        text = f"{text}{note} [{variable_of(flag)}]"
        parser.add_argument(f"--{flag}", type=convert, metavar=placeholder, help=text)
    return parser


def _default_threads(values: dict[str, Any]) -> int:
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0) - topology.threads_of(values["realtime_cores"] or ()))
    else:
        cores = os.cpu_count() or 1
    return max(1, min(cores // values["workers"], _MOST_DEFAULT_THREADS))
