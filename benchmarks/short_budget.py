"""The short budget: a time budget that means the same on a fast machine and on a slow one.

It is a share of the time that a fixed release takes for the `20mhz` cases, here and now.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

RELEASE = "46a9ca4"
SHARE = 0.2
_ROOT = Path(__file__).parents[1]
_FOLDER = _ROOT / "build" / f"release-{RELEASE}"

# Runs on the release's own code and cases. The rounds are spread over a second or two.
_TIMER = """
import os, statistics, sys, time
from pathlib import Path
import ulsched.engine

assert Path.cwd() in Path(ulsched.engine.__file__).parents
engine = ulsched.engine.Engine()
if len(sys.argv) > 1:
    os.sched_setaffinity(0, {int(sys.argv[1])})
cases = {path.read_bytes(): [] for path in Path("tests/data/cases").glob("20mhz*.binpb")}
for _ in range(7):
    for request, times_ns in cases.items():
        for _ in range(9):
            started_ns = time.thread_time_ns()
            engine.schedule(request)
            times_ns.append(time.thread_time_ns() - started_ns)
print(statistics.median(map(statistics.median, cases.values())) / 1000)
"""


def add_flag(parser: argparse.ArgumentParser) -> None:
    """Pass its value, `short_budget_us`, to the function of that name."""
    text = f"in place of {SHARE} times the time of release {RELEASE} for 20mhz"
    parser.add_argument("--short-budget-us", type=int, help=text)


def short_budget_us(override_us: int | None = None, core: int | None = None) -> int:
    return override_us or round(SHARE * release_median_us(core))


def release_median_us(core: int | None = None) -> float:
    """CPU time, which other work on the machine disturbs less. A first run compiles the release."""
    command = [sys.executable, "-c", _TIMER, *([] if core is None else [str(core)])]
    return float(subprocess.check_output(command, **in_release()))


def in_release() -> dict:
    """Keywords for a subprocess that imports the release's `ulsched`."""
    if not _FOLDER.exists():
        _unpack()
    return {"cwd": _FOLDER.resolve(), "env": os.environ | {"PYTHONPATH": str(_FOLDER / "service")}}


def _unpack() -> None:
    command = ["git", "archive", RELEASE, "service", "tests/data/cases"]
    archive = subprocess.run(command, cwd=_ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(
            f"This clone lacks commit {RELEASE}: fetch all history, or pass --short-budget-us."
        )
    _FOLDER.parent.mkdir(exist_ok=True)
    partial = tempfile.mkdtemp(dir=_FOLDER.parent)
    subprocess.run(["tar", "-x", "-C", partial], input=archive.stdout, check=True)
    os.rename(partial, _FOLDER)


if __name__ == "__main__":
    print(short_budget_us())
