"""Two replicas behind a real Envoy, with the shipped configuration on loopback."""

import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
import yaml

from deploy.checks.tools import read_yaml, running, succeed
from tests.server.load import OpenStream, steady_load
from tests.server.process import PORTS, REALTIME, Server, connect, eventually, free_port, health_of
from tests.support import checked, load_case
from ulsched.v1.scheduler_pb2_grpc import SchedulerServiceStub

CALLER = """
import sys
from ulsched_client import Client, build_request
stream = Client(sys.argv[1]).stream()
print(len(stream.schedule([build_request(num_rbs=6)])), flush=True)
sys.stdin.read()
"""


def loopback(port):
    return {"socket_address": {"address": "127.0.0.1", "port_value": port}}


def loopback_config(port, replica_ports):
    config = read_yaml("kubernetes/envoy.yaml")
    (listener,), (cluster,) = config["static_resources"].values()
    listener["address"] = loopback(port)
    # An IPv4 address resolves to itself, without a query.
    cluster["cluster_type"]["typed_config"]["dns_lookup_family"] = "V4_ONLY"
    endpoints = [{"endpoint": {"address": loopback(each)}} for each in replica_ports]
    cluster["load_assignment"]["endpoints"] = [{"lb_endpoints": endpoints}]
    return yaml.safe_dump(config)


class Fleet:
    def __init__(self, stack, folder, port_name="grpcio"):
        self._stack = stack
        self.replicas = [self._start(0), self._start(0)]
        port, config = free_port(), folder / "envoy.yaml"
        targets = [replica.on(port_name).target for replica in self.replicas]
        config.write_text(loopback_config(port, [int(each.split(":")[1]) for each in targets]))
        flags = ("--config-path", config, "--concurrency", 1, "--disable-hot-restart")
        stack.enter_context(running("envoy", *flags, log=folder / "log"))
        self.target = f"127.0.0.1:{port}"
        self.channel = stack.enter_context(connect(self.target))
        eventually(lambda: health_of(self.channel) == "SERVING", 60)

    def _start(self, port):
        return self._stack.enter_context(Server(*REALTIME, "--port", port, "--drain-delay-s", 1))

    def await_traffic(self):
        def served(replica):
            return replica.metrics()("ulsched_requests_total", code="OK")

        for replica in self.replicas:
            before = served(replica)
            eventually(lambda replica=replica, before=before: served(replica) > before + 50)

    def replace(self, index):
        self.replicas[index] = self._start(self.replicas[index].port)
        self.await_traffic()


@pytest.fixture
def fleet(tmp_path):
    with ExitStack() as stack:
        yield Fleet(stack, tmp_path)


def test_a_rolling_restart_loses_no_call(fleet):
    with steady_load(fleet.target, callers=4) as tally:
        fleet.await_traffic()
        for index in (0, 1):
            fleet.replicas[index].process.terminate()
            assert fleet.replicas[index].process.wait(30) == 0
            fleet.replace(index)
    print(f"\nrolling restart: {dict(tally)}")
    assert tally.keys() == {"OK"}


def test_a_killed_replica_gives_no_wrong_answer_and_a_retry_recovers(fleet):
    # Envoy cannot retry a call whose answer it has begun to relay; the caller does, once.
    with steady_load(fleet.target, callers=4, retries=1) as tally:
        fleet.await_traffic()
        fleet.replicas[0].process.kill()
        fleet.replicas[0].process.wait()
        fleet.replace(0)
    print(f"\nkilled replica: {dict(tally)}")
    assert tally.keys() <= {"OK", "retried"}


def test_a_stream_outlives_the_default_route_timeout(fleet):
    request = load_case("paper-00")
    with OpenStream(fleet.channel) as stream:
        checked(request, stream.ask(request)[0].response)
        time.sleep(16)
        checked(request, stream.ask(request)[0].response)


@pytest.mark.parametrize("port_name", PORTS)
def test_one_caller_s_metadata_ends_no_other_s_stream(tmp_path, port_name):
    request = load_case("paper-00")
    with ExitStack() as stack:
        fleet = Fleet(stack, tmp_path, port_name)
        stream = stack.enter_context(OpenStream(fleet.channel))
        checked(request, stream.ask(request)[0].response)
        for size in [20_000, 55_000, 200_000] * 8:
            with connect(fleet.target) as other:
                schedule = SchedulerServiceStub(other).Schedule
                code = schedule.future(request, metadata=[("note", "x" * size)]).code().name
            assert code == "RESOURCE_EXHAUSTED" or (size > 60_000 and code != "OK")
        checked(request, stream.ask(request)[0].response)


def test_the_shipped_configuration_uses_nothing_deprecated():
    output = succeed("envoy", "--mode", "validate", "--config-path", "deploy/kubernetes/envoy.yaml")
    assert "OK" in output and "deprecated" not in output.lower()


def test_the_stream_of_a_vanished_caller_is_closed(fleet):
    def open_streams():
        counts = [replica.metrics() for replica in fleet.replicas]
        return sum(
            count("grpc_server_started_total", grpc_method="ScheduleStream")
            - count("grpc_server_handled_total", grpc_method="ScheduleStream")
            for count in counts
        )

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", CALLER, fleet.target], **pipes) as caller:
        try:
            assert caller.stdout.readline() == b"1\n"
            caller.send_signal(signal.SIGSTOP)  # Its socket stays open, and says nothing.
            eventually(lambda: open_streams() == 1)
            eventually(lambda: open_streams() == 0, 40)
        finally:
            caller.kill()
