"""The real-time pod's settings, and the server that the image's entry point makes of them."""

import os
import shutil
import sys
from pathlib import Path

from benchmarks.processes import family_of
from deploy.checks.test_manifests import OBJECTS
from deploy.checks.tools import DEPLOY
from tests.server.process import Server, http_get
from tests.support import checked, load_case
from ulsched.compiled.cache import cache_directory
from ulsched.server import settings, topology
from ulsched_client import Client

POD = OBJECTS["DaemonSet", "ulsched-realtime"]["spec"]["template"]["spec"]
(CONTAINER,) = POD["containers"]
VARIABLES = {entry["name"]: entry["value"] for entry in CONTAINER["env"]}


def test_the_pod_gets_cores_of_its_own():
    resources = CONTAINER["resources"]
    assert resources["requests"] == resources["limits"]
    # Two physical cores, even where each has two threads.
    assert int(resources["limits"]["cpu"]) >= 4


def test_the_pod_its_service_and_its_policy_agree_with_the_server():
    assert VARIABLES.keys() <= {settings.variable_of(flag[0]) for flag in settings.FLAGS}
    server = settings.parse([], VARIABLES | {"ULSCHED_REALTIME_CORES": "0"})
    ports = [server.realtime_port, server.metrics_port]
    assert [port["containerPort"] for port in CONTAINER["ports"]] == ports
    rules = OBJECTS["NetworkPolicy", "ulsched-realtime"]["spec"]["ingress"]
    assert [port["port"] for rule in rules for port in rule["ports"]] == ports
    (port,) = OBJECTS["Service", "ulsched-realtime"]["spec"]["ports"]
    assert port["port"] == server.realtime_port
    for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
        assert CONTAINER[probe]["httpGet"] == {"path": "/healthz", "port": server.metrics_port}
    balanced = OBJECTS["Deployment", "ulsched"]["spec"]["template"]["spec"]
    assert POD["terminationGracePeriodSeconds"] == balanced["terminationGracePeriodSeconds"]


def test_one_process_has_the_last_core_to_itself_and_serves(tmp_path):
    (tmp_path / "bin").mkdir()
    entry_point = shutil.copy(DEPLOY / "entrypoint.sh", tmp_path / "bin")
    (tmp_path / "bin/ulsched-server").symlink_to(Path(sys.executable).with_name("ulsched-server"))
    core, request = topology.last_whole_core(), load_case("10mhz-00")
    local = {
        # This machine's own kernels, so that nothing is compiled.
        "ULSCHED_CACHE_DIR": str(cache_directory().parent),
        "ULSCHED_REALTIME_PORT": "0",
        "ULSCHED_DRAIN_DELAY_S": "0",
    }
    with Server(command=[entry_point], **VARIABLES | local) as server:
        with Client(server.realtime_target) as client:
            checked(request, client.schedule(request))
        http_get(f"http://{server.metrics_address}/healthz")
        pids = family_of(server.process.pid)
        on_last = [each for each in map(os.sched_getaffinity, pids) if core in each]
    assert on_last == [{core}]
