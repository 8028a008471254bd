"""The connection, through its C header. A reply is late only while its server is stopped."""

import os
import signal
import socket
import time
from contextlib import contextmanager
from pathlib import Path

import ngh2
import pytest

from tests.cells import beam_user, cell, flat_user
from tests.client.going_away import going_away
from tests.cpp.programs import HOUR_MS, NO_TIMEOUT, parsed, remote, replay
from tests.server.process import Server, eventually, free_port
from tests.server.raw import framed
from tests.support import checked
from ulsched.v1 import scheduler_pb2 as pb

both_ways = pytest.mark.parametrize("streamed", [False, True], ids=["unary", "streamed"])
#: However long a server was stopped, it sheds no request for its age.
PATIENT = ("--max-queue-ms", 600_000)
HEADERS = [(b":status", b"200"), (b"content-type", b"application/grpc")]


def request(tti=1, padding_bytes=0):
    """The padding is in a field that the server does not know."""
    message = cell(25, [flat_user(70), flat_user(71, 10)])
    message.tti = tti
    if padding_bytes:
        padding = pb.ComplexArray(packed=bytes(padding_bytes)).SerializeToString()
        message.MergeFromString(b"\x7a" + padding[1:])
    return message


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    path = tmp_path_factory.mktemp("cpp") / "socket"
    with Server("--realtime-port", 0, "--realtime-unix-socket", path, *PATIENT) as server:
        server.targets = {
            "grpcio": server.target,
            "tcp": server.realtime_target,
            "unix": f"unix:{path}",
            "name": server.realtime_target.replace("127.0.0.1", "localhost"),
        }
        yield server


@contextmanager
def stopped(server):
    pids = [server.process.pid, *server.worker_pids()]
    try:
        for pid in pids:
            os.kill(pid, signal.SIGSTOP)
            eventually(lambda pid=pid: "(stopped)" in Path(f"/proc/{pid}/status").read_text())
        yield
    finally:
        for pid in reversed(pids):
            os.kill(pid, signal.SIGCONT)


@pytest.fixture
def listener(tmp_path):
    """A Unix socket that accepts and answers only as the test says."""
    with socket.socket(socket.AF_UNIX) as listening:
        listening.settimeout(20)
        listening.bind(str(tmp_path / "s"))
        listening.listen(0)
        yield listening


def target_of(listener):
    return f"unix:{listener.getsockname()}"


@contextmanager
def accepted_call(listener):
    """The server's side of a call whose request has been read. What it queues is then sent."""
    with listener.accept()[0] as peer:
        http2 = ngh2.Connection(ngh2.Role.SERVER)
        http2.initiate_connection()
        http2.receive_data(peer.recv(1 << 16))
        yield http2
        peer.sendall(http2.data_to_send())


@both_ways
@pytest.mark.parametrize("port", ["grpcio", "tcp", "unix", "name"])
def test_small_and_large_requests_are_answered_without_a_thread(running, port, streamed):
    with remote(running.targets[port], streamed) as connection:
        for tti, padding_bytes in enumerate([3_000_000, 0, 70_000, 0]):
            timeout_us = [NO_TIMEOUT, 90_000_000, 10**9, NO_TIMEOUT - 1][tti]
            assert connection.schedule(request(tti, padding_bytes), timeout_us).grants
            assert connection.poll() is None
        assert connection.count("task") == 1


@both_ways
@pytest.mark.parametrize("port", ["grpcio", "tcp"])
def test_a_refusal_has_its_status_and_the_next_call_works(running, port, streamed):
    with remote(running.targets[port], streamed) as connection:
        assert connection.send(bytes(17 << 20)) == "sent"
        assert connection.wait()[0] == 8
        assert connection.schedule(request()).grants


@both_ways
def test_the_client_carries_the_widest_nr_cell_and_its_ports(running, streamed):
    users = [beam_user(70, [1, 0], 273, 45), beam_user(71, [0, 1], 273, 45)]
    message = cell(273, users, num_rx_antennas=2, nr=pb.Nr())
    (answer,) = replay([("schedule", streamed, running.targets["unix"], 90_000_000, message)])
    response = checked(message, parsed(pb.ScheduleResponse, answer.split()[1]))
    assert sorted((g.rbs.count > 110, g.dmrs_port) for g in response.grants) == [(1, 0), (1, 2)]


