"""Fuzzes the framing that is ours, alone and through a real port."""

import gzip
import os
import random
import time
from contextlib import suppress
from urllib.parse import unquote

import ngh2
import pytest
from grpc import StatusCode
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.server.load import stream_message
from tests.server.process import SCHEDULE, STREAM, eventually
from tests.server.raw import RawCaller, dial, framed, head
from tests.support import checked, load_case
from ulsched.server.rpc.realtime.framing import ENCODINGS, Inbox
from ulsched.server.rpc.realtime.header_blocks import HeaderBlocks
from ulsched.server.rpc.realtime.headers import read_fields, trailers_of
from ulsched.server.rpc.realtime.port import TICK_S
from ulsched.server.rpc.status import RequestFailedError
from ulsched.v1 import scheduler_pb2 as pb

EFFORT = int(os.environ.get("PROPERTY_EFFORT", "1"))
seeded = settings(max_examples=150 * EFFORT, derandomize=True, database=None, deadline=None)
#: The size of each piece, and whether messages are taken after it.
cuts = st.lists(st.tuples(st.integers(0, 40), st.booleans()), max_size=30)

LIGHT = pb.ScheduleRequest(cell={"num_rbs": 6})
PATHS = (
    SCHEDULE,
    STREAM,
    "/grpc.health.v1.Health/Check",
    "/grpc.health.v1.Health/Watch",
    "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
)


def messages_in(data, pieces, encoding):
    """A failure ends the list, as its text."""
    inbox, found = Inbox(encoding), []
    try:
        for size, takes in [*pieces, (len(data), True)]:
            inbox.feed(data[:size], 0)
            data = data[size:]
            while takes and inbox.has_message:
                found.append(inbox.take())
    except RequestFailedError as failure:
        found.append(failure.text)
    return found


@seeded
@given(st.lists(st.tuples(st.binary(max_size=60), st.booleans()), max_size=8), cuts)
def test_messages_come_out_whole_however_the_bytes_are_cut(messages, pieces):
    data = b"".join(
        framed(gzip.compress(message), 1) if is_compressed else framed(message)
        for message, is_compressed in messages
    )
    assert messages_in(data, pieces, b"gzip") == [message for message, _ in messages]


@seeded
@given(
    st.lists(st.binary(max_size=6) | st.builds(framed, st.binary(), st.integers(0, 2))),
    cuts,
    st.sampled_from(list(ENCODINGS)),
)
def test_any_bytes_mean_the_same_however_they_are_cut(parts, pieces, encoding):
    data = b"".join(parts)
    assert messages_in(data, pieces, encoding) == messages_in(data, [], encoding)


@seeded
@given(st.binary(max_size=12) | st.from_regex(rb"[-+_ 0-9]{0,12}[numSMHx]", fullmatch=True))
def test_any_timeout_is_read_or_refused(timeout):
    fields = read_fields([*head(), (b"grpc-timeout", timeout)])
    if fields.refusal:
        assert b"grpc-timeout" in dict(fields.refusal)[b"grpc-message"]
    else:
        assert timeout.strip()[:-1].isdigit() and (fields.timeout_ns or 0) >= 0


@pytest.mark.parametrize("timeout", ["1H", "60M", "3600S", "3600000m", "3600000000u"])
def test_the_units_of_a_timeout(timeout):
    assert read_fields(head(grpc_timeout=timeout)).timeout_ns == 3600 * 10**9


@seeded
@given(
    st.lists(st.tuples(st.integers(1, 3), st.sampled_from([0, 3000, 15_000])), max_size=12), cuts
)
def test_each_call_keeps_its_own_headers_however_the_bytes_are_cut(calls, pieces):
    # Repeated blocks are remembered, while the long notes push others out of HPACK's table.
    caller, server = ngh2.Connection(ngh2.Role.CLIENT), ngh2.Connection(ngh2.Role.SERVER)
    caller.initiate_connection()
    server.initiate_connection()
    sent = {}
    for seconds, note_bytes in calls:
        stream_id = caller.send_request(head(grpc_timeout=f"{seconds}S", note="~" * note_bytes))
        caller.send_data(stream_id, bytes([seconds]), end_stream=True)
        sent[stream_id] = seconds
    data, blocks = caller.data_to_send(), HeaderBlocks(server.receive_data)
    for size, is_long in [*pieces, (len(data), False)]:
        size *= 500 if is_long else 1
        blocks.feed(data[:size])
        data = data[size:]
    assert {each: fields.timeout_ns / 1e9 for each, fields in blocks.opened.items()} == sent
    bodies = [event for event in server.events() if isinstance(event, ngh2.DataReceived)]
    assert {event.stream_id: event.data[0] for event in bodies} == sent


