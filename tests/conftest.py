import pytest

from tests.server.process import Server


@pytest.fixture(scope="session")
def server():
    """A real server at its default settings, with `.target` and `.metrics_url`."""
    with Server() as running:
        yield running
