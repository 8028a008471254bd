"""Time from a server's start to its first line of output, on two cores and with an empty cache.

The checkout and a fixed release both compile. The wheel must not.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.verdict import conclude

RELEASE = "46a9ca4"
_ROOT = Path(__file__).parents[1]


def start_s(packages: Path) -> float:
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("ULSCHED_", "NUMBA_"))
    }
    command = [sys.executable, "-m", "ulsched.server", "--port", "0", "--metrics-port", "0"]
    with tempfile.TemporaryDirectory() as cache:
        environment |= {"PYTHONPATH": str(packages), "ULSCHED_CACHE_DIR": cache}
        started_s = time.monotonic()
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as server:
            is_serving, taken_s = server.stdout.readline(), time.monotonic() - started_s
            server.terminate()
    if not is_serving:
        sys.exit(f"The server in {packages} did not start.")
    return taken_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path, help="as `make wheel` builds it")
    wheel, cores = parser.parse_args().wheel, sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        sys.exit("This needs two cores.")
    os.sched_setaffinity(0, cores[:2])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE, "service"], cwd=_ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"]
        subprocess.run([*install, folder / "wheel", wheel], check=True)
        figures = {
            "release_s": start_s(folder / "service"),
            "first_start_s": start_s(_ROOT / "service"),
            "wheel_s": start_s(folder / "wheel"),
        }
    figures["first_start_over_release"] = figures["first_start_s"] / figures["release_s"]
    conclude("start", figures, {"first_start_over_release": 0.5, "wheel_s": 10}, {})


if __name__ == "__main__":
    main()
