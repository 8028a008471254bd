"""Each test runs on all four ways to call: blocking or asyncio, unary or stream."""

import asyncio
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from grpc import StatusCode

from tests.client.scripted import END, idle_cell, scripted
from tests.server.load import ordering
from tests.server.process import REALTIME, SCRIPTED, Server, eventually
from tests.support import checked, load_case
from ulsched_client import AsyncClient, Client, ScheduleError, Tls, local_server
from ulsched_client.rpc.channels import channel_opener
from ulsched_client.rpc.replicas import Replica, Transport

CASE = Path(__file__).parents[1] / "data/cases/paper-00.binpb"
WAYS = ["unary", "stream", "async unary", "async stream"]
streams_only = pytest.mark.parametrize("connect", WAYS[1::2], indirect=True)


def _blocking(stack, is_stream, target, settings):
    client = stack.enter_context(Client(target, **settings))
    return stack.enter_context(client.stream()).schedule if is_stream else client.schedule


def _asyncio(stack, is_stream, target, settings):
    async def create():
        return AsyncClient(target, **settings)

    wait = stack.enter_context(asyncio.Runner()).run
    caller = client = wait(create())
    stack.callback(lambda: wait(client.close()))
    if is_stream:
        caller = client.stream()
        stack.callback(lambda: wait(caller.close()))
    return lambda argument: wait(caller.schedule(argument))


@pytest.fixture(params=WAYS)
def connect(request):
    """Gives a function from a request to its checked response; `.many` is the stream's own."""
    is_stream = "stream" in request.param
    flavour = _asyncio if "async" in request.param else _blocking

    def connect(target, **settings):
        send = flavour(stack, is_stream, target, settings)

        def schedule(cell):
            outcome = send([cell])[0] if is_stream else send(cell)
            if isinstance(outcome, ScheduleError):
                raise outcome
            return checked(cell, outcome)

        schedule.many, schedule.is_stream = send, is_stream
        return schedule

    with ExitStack() as stack:
        yield connect


def code_of(schedule, cell):
    with pytest.raises(ScheduleError) as caught:
        schedule(cell)
    return caught.value.code


def test_schedules_and_refusals(connect, server):
    schedule, bad = connect(server.target), load_case("10mhz-00")
    bad.users[3].max_mcs = 99
    with pytest.raises(ScheduleError, match=r"INVALID_ARGUMENT: .*users\[3\].max_mcs"):
        schedule(bad)
    assert schedule(load_case("10mhz-00")).grants


@streams_only
def test_a_long_list_keeps_its_order_and_a_bad_request_fails_alone(connect, server):
    cells = [idle_cell(tti) for tti in range(300)]
    cells[200].cell.num_rbs = 111
    outcomes = connect(server.target).many(cells)
    assert outcomes.pop(200).code == StatusCode.INVALID_ARGUMENT
    assert [each.tti for each in outcomes] == [*range(200), *range(201, 300)]


def test_a_late_reply_is_not_taken_for_the_next(connect):
    with scripted({1: 1.0}) as slow:
        schedule = connect(slow.target, timeout_s=0.5)
        schedule(idle_cell(0))
        assert code_of(schedule, idle_cell(1)) == StatusCode.DEADLINE_EXCEEDED
        assert schedule(idle_cell(2)).tti == 2


def test_a_restart_is_retried_and_an_overload_is_not(connect):
    script = {0: StatusCode.UNAVAILABLE, 1: StatusCode.CANCELLED, 3: StatusCode.RESOURCE_EXHAUSTED}
    with scripted(script) as flaky:
        schedule = connect(flaky.target)
        schedule(idle_cell())
        assert code_of(schedule, idle_cell()) == StatusCode.RESOURCE_EXHAUSTED
        assert len(flaky.messages) == 4


def test_retries_are_bounded(connect):
    with scripted(lambda _: StatusCode.UNAVAILABLE) as down:
        assert code_of(connect(down.target, retries=2), idle_cell()) == StatusCode.UNAVAILABLE
        assert len(down.messages) == 3


@streams_only
def test_a_stream_that_the_server_ends_is_reopened(connect):
    with scripted({1: END}) as draining:
        schedule = connect(draining.target)
        assert [schedule(idle_cell(tti)).tti for tti in range(3)] == [0, 1, 2]


def test_the_loss_of_a_replica_loses_no_call(connect, dead_target):
    with scripted() as survivor:
        with scripted() as doomed:
            schedule = connect([dead_target, doomed.target, survivor.target], retries=0)
            schedule(idle_cell())
            assert len(doomed.messages) == 1
        for tti in range(4):
            schedule(idle_cell(tti))
        assert len(survivor.messages) == 4


