"""What a first start says while it compiles."""

import io
import json
import logging
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from ulsched import engine
from ulsched.server.process import warming
from ulsched_client import local

PROGRAM = """
from ulsched.compiled.jit import entry, kernel
from ulsched.compiled.warm import warm_entries

@kernel
def half(number):
    return number // 2

@entry
def quarter(number: int) -> int:
    return half(half(number))

warm_entries(print)
"""
TOTAL = 40


def test_the_last_phase_is_named_and_is_no_kernel_short(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"ULSCHED_CACHE_DIR": str(tmp_path)}
    said = subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment)
    assert said.decode().splitlines() == ["0 1 quarter", "1 1 half", "1 1 optimising", "1 1 done"]


@pytest.fixture
def entries(monkeypatch, caplog):
    """The log of a start in which every step takes ten seconds."""
    steps = [(done, TOTAL, f"kernel_{done}") for done in range(TOTAL + 1)]
    steps += [(TOTAL, TOTAL, "optimising")] * 9 + [(TOTAL, TOTAL, "done")]
    clock, turn = SimpleNamespace(now_s=0), threading.Barrier(2, timeout=20)

    def warm_up(progress):
        for step in steps:
            turn.wait()
            progress(*step)
            turn.wait()

    def pause(_):
        if clock.now_s < 10 * len(steps):
            turn.wait()
            turn.wait()
            clock.now_s += 10

    monkeypatch.setattr(engine, "warm_up", warm_up)
    monkeypatch.setattr(warming, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    monkeypatch.setattr(warming.gc, "freeze", lambda: None)
    with caplog.at_level(logging.INFO, "ulsched"):
        warming.warm_engines(0, SimpleNamespace(is_set=False), pause)
    return [{"level": "info", "message": each.message, **each.fields} for each in caplog.records]


def test_a_log_gets_five_lines(entries):
    assert [each["done"] for each in entries] == [1, 10, 20, 30, 40]
    assert "optimising" in entries[-1]["message"]


@pytest.mark.parametrize(("is_terminal", "lines"), [(False, 5), (True, 1)])
def test_a_local_server_relays_them(entries, monkeypatch, is_terminal, lines):
    shown = io.StringIO()
    shown.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", shown)
    local._relay(map(json.dumps, [*entries, {"level": "info", "message": "started"}]))
    assert shown.getvalue().count("\n") == lines
    assert "10 of 40" in shown.getvalue()
    assert "optimising" in shown.getvalue().splitlines()[-1]
