"""The commands and the library, in a Python that lacks what macOS's or Windows's does."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import scipy.io

CASE = Path(__file__).parents[1] / "data/cases/paper-00.binpb"

MACOS = """
import mmap, os, select, signal, socket, sys, time

def remove(module, *prefixes):
    for name in [name for name in vars(module) if name.startswith(prefixes)]:
        delattr(module, name)

remove(os, "sched_getaffinity", "sched_setaffinity", "memfd_create", "pidfd_open", "eventfd")
remove(select, "epoll", "EPOLL")
remove(socket, "TCP_QUICKACK", "TCP_USER_TIMEOUT", "SO_PEERCRED")
sys.modules.pop("selectors")
"""
WINDOWS = (
    MACOS
    + """
import asyncio, multiprocessing  # They choose by the platform's name, which stays.
import multiprocessing.connection, multiprocessing.resource_tracker
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios", "pwd", "grp"]))
remove(os, "sched_", "fork", "killpg", "setsid", "getpgid", "getuid", "geteuid", "sysconf")
remove(select, "poll", "POLL")
remove(signal, "SIGALRM", "SIGHUP", "SIGKILL", "SIGUSR", "SIGPIPE", "alarm", "setitimer")
remove(socket, "AF_UNIX", "SO_REUSEPORT", "MSG_DONTWAIT")
remove(mmap, "MAP_", "PROT_")
remove(time, "CLOCK_", "clock_")
multiprocessing.get_all_start_methods = lambda: ["spawn"]

def select_some(read, write, other, timeout=None, real=select.select):
    if not (read or write or other):
        raise OSError(10022, "An invalid argument was supplied")
    return real(read, write, other, timeout)

select.select = staticmethod(select_some)
sys.modules.pop("selectors")
"""
)
COMMAND = "from ulsched_client.__main__ import main; main()"
SERVER = "from ulsched.server.__main__ import main; main()"
BRIEF_LOAD = ("--rate=50", "--duration=0.1", "--warm-up=0", "--timeout=20", "--check", "--json")


def run(platform, program, *arguments):
    command = [sys.executable, "-c", platform + program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def output(*arguments):
    result = run(WINDOWS, *arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("program", [COMMAND, SERVER], ids=["client", "server"])
def test_help(program):
    assert "--version" in output(program, "--help")


def test_the_commands_that_call_a_server(server, tmp_path):
    target = f"--target={server.target}"
    (tmp_path / "response.json").write_text(output(COMMAND, "schedule", CASE, target, "--json"))
    output(COMMAND, "check", CASE, tmp_path / "response.json")
    output(COMMAND, "explain", CASE, target)
    assert json.loads(output(COMMAND, "load", CASE, target, *BRIEF_LOAD))["answered"] == 5


def test_a_matlab_file_is_read(server, tmp_path):
    scipy.io.savemat(tmp_path / "cell.mat", {"rb_snr_db": [[20.0] * 6] * 2})
    said = output(COMMAND, "schedule", tmp_path / "cell.mat", f"--target={server.target}", "--json")
    assert json.loads(said)["grants"]


def test_the_library(server):
    program = """
from ulsched import check
from ulsched_client import Client, build_request
from ulsched_client.rpc.polling.routes import routes_to
request = build_request(rb_snr_db=[20, 10], num_rbs=6)
with Client(sys.argv[1]) as client, client.stream() as stream:
    for response in client.schedule(request), *stream.schedule([request]):
        print(bool(response.grants), len(check(request, response).violations))
try:
    routes_to("unix:s", None)
except OSError as error:  # The commands then call through grpcio.
    print(error)
"""
    assert output(program, server.target).startswith("True 0\nTrue 0\nPython has no Unix")


@pytest.mark.parametrize(
    ("platform", "arguments"),
    [
        (WINDOWS, [SERVER, "--port=0", "--metrics-port=0"]),
        (WINDOWS, [COMMAND, "schedule", CASE]),
        (WINDOWS, [COMMAND, "emulate", "--ttis=1"]),
        (MACOS, [SERVER, "--port=0", "--metrics-port=0", "--realtime-port=0"]),
        (MACOS, [COMMAND, "demo"]),
    ],
    ids=["server", "local server", "emulate", "real-time port", "demo"],
)
def test_what_needs_linux_says_so(platform, arguments):
    result = run(platform, *arguments)
    assert result.returncode in (1, 2)
    assert "Traceback" not in result.stderr
    assert "needs Linux" in result.stderr.splitlines()[-1]
