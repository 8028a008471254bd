"""The disk cache, with a one-line entry point in a process of its own."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
from ulsched.compiled.jit import entry
from ulsched.compiled.warm import warm_entries

@entry
def double(number: int) -> int:
    return 2 * number

warm_entries()
print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def start(cache):
        environment = os.environ | {"ULSCHED_CACHE_DIR": str(cache)}
        command = [sys.executable, tmp_path / "program.py"]
        return subprocess.check_output(command, env=environment, text=True).split()

    return start


def test_a_second_start_loads_and_a_damaged_cache_is_rebuilt(start, tmp_path):
    assert [start(tmp_path / "cache") for _ in range(2)] == [["42", "0"], ["42", "1"]]
    for file in (tmp_path / "cache").glob("*/*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert [start(tmp_path / "cache") for _ in range(2)] == [["42", "0"], ["42", "1"]]


def test_a_cache_that_cannot_be_written_is_no_failure(start, tmp_path):
    assert start(tmp_path / "program.py" / "under a file") == ["42", "0"]
