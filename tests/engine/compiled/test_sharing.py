"""Translation by two processes, of a few small kernels."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.server.process import eventually

KERNELS = """
from ulsched.compiled.jit import entry, inline, kernel

@inline
def twice(number: int) -> int:
    return 2 * number

@kernel
def first(number: int) -> int:
    return twice(number) + 1

@kernel
def misdeclared(pair: int) -> int:
    return pair[0] + pair[1]

@kernel
def last(number: int) -> tuple[int, float]:
    return min(twice(number), 100), 0.5

@entry
def total(number: int) -> int:
    return int(first(number) + misdeclared(last(number)) * 2)
"""
# It holds back its own first kernel until the helper has ended, or it is told to go on.
PROGRAM = """
import os, sys
from ulsched.compiled.translation import Kernel
from ulsched.compiled.warm import warm_entries
import kernels

if "one core" in sys.argv:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
own, translate = [], Kernel._translate

def held_back(kernel, args):
    if not own:
        print(flush=True)
        input()
    own.append(kernel.__name__)
    return translate(kernel, args)

Kernel._translate, reports = held_back, []
warm_entries(lambda *report: reports.append(report))
print(kernels.total(10), reports[-2], *sorted(own))
"""
ALONE = "62 (4, 4, 'optimising') first last misdeclared twice\n"

pytestmark = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")


@pytest.fixture
def start(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "program.py").write_text(PROGRAM)
    started = []

    def start(*args):
        """The program, which is about to translate `first`, and its children."""
        environment = os.environ | {"ULSCHED_CACHE_DIR": str(tmp_path)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = [sys.executable, tmp_path / "program.py", *args]
        started.append(program := subprocess.Popen(command, env=environment, **pipes))
        program.stdout.readline()
        return program, children_of(program.pid)

    yield start
    for program in started:
        with program:
            program.kill()


def status(pid):
    """Its state and its parent."""
    try:
        state, parent, *_ = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return "Z", 0
    return state, int(parent)


def children_of(pid):
    return [int(each) for each in os.listdir("/proc") if each.isdigit() and status(each)[1] == pid]


def has_ended(pid):
    return status(pid)[0] == "Z"


def test_what_the_helper_translates_is_used_and_counted(start):
    program, (helper,) = start()
    eventually(lambda: has_ended(helper), 60)
    assert program.communicate("\n")[0] == "62 (4, 4, 'optimising') first misdeclared\n"


def test_the_helper_may_die(start):
    program, (helper,) = start()
    os.kill(helper, signal.SIGKILL)
    assert program.communicate("\n")[0].startswith("62 (4, 4, 'optimising') first")


def test_the_helper_ends_with_its_parent(start, tmp_path):
    never_ends = "import sys, time\nif sys.argv[0] == '-c': time.sleep(120)\n"
    (tmp_path / "kernels.py").write_text(never_ends + KERNELS)
    program, (helper,) = start()
    program.kill()
    eventually(lambda: has_ended(helper), 60)


def test_one_core_compiles_in_process(start):
    program, children = start("one core")
    assert children == []
    assert program.communicate("\n")[0] == ALONE
