"""Where the server runs beside its real-time workers, on made-up processors."""

import os
from pathlib import Path

import pytest

from ulsched.server import settings
from ulsched.server.process import cores

#: Four physical cores of two threads, numbered in either of the usual ways.
APART = ["0,4", "1,5", "2,6", "3,7"] * 2
ADJACENT = [f"{cpu & ~1}-{cpu | 1}" for cpu in range(8)]


@pytest.fixture
def start(monkeypatch, caplog):
    """Gives the workers' cores, those of the rest of the server, and the warnings."""

    def start(siblings, allowed, flag):
        def read_text(path, *args, real=Path.read_text, **keywords):
            if path.name != "thread_siblings_list":
                return real(path, *args, **keywords)
            if not siblings:
                raise FileNotFoundError(path)
            return siblings[int(path.parts[-3].removeprefix("cpu"))] + "\n"

        pinned = []
        monkeypatch.setattr(Path, "read_text", read_text)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(allowed))
        monkeypatch.setattr(os, "sched_setaffinity", lambda _, cpus: pinned.append(set(cpus)))
        chosen = settings.parse(["--realtime-port=0", f"--realtime-cores={flag}"], {})
        cores.reserve(chosen.realtime_cores)
        return chosen.realtime_cores, pinned[-1], caplog.messages

    return start


@pytest.mark.parametrize(
    ("siblings", "allowed", "flag", "workers", "rest"),
    [
        (APART, range(8), "1,2", (1, 2), {0, 3, 4, 7}),
        (APART, {1, 2, 5, 6}, "last", (6,), {1, 5}),
        (ADJACENT, {2, 3, 4, 5}, "last", (5,), {2, 3}),
        (ADJACENT, {2, 3, 6}, "last", (3,), {6}),
        (APART, {0, 4}, "3", (3,), {0, 4}),  # An isolated core.
        (None, {0, 1}, "last", (1,), {0}),
    ],
)
def test_a_worker_has_its_physical_core_to_itself(start, siblings, allowed, flag, workers, rest):
    assert start(siblings, allowed, flag) == (workers, rest, [])


@pytest.mark.parametrize(
    ("allowed", "flag", "rest", "sharer"),
    [
        ({1, 5}, "5", {1}, "the rest of the server"),
        ({1}, "1", {1}, "the rest of the server"),
        (range(8), "1,5", {0, 2, 3, 4, 6, 7}, "another real-time worker"),
        ({1, 2}, "2", {1}, "other programs"),
    ],
)
def test_a_shared_physical_core_is_warned_of(start, allowed, flag, rest, sharer):
    _, pinned, warnings = start(APART, allowed, flag)
    assert pinned == rest
    assert warnings
    assert all(sharer in each for each in warnings)
