"""The polling caller reaches the targets that gRPC's own channels do."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from grpc import StatusCode

from tests.client.going_away import going_away
from tests.client.scripted import idle_cell, scripted
from tests.server.process import Server
from tests.support import checked
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client import ScheduleError
from ulsched_client.rpc.polling.call import framed
from ulsched_client.rpc.polling.channel import Channel
from ulsched_client.rpc.polling.connection import Poller
from ulsched_client.rpc.polling.fallback import GrpcioChannel
from ulsched_client.rpc.polling.routes import routes_to


@pytest.fixture
def poller():
    with closing(Poller()) as poller:
        yield poller


def schedule(channel, request, timeout_s=20):
    reply = channel.schedule(framed(request.SerializeToString()), timeout_s)
    return checked(request, pb.ScheduleResponse.FromString(reply))


def test_every_form_of_target_carries_a_message_larger_than_a_window(poller, tmp_path_factory):
    path, request = tmp_path_factory.mktemp("unix") / "s", idle_cell()
    request.cell_id = "x" * 3_000_000
    with Server("--unix-socket", path, "--realtime-port", 0) as server:
        names = [f"localhost:{server.port}", f"dns:///localhost:{server.port}"]
        for target in server.realtime_target, f"unix:{path}", f"unix://{path}", *names:
            assert schedule(Channel(target, None, poller), request).cell_id == request.cell_id


def test_a_dead_target_is_unavailable(poller, dead_target):
    with pytest.raises(ScheduleError, match=r"UNAVAILABLE: .*refused"):
        Channel(dead_target, None, poller)


def test_the_authority_is_the_target_with_its_port():
    for target in "127.0.0.1:50051", "dns:///127.0.0.1:50051":
        assert [route.authority for route in routes_to(target, None)] == ["127.0.0.1:50051"]


@pytest.mark.parametrize("flags", [[], ["--stream"]])
def test_load_calls_through_grpcio_where_only_it_can_dial(flags):
    with scripted() as server, socket.socket(type=socket.SOCK_DGRAM) as name_server:
        name_server.bind(("127.0.0.1", 0))
        target = f"dns://127.0.0.1:{name_server.getsockname()[1]}/{server.target}"
        command = [sys.executable, "-m", "ulsched_client", "load", "--target", target, "--json"]
        brief = ["--rate", "50", "--duration", "0.2", "--warm-up", "0", "--timeout", "20"]
        run = subprocess.run([*command, *brief, *flags], capture_output=True, text=True, timeout=90)
    assert "through grpcio" in run.stderr
    figures = json.loads(run.stdout)
    assert (figures["answered"], figures["failed"]) == (10, 0)


@pytest.mark.parametrize("kind", [Channel, GrpcioChannel])
def test_failures_have_grpcs_codes_and_leave_the_channel_usable(poller, kind):
    with scripted({0: StatusCode.RESOURCE_EXHAUSTED, 1: 0.5}) as flaky:
        channel = kind(flaky.target, None, poller)
        with pytest.raises(ScheduleError, match="RESOURCE_EXHAUSTED: as scripted"):
            schedule(channel, idle_cell())
        with pytest.raises(ScheduleError, match="DEADLINE_EXCEEDED"):
            schedule(channel, idle_cell(1), timeout_s=0.2)
        assert schedule(channel, idle_cell(2)).tti == 2


def test_an_awaited_call_that_is_refused_is_sent_again(poller):
    with going_away({0: "goaway", 1: "reset"}.get) as proxy:
        schedule(Channel(proxy.target, None, poller), idle_cell())
    assert (proxy.num_streams, len(proxy.answered)) == (3, 1)


def test_a_proxy_tunnels_to_other_hosts_only(monkeypatch):
    def tunnel():
        with proxy.accept()[0] as caller:
            asked = caller.recv(4096)
            caller.sendall(b"HTTP/1.0 200 OK\r\n\r\n")
            return asked

    with socket.create_server(("127.0.0.1", 0)) as proxy, ThreadPoolExecutor(1) as pool:
        proxy.settimeout(20)
        monkeypatch.setenv("grpc_proxy", f"http://127.0.0.1:{proxy.getsockname()[1]}")
        monkeypatch.setenv("no_grpc_proxy", "elsewhere.test")
        assert not any(route.proxy for route in routes_to("127.0.0.1:1", None))
        asked = pool.submit(tunnel)
        (route,) = routes_to("scheduler.test:50051", None)
        route.open().close()
        assert asked.result().startswith(b"CONNECT scheduler.test:50051 ")