@pytest.mark.parametrize("connect", WAYS[::2], indirect=True)
def test_calls_take_turns(connect):
    with scripted() as first, scripted() as second:
        schedule = connect(f"{first.target}, {second.target}")
        for tti in range(10):
            schedule(idle_cell(tti))
        assert len(first.messages) == len(second.messages) == 5


def test_a_frozen_replica_costs_one_call_and_returns_when_it_thaws(connect):
    thawed = threading.Event()
    with scripted(lambda _: thawed.wait(60)) as frozen, scripted() as sound:
        try:
            schedule = connect([frozen.target, sound.target], timeout_s=0.5)
            assert code_of(schedule, idle_cell(1)) == StatusCode.DEADLINE_EXCEEDED
            for _ in range(10):
                schedule(idle_cell(2))
            assert len(sound.messages) == 10
        finally:
            thawed.set()
        if schedule.is_stream:  # It has no reason to move, until its server goes.
            sound.script = lambda _: END
        eventually(lambda: schedule(idle_cell(3)) and frozen.messages[-1][0].tti == 3)


def test_a_stopped_process_among_the_addresses_of_one_target_loses_no_call(server):
    cell = load_case("paper-00")
    with Server() as stopped, ExitStack() as stack:
        target = f"ipv4:{stopped.target},{server.target}"
        ways = [
            flavour(stack, False, target, {"timeout_s": 5}) for flavour in (_blocking, _asyncio)
        ]

        def both_reach_it():
            before = stopped.metrics()("ulsched_requests_total")
            for schedule in ways * 2:
                checked(cell, schedule(cell))
            return stopped.metrics()("ulsched_requests_total") == before + 2

        eventually(both_reach_it)
        stopped.process.send_signal(signal.SIGSTOP)
        stack.callback(stopped.process.send_signal, signal.SIGCONT)
        for schedule in ways * 6:
            checked(cell, schedule(cell))


def in_all_ways(target, cell, **settings):
    """Calls in the four ways at once, and gives the responses."""

    def call(way):
        with ExitStack() as stack:
            flavour, is_stream = _asyncio if "async" in way else _blocking, "stream" in way
            send = flavour(stack, is_stream, target, settings)
            return checked(cell, send([cell])[0] if is_stream else send(cell))

    with ThreadPoolExecutor(len(WAYS)) as pool:
        return list(pool.map(call, WAYS))


def test_a_long_request_on_the_realtime_port_keeps_its_connection(tmp_path):
    flag = tmp_path / "held"
    with Server(*REALTIME, "--max-queue-ms", 60_000, **SCRIPTED) as busy, ExitStack() as stack:
        address = busy.realtime_target
        cell, settings = ordering(f"hold {flag}"), {"timeout_s": 60, "retries": 0}
        by_name = Client(f"dns:///{address}", **settings)
        listed = Client([address, f"ipv4:{address}"], **settings)
        for client in by_name, listed, listed:
            stack.enter_context(client).schedule(idle_cell())
        pool = stack.enter_context(ThreadPoolExecutor(2))
        long = pool.submit(by_name.schedule, cell)
        eventually(flag.exists)
        behind = pool.submit(listed.schedule, idle_cell())
        time.sleep(4.5)
        flag.unlink()
        checked(cell, long.result())
        checked(idle_cell(), behind.result())
        assert busy.metrics()("ulsched_requests_total") == 5


def test_a_stock_server_is_not_pinged_until_it_hangs_up():
    with scripted(lambda _: 5.5) as stock:
        in_all_ways(f"dns:///{stock.target}", idle_cell(), timeout_s=60, retries=0)
        assert len(stock.messages) == len(WAYS)


def test_a_long_timeout_leaves_time_for_another_replica():
    thawed = threading.Event()
    with scripted(lambda _: thawed.wait(60)) as frozen, scripted() as sound:
        try:
            in_all_ways([frozen.target, sound.target], idle_cell(), timeout_s=5, retries=0)
        finally:
            thawed.set()
        assert len(frozen.messages) == len(sound.messages) == len(WAYS)


def test_short_timeouts_take_a_stopped_address_out(server):
    with Server() as stopped, Client(f"ipv4:{stopped.target},{server.target}") as client:
        eventually(
            lambda: client.schedule(idle_cell()) and stopped.metrics()("ulsched_requests_total")
        )
        stopped.process.send_signal(signal.SIGSTOP)
        try:
            for _ in range(4):
                with suppress(ScheduleError):
                    client.schedule(idle_cell(), timeout_s=0.6)
            for _ in range(6):
                checked(idle_cell(), client.schedule(idle_cell(), timeout_s=4.5))
        finally:
            stopped.process.send_signal(signal.SIGCONT)


