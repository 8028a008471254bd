import socket

import pytest
from typer.testing import CliRunner

from ulsched_client.cli.app import app


@pytest.fixture
def cli():
    """Runs `ulsched` with these arguments. A traceback fails the test."""

    def invoke(*arguments, stdin=None):
        return CliRunner().invoke(app, list(map(str, arguments)), stdin, catch_exceptions=False)

    return invoke


@pytest.fixture
def dead_target():
    """A loopback port that is held, so that nobody else listens on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"