@both_ways
def test_the_client_gives_responses_refusals_and_timeouts_alike(running, streamed):
    def schedule(target, message, timeout_us=NO_TIMEOUT):
        (line,) = replay([("schedule", streamed, target, timeout_us, message)])
        status, response, error = line.split(" ", 2)
        return int(status), parsed(pb.ScheduleResponse, response), error

    status, response, _ = schedule(running.realtime_target, request(padding_bytes=500))
    assert status == 0 and checked(request(), response).grants
    status, _, error = schedule(running.realtime_target, cell(111, []))
    assert status == 3 and "cell.num_rbs" in error
    assert schedule(f"127.0.0.1:{free_port()}", request())[::2] == (14, "Connection refused")
    with stopped(running):
        assert schedule(running.realtime_target, request(), 20_000)[0] == 4


@both_ways
@pytest.mark.parametrize("how", ["timeout", "abandon"])
def test_a_late_reply_is_discarded(running, streamed, how):
    with remote(running.realtime_target, streamed) as connection:
        connection.schedule(request(1))
        with stopped(running):
            assert connection.send(request(2), 1000 if how == "timeout" else NO_TIMEOUT) == "sent"
            if how == "timeout":
                assert eventually(connection.poll) == (4, b"no reply in time")
            else:
                assert connection.send(request(3)) == "the last reply is still due"
                connection.ask("abandon")
            assert connection.send(request(3)) == "the last reply is overdue"
        eventually(lambda: connection.send(request(4)) == "sent")
        connection.response(request(4))
        assert connection.ask("discarded") == "1"


def test_a_reply_that_is_first_polled_after_its_timeout_is_late(listener):
    with remote(target_of(listener)) as connection:
        assert connection.send(b"?", 1000) == "sent"
        with accepted_call(listener) as http2:
            http2.send_response(1, HEADERS)
            http2.send_data(1, framed(b"!"))
        time.sleep(0.002)
        assert connection.poll()[0] == 4
        assert connection.poll() is None
        assert connection.ask("discarded") == "1"


@both_ways
@pytest.mark.parametrize("give_up_ms", [0, HOUR_MS])
def test_a_stopped_server_costs_no_memory_and_no_descriptors(running, streamed, give_up_ms):
    large = request(padding_bytes=2_000_000)
    options = {"ASAN_OPTIONS": "quarantine_size_mb=0"}
    with remote(running.realtime_target, streamed, give_up_ms, **options) as connection:
        connection.schedule(large)
        before = connection.resident_bytes(), connection.count("fd")
        with stopped(running):
            answers = []
            for _ in range(40):
                answers.append(connection.send(large))
                connection.ask("abandon")
            assert answers.count("sent") == (1 if give_up_ms else 40)
            assert connection.resident_bytes() < before[0] + 20e6
            assert connection.count("fd") == before[1]
        eventually(lambda: connection.send(request(2)) == "sent")
        connection.response(request(2))


def test_it_follows_a_server_that_starts_late_stops_and_dies():
    port = free_port()
    target = f"127.0.0.1:{port}"
    with remote(target, False) as unary, remote(target, True) as streamed:
        assert unary.failure(request()) == streamed.failure(request()) == "Connection refused"
        with Server("--realtime-port", port, *PATIENT):
            assert unary.schedule(request()).grants and streamed.schedule(request()).grants
        # Neither has been polled since, and no TTI is lost.
        with Server("--port", port, *PATIENT) as server:
            assert unary.schedule(request()).grants and streamed.schedule(request()).grants
            with stopped(server):
                assert unary.send(request()) == streamed.send(request()) == "sent"
                server.process.kill()
                assert unary.wait()[0] == streamed.wait()[0] == 14
        assert unary.ask("readable 0") == streamed.ask("readable 0") == "0"


@both_ways
def test_it_moves_to_a_new_connection_after_a_goaway(streamed):
    with going_away(messages_per_connection=2) as server, remote(server.target, streamed) as caller:
        for _ in range(6):
            assert caller.send(request()) == "sent"
            assert caller.wait()[0] == 0
        assert (server.num_goaways, len(server.answered)) == (3, 6)


@pytest.mark.parametrize("fate", ["reset", "goaway"])
def test_a_refused_call_is_sent_again_but_not_for_ever(fate):
    with (
        going_away(lambda number: None if number in (0, 2) else fate) as server,
        remote(server.target, streamed=False) as connection,
    ):
        for _ in range(2):
            assert connection.send(request()) == "sent"
            assert connection.wait()[0] == 0
        assert "REFUSED_STREAM" in connection.failure(request())
        assert server.num_streams == 5