def test_each_waiting_message_keeps_the_time_of_its_first_byte():
    inbox, message, times_ns = Inbox(b"identity"), framed(b"abc"), []
    for arrived_ns, data in enumerate([message + message[:2], message[2:], message, message]):
        inbox.feed(data, arrived_ns)
    while inbox.has_message:
        times_ns.append(inbox.began_ns)
        inbox.take()
    assert times_ns == [0, 0, 2, 3]


@seeded
@given(st.text())
def test_any_status_text_is_a_legal_header_and_comes_back(text):
    value = dict(trailers_of(RequestFailedError(StatusCode.INTERNAL, text)))[b"grpc-message"]
    assert value.isascii() and value.decode().isprintable()
    assert unquote(value.decode()) == text.strip(" ")


def random_session(caller, rng):
    """Legal HTTP/2 with any calls in it, in any state."""
    light = LIGHT.SerializeToString()
    bodies = (light, stream_message([LIGHT] * 3), b"", rng.randbytes(9), gzip.compress(light))
    opened, data = [], b""
    for _ in range(rng.randrange(30)):
        move = rng.random() if opened else 0
        if move < 0.3:
            more = rng.choice([{}, {}, {"grpc_encoding": "gzip"}, {"grpc_timeout": "1m"}])
            opened.append(caller.h2.send_request(head(rng.choice(PATHS), **more)))
        elif move < 0.8:
            body = framed(rng.choice(bodies), rng.random() < 0.2)
            caller.h2.send_data(rng.choice(opened), body[: rng.choice([None, None, None, 3, 7])])
        else:
            end = caller.h2.reset_stream if move < 0.9 else caller.h2.end_stream
            end(opened.pop(rng.randrange(len(opened))))
        data += caller.h2.data_to_send()
    return bytearray(data)


def test_damaged_sessions_leave_no_fault_and_no_call_behind(roomy):
    def is_balanced():
        metrics = roomy.metrics()
        left = metrics("grpc_server_started_total") - metrics("grpc_server_handled_total")
        return left == metrics("ulsched_open_streams") == metrics("ulsched_queue_length") == 0

    rng = random.Random(0)
    for _ in range(300 * EFFORT):
        # A window of nothing keeps every answer inside the server.
        with RawCaller(roomy.realtime_target, rng.choice([None, None, {4: 0}])) as caller:
            data = random_session(caller, rng)
            for _ in range(rng.choice([0, 0, 1, 4]) if data else 0):
                data[rng.randrange(len(data))] = rng.choice([0, 1, 255, rng.randrange(256)])
            with suppress(ConnectionError):
                while data:
                    del data[: caller.socket.send(data[: rng.choice([1, 20, 200, 5000])])]
                if rng.random() < 0.5:
                    caller.socket.settimeout(0.002)
                    with suppress(TimeoutError):
                        while caller.socket.recv(1 << 16):
                            pass
    good = load_case("paper-00")
    checked(good, roomy.on("realtime").stub.Schedule(good, timeout=10))
    eventually(is_balanced)
    assert roomy.metrics()("ulsched_worker_restarts_total") == 0
    assert "Traceback" not in roomy.stderr()


@pytest.mark.parametrize("is_greeted", [False, True])
def test_a_peer_that_breaks_http2_is_hung_up_on_though_it_lingers(roomy, is_greeted):
    endless_headers = bytes([0, 0, 0, 1, 0, 0, 0, 0, 3]) + bytes([0, 0, 0, 9, 0, 0, 0, 0, 3]) * 20
    with RawCaller(roomy.realtime_target) as caller, dial(roomy.realtime_target) as browser:
        caller.h2.send_request(head(STREAM))
        caller.sync()
        peer = caller.socket if is_greeted else browser
        peer.sendall(endless_headers if is_greeted else b"GET / HTTP/1.1\r\nHost: x\r\n\r\n")
        while peer.recv(1 << 16):
            pass
        time.sleep(2 * TICK_S)
        assert roomy.metrics()("ulsched_open_streams") == (not is_greeted)
    assert roomy.healthz() == "SERVING"
    assert "Traceback" not in roomy.stderr()
