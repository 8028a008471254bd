"""Runs a real server for as long as a `with` block lasts."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ulsched_client.errors import CommandError

_READY = re.compile(r"ulsched-server ready grpc=(\S+)")
_STOP_TIMEOUT_S = 10


@contextmanager
def local_server(*flags: str) -> Iterator[str]:
    """Starts `ulsched-server` with these flags on a free loopback port, and yields its target.

    The server's warnings and its compile progress go to this process's stderr.
    """
    # Settings meant for a deployed server, such as its host or its TLS files, stay out.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("ULSCHED_") or name == "ULSCHED_CACHE_DIR"
    }
    command = [sys.executable, "-P", "-m", "ulsched.server", "--port", "0", "--metrics-port", "0"]
    with subprocess.Popen(
        [*command, *flags],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        env=environment,
    ) as process:
        try:
            yield _await_ready(process)
        finally:
            process.terminate()
            try:
                process.wait(_STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                process.kill()


def _await_ready(process: subprocess.Popen[str]) -> str:
    for line in process.stdout or ():
        if match := _READY.match(line):
            return match[1]
    raise CommandError(f"the local server exited with status {process.wait()} before it was ready")