def test_a_replaced_channel_is_closed_once_no_call_uses_it():
    closed = []
    replica = Replica("127.0.0.1:1", Transport(channel_opener(None), closed.append, None))
    in_use, (first,) = replica.stub, replica.channels
    for _ in range(5):
        replica.note_miss(replica.stub, waited_s=10)
    assert len(closed) == 3
    assert first not in closed
    replica.note_miss(in_use, waited_s=10)  # That says nothing of the present channel.
    assert len(closed) == 3


def test_a_proxy_does_not_capture_loopback(connect, dead_target, monkeypatch):
    for name in "no_proxy", "NO_PROXY", "no_grpc_proxy":
        monkeypatch.delenv(name, raising=False)
    for name in "http_proxy", "https_proxy", "grpc_proxy":
        monkeypatch.setenv(name, f"http://{dead_target}")
    with scripted() as near:
        for host in "127.0.0.1", "localhost", "dns:///localhost":
            assert connect(near.target.replace("127.0.0.1", host))(idle_cell(5)).tti == 5


@pytest.mark.parametrize("target", ["", "localhost", "http://localhost:1", "localhost:0", []])
def test_a_malformed_target_is_refused(target):
    with pytest.raises(ValueError, match="expected HOST:PORT"):
        Client(target)


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    """A folder with self-signed certificates and their keys."""
    folder = tmp_path_factory.mktemp("pem")
    for name in "server", "caller", "stranger":
        command = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1"
            f" -subj /CN={name} -addext subjectAltName=DNS:{name}"
            f" -keyout {name}.key -out {name}.crt"
        )
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def mutual_target(pem):
    files = {"cert": "server.crt", "key": "server.key", "client-ca": "caller.crt"}
    with local_server(*(f"--tls-{flag}={pem / name}" for flag, name in files.items())) as target:
        yield target


def test_mutual_tls(connect, pem, mutual_target):
    good = Tls(pem / "server.crt", pem / "caller.crt", pem / "caller.key", "server")
    assert connect(mutual_target, tls=good)(load_case("paper-00")).grants
    for tls in (
        None,
        Tls(good.ca, server_name="server"),
        Tls(good.ca, pem / "stranger.crt", pem / "stranger.key", "server"),
        Tls(pem / "stranger.crt", good.cert, good.key, "server"),
        Tls(good.ca, good.cert, good.key, "another"),
    ):
        schedule = connect(mutual_target, tls=tls, retries=0)
        assert code_of(schedule, idle_cell()) == StatusCode.UNAVAILABLE


def test_the_commands_speak_tls_and_explain_its_faults(cli, pem, mutual_target):
    def run(ca="server.crt", cert="caller.crt", key="caller.key", name="server"):
        files = {"ca": ca, "cert": cert, "key": key}
        flags = [f"--tls-{flag}={pem / file}" for flag, file in files.items() if file]
        where = ["--target", mutual_target, "--tls-server-name", name]
        return cli("schedule", CASE, *where, *flags)

    for encoding in "ascii", "utf-8-sig", "utf-16":
        (pem / "saved.crt").write_text((pem / "server.crt").read_text(), encoding, newline="\r\n")
        assert run(ca="saved.crt").exit_code == 0
    files = f"--tls-ca={pem}/saved.crt --tls-cert={pem}/caller.crt --tls-key={pem}/caller.key"
    flags = f"--target={mutual_target} --tls-server-name=server --rate=50 --duration=0.1 {files}"
    loaded = cli("load", "--family=20mhz", "--warm-up=0", "--timeout=20", "--check", *flags.split())
    assert (loaded.exit_code, "5 of 5" in loaded.stdout) == (0, True)
    assert "Check --tls-ca" in run(ca="stranger.crt").stderr
    assert "--tls-server-name" in run(name="another").stderr
    assert "pass --tls-cert" in run(cert=None, key=None).stderr
    assert "needs both" in run(key=None).stderr
    assert "its unencrypted key" in run(key="stranger.key").stderr
    assert "expected a certificate" in run(ca="server.key").stderr
    assert "No such file" in run(ca="absent.crt").stderr


def test_a_local_server_serves_a_unix_socket_and_is_stopped(tmp_path_factory, monkeypatch):
    path, cell = tmp_path_factory.mktemp("unix") / "s", load_case("tight-00")
    monkeypatch.setenv("ULSCHED_TLS_CERT", "meant-for-a-deployed-server.pem")
    with local_server("--unix-socket", str(path)), Client(f"unix:{path}") as client:
        assert checked(cell, client.schedule(cell)).grants
    with socket.socket(socket.AF_UNIX) as probe:
        assert probe.connect_ex(str(path)) != 0
