"""Studies on a Dask cluster of two processes, on loopback."""

import json
import os

import pytest
from distributed import LocalCluster

from tests.release.programs import output
from tests.server.process import free_port
from ulsched_client.emulator.comparing.batch import in_parallel
from ulsched_client.errors import CommandError

SHORT = ("--ttis", 20, "--warm-up", 5, "--users-per-cell", 3, "--drops", 3, "--json")
POLICY = """
import os, signal
import ulsched

def schedule(request):
    flag = __file__ + ".dies"
    if request.tti == 10 and os.path.exists(flag):
        os.unlink(flag)
        os.kill(os.getpid(), signal.SIGKILL)
    response = ulsched.schedule(request)
    assert ulsched.check(request, response).ok
    return response
"""


@pytest.fixture(scope="module")
def address():
    shape = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "memory_limit": 0}
    with LocalCluster(**shape, dashboard_address="127.0.0.1:0") as cluster:
        yield cluster.scheduler_address


def test_results_are_those_of_local_processes_even_if_a_worker_dies(address, tmp_path):
    (policy := tmp_path / "policy.py").write_text(POLICY)
    command = ("ulsched", "compare", f"{policy}:schedule", "round-robin", *SHORT)
    local = json.loads(output(*command, "--jobs", 1))
    (flag := tmp_path / "policy.py.dies").touch()
    assert json.loads(output(*command, "--cluster", address)) == local
    assert not flag.exists()


def test_a_study_stores_its_runs_where_it_was_started(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # The workers are elsewhere.
    size = ("--sites", 1, "--drops", 1, "--ttis", 10, "--warm-up", 0)
    output("ulsched", "reproduce", "qos", *size, "--out", "here", "--cluster", address)
    rows = json.loads((tmp_path / "here/qos.json").read_text())["rows"]
    assert len(rows) == len(list(tmp_path.glob("here/runs/*/*.json"))) > 10


def test_a_run_s_error_reaches_the_caller(address):
    with pytest.raises(FileNotFoundError):
        list(in_parallel(os.stat, ["no such file"], address))


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr("ulsched_client.emulator.comparing.cluster._CONNECT_S", 0.2)
    with pytest.raises(CommandError, match="no Dask scheduler answers"):
        list(in_parallel(abs, [1], f"tcp://127.0.0.1:{free_port()}"))
