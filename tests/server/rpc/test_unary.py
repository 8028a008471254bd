import gzip
import zlib

import grpc
import pytest

from tests.server.process import SCHEDULE
from tests.server.raw import RawCaller, framed, head
from tests.support import CASES, checked, load_case, run
from ulsched.model.limits import MAX_MESSAGE_BYTES
from ulsched.server.rpc.status import MAX_STATUS_BYTES, RequestFailedError
from ulsched.v1 import scheduler_pb2 as pb

GOOD = load_case("paper-00")
DATA = GOOD.SerializeToString()


def failure_of(call, request):
    with pytest.raises(grpc.RpcError) as caught:
        call(request, timeout=30)
    return caught.value.code().name, caught.value.details()


@pytest.mark.parametrize("name", CASES)
def test_every_case_gets_a_legal_schedule(server, name):
    request = load_case(name)
    response = checked(request, server.stub.Schedule(request))
    assert response.grants
    assert not response.stats.cut_short


def test_a_generous_deadline_changes_nothing(server):
    request = load_case("20mhz-00")
    response = checked(request, server.stub.Schedule(request, timeout=60))
    assert response.grants == run(request).grants
    assert not response.stats.cut_short


def test_a_bad_request_is_refused_by_name(server):
    request = load_case("10mhz-00")
    request.users[3].channel.packed = request.users[3].channel.packed[:-8]
    code, text = failure_of(server.stub.Schedule, request)
    assert code == "INVALID_ARGUMENT"
    assert text.startswith("users[3].channel")


@pytest.mark.parametrize("data", [b"", b"\xff\xff\xff", b"\x22\x7f", b'{"cell": {}}'])
def test_bytes_that_are_no_request_are_refused(server, data):
    assert failure_of(server.channel.unary_unary(SCHEDULE), data)[0] == "INVALID_ARGUMENT"
    assert "Traceback" not in server.stderr()


def test_a_call_without_a_message_is_refused(server):
    code, text = failure_of(server.channel.stream_unary(SCHEDULE), iter(()))
    assert code == "INVALID_ARGUMENT"
    assert "no message" in text


def test_the_size_limit_is_ours_not_the_default(server):
    request = load_case("paper-00")
    unknown_field = b"\xfa\x07\x80\x80\xc0\x07" + bytes(15 << 20)
    request.MergeFromString(unknown_field)
    checked(request, server.stub.Schedule(request))
    code, text = failure_of(server.channel.unary_unary(SCHEDULE), bytes(MAX_MESSAGE_BYTES + 1))
    assert code == "RESOURCE_EXHAUSTED"
    assert str(MAX_MESSAGE_BYTES) in text


def test_a_long_status_is_cut_between_characters():
    text = RequestFailedError(grpc.StatusCode.INVALID_ARGUMENT, "x" + "é" * 9000).text
    assert text == "x" + "é" * (MAX_STATUS_BYTES // 2 - 1)


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_a_compressed_request_is_served(server, compression):
    request = load_case("paper-00")
    request.MergeFromString(b"\xfa\x07\x80\x80\x01" + bytes(1 << 14))
    response = checked(request, server.stub.Schedule(request, compression=compression))
    assert response.grants == server.stub.Schedule(GOOD).grants


GZIP = head(grpc_encoding="gzip")
ODD_CALLS = {
    "gzip": (framed(gzip.compress(DATA), 1), GZIP, "OK"),
    "deflate": (framed(zlib.compress(DATA), 1), head(grpc_encoding="deflate"), "OK"),
    "plain despite gzip": (framed(DATA), GZIP, "OK"),
    "two messages": (framed(DATA) * 2, head(), "OK"),
    "a timeout of years": (framed(DATA), head(grpc_timeout="99999999H"), "OK"),
    "half a message": (framed(DATA)[:-1], head(), "INVALID_ARGUMENT"),
    "a bad field": (framed(b"\x1a\x02\x08\x6f"), head(), "INVALID_ARGUMENT"),
    "no encoding": (framed(DATA, 1), head(), "INTERNAL"),
    "no gzip": (framed(DATA, 1), GZIP, "INTERNAL"),
    "half a gzip": (framed(gzip.compress(DATA)[:-20], 1), GZIP, "INTERNAL"),
    "two gzips": (framed(gzip.compress(DATA) * 2, 1), GZIP, "INTERNAL"),
    "a gzip bomb": (framed(gzip.compress(bytes(17 << 20)), 1), GZIP, "RESOURCE_EXHAUSTED"),
    "a gzip just too large": (
        framed(gzip.compress(bytes(MAX_MESSAGE_BYTES + 6), 1), 1),
        GZIP,
        "RESOURCE_EXHAUSTED",
    ),
    "too large": (framed(bytes(MAX_MESSAGE_BYTES + 1)), head(), "RESOURCE_EXHAUSTED"),
    "space around a value": (framed(DATA), head(note=" a b ", grpc_timeout="9S "), "OK"),
    "a path as authority": (framed(DATA), head(**{":authority": "/run/ul sched.sock"}), "OK"),
    "an empty authority": (framed(DATA), head(**{":authority": ""}), "OK"),
    "HTTP/1's headers": (framed(DATA), head(connection="close", content_length="3"), "OK"),
    "15 kB of metadata": (framed(DATA), head(note="x" * 15_000), "OK"),
    "a bad timeout": (framed(DATA), head(grpc_timeout="soon"), "INTERNAL"),
    "an unknown method": (framed(DATA), head("/ulsched.v1.Other/Schedule"), "UNIMPLEMENTED"),
}


@pytest.mark.parametrize("name", ODD_CALLS)
def test_both_ports_give_an_odd_call_the_same_status_and_text(roomy, name):
    body, headers, code = ODD_CALLS[name]
    statuses = []
    for target in (roomy.target, roomy.realtime_target):
        with RawCaller(target) as caller:
            reply = caller.call(body, headers)
            statuses.append(reply.status)
            assert len(reply.messages) == (code == "OK")
            for message in reply.messages + caller.call(framed(DATA)).messages:
                checked(GOOD, pb.ScheduleResponse.FromString(message))
    assert statuses[0] == statuses[1]
    assert statuses[0][0] == code