def test_nothing_is_tried_during_a_pause(tmp_path):
    path = tmp_path / "s"
    with remote(f"unix:{path}", backoff_ms=(HOUR_MS, HOUR_MS)) as connection:
        assert connection.send(b"") == "No such file or directory"
        path.touch()  # An attempt would now be refused instead.
        assert connection.send(b"") == "No such file or directory"


def test_pauses_double(listener):
    with remote(target_of(listener), backoff_ms=(10, HOUR_MS)) as connection:
        assert connection.send(b"") == "sent"
        for pause_s in (0.01, 0.02, 0.04, 0.08, 0.16):
            failed_s = time.monotonic()
            listener.accept()[0].close()
            assert connection.wait()[0] == 14
            eventually(lambda: connection.send(b"") == "sent")
            assert time.monotonic() - failed_s >= pause_s


def test_a_full_backlog_and_a_server_that_never_reads_do_not_block(listener):
    with remote(target_of(listener)) as first, remote(target_of(listener)) as second:
        assert first.send(bytes(1 << 20)) == "sent"
        assert first.poll() is None
        assert first.ask("readable 0") == "0"
        assert second.send(b"") == "Resource temporarily unavailable"


def test_a_tcp_handshake_that_hangs_does_not_block():
    with socket.create_server(("127.0.0.1", 0), backlog=0) as listening:
        address = listening.getsockname()
        with socket.create_connection(address), remote(f"127.0.0.1:{address[1]}") as connection:
            assert connection.send(b"", 1000) == "sent"
            assert eventually(connection.poll)[0] == 4


def test_a_server_that_stops_reading_raises_no_sigpipe(listener):
    with remote(target_of(listener)) as connection:
        assert connection.send(b"") == "sent"
        with listener.accept()[0] as peer:
            peer.shutdown(socket.SHUT_RD)
            peer.sendall(bytes([0, 0, 0, 4, 0, 0, 0, 0, 0]))  # SETTINGS, which need an answer.
            assert connection.wait() == (14, b"Broken pipe")


@pytest.mark.parametrize(
    ("headers", "body", "trailers", "status", "text"),
    [
        (HEADERS, framed(b"ok"), {b"grpc-status": b"0"}, 0, "ok"),
        (HEADERS, b"", {b"grpc-status": b"3", b"grpc-message": b"9%25 %c3%a9 %z%"}, 3, "9% é %z%"),
        (HEADERS, b"", {b"grpc-status": b"99999999999"}, 2, ""),
        (HEADERS, b"", {b"grpc-status": b"0"}, 14, "without a reply"),
        (HEADERS, framed(b"ok")[:-1], {b"grpc-status": b"0"}, 14, "without a reply"),
        (HEADERS, framed(b"ok"), {b"other": b"0"}, 14, "without a reply"),
        (HEADERS, framed(b"ok", flag=1), {b"grpc-status": b"0"}, 14, "not one plain"),
        (HEADERS, framed(b"ok") * 2, {b"grpc-status": b"0"}, 14, "not one plain"),
        (HEADERS, b"\0\xff\xff\xff\xff", {b"grpc-status": b"0"}, 14, "not one plain"),
        ([(b":status", b"404")], b"<html>", {b"other": b"0"}, 14, "HTTP status 404"),
    ],
)
def test_each_kind_of_answer_gets_its_status(listener, headers, body, trailers, status, text):
    with remote(target_of(listener), streamed=False) as connection:
        assert connection.send(b"?") == "sent"
        with accepted_call(listener) as http2:
            http2.send_response(1, headers)
            http2.send_data(1, body)
            http2.send_trailers(1, list(trailers.items()))
        reply = connection.wait()
        assert reply[0] == status and text in reply[1].decode()


def test_a_server_of_another_protocol_is_unavailable(listener):
    with remote(target_of(listener)) as connection:
        assert connection.send(b"?") == "sent"
        with listener.accept()[0] as peer:
            peer.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            assert connection.wait()[0] == 14


@pytest.mark.parametrize(
    "target", ["", "127.0.0.1", ":1", "127.0.0.1:", "127.0.0.1:65536", "unix:", "unix:" + 108 * "a"]
)
def test_a_bad_target_is_named(target):
    with remote(target) as connection:
        assert connection.greeting.startswith(f"target: '{target}', expected")


def test_bad_options_and_timeouts_are_named(listener):
    with remote(target_of(listener), backoff_ms=(10, 5)) as connection:
        assert connection.greeting == "most_backoff: 5 ms, expected 10 ms to a year"
    with remote(target_of(listener)) as connection:
        assert connection.send(b"", 0) == connection.send(b"", -5) == "the timeout has passed"
