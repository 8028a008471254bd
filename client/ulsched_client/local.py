"""Runs a real server for as long as a `with` block lasts."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ulsched.platforms import require_engine, require_realtime
from ulsched_client.errors import CommandError
from ulsched_client.text import printable

_FLAGS = ("--port=0", "--metrics-port=0", "--drain-delay-s=0")
_STOP_TIMEOUT_S = 10


@contextmanager
def local_server(*flags: str) -> Iterator[str]:
    """Starts `ulsched-server` with these flags on a free loopback port, and yields its target.

    The server's warnings and its compile progress go to this process's stderr.
    """
    require_engine("a local server")
    with _running(flags) as targets:
        yield targets["grpc"]


@contextmanager
def local_realtime_server() -> Iterator[str]:
    """Like `local_server`, but yields the target of a real-time port."""
    require_realtime("a local server with a real-time port")
    with _running(["--realtime-port=0"]) as targets:
        yield targets["realtime"]


@contextmanager
def _running(flags: Iterable[str]) -> Iterator[dict[str, str]]:
    # Settings meant for a deployed server, such as its host or its TLS files, stay out.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("ULSCHED_") or name == "ULSCHED_CACHE_DIR"
    }
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "ulsched.server", *_FLAGS, *flags],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        env=environment,
    ) as process:
        relay = threading.Thread(target=_relay, args=[process.stderr], daemon=True)
        relay.start()
        try:
            yield _await_ready(process)
        finally:
            process.terminate()
            try:
                process.wait(_STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                process.kill()
            relay.join(_STOP_TIMEOUT_S)


def _await_ready(process: subprocess.Popen[str]) -> dict[str, str]:
    for line in process.stdout or ():
        if line.startswith("ulsched-server ready "):
            return dict(word.split("=", 1) for word in line.split() if "=" in word)
    raise CommandError(f"the local server exited with status {process.wait()} before it was ready")


def _relay(log: Iterable[str]) -> None:
    """Rewrites the server's JSON log for a person, without the routine entries."""
    began_s, to_overwrite = time.monotonic(), sys.stderr.isatty()
    overwriting = False
    for line in log:
        try:
            entry = dict(json.loads(line))
        except (ValueError, TypeError):
            entry = {"message": line.rstrip()}
        if "kernel" in entry:
            phase = str(entry["message"]).partition("; ")[2]
            text = f"Preparing kernels: {phase} ({time.monotonic() - began_s:.0f} s)"
            sys.stderr.write(f"\r{text}\x1b[K" if to_overwrite else f"{text}\n")
            overwriting = to_overwrite
        else:
            sys.stderr.write("\n" * overwriting)
            overwriting = False
            if entry.get("level") != "info":
                print("ulsched-server:", printable(str(entry.get("message"))), file=sys.stderr)
        sys.stderr.flush()
