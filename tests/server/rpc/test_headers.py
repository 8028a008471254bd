"""A call's headers cost no other call anything."""

import grpc
import pytest

from tests.server.load import OpenStream
from tests.server.process import connect
from tests.server.raw import RawCaller, framed, head
from tests.support import checked, load_case
from ulsched.v1 import scheduler_pb2 as pb
from ulsched.v1.scheduler_pb2_grpc import SchedulerServiceStub

GOOD = load_case("paper-00")
BODY = framed(GOOD.SerializeToString())


@pytest.mark.parametrize(("count", "size"), [(1, 20_000), (1, 60_000), (4, 5000), (1500, 1)])
def test_too_much_metadata_fails_only_its_own_call(server, count, size):
    metadata = [(f"note-{index}", "x" * size) for index in range(count)]
    with connect(server.target) as channel, OpenStream(channel) as stream:
        checked(GOOD, stream.ask(GOOD)[0].response)
        with pytest.raises(grpc.RpcError) as caught:
            SchedulerServiceStub(channel).Schedule(GOOD, metadata=metadata, timeout=30)
        assert caught.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
        # grpcio lists every key in its text, which then can be too long to send.
        assert "metadata size exceeds" in caught.value.details() or count > 1000
        checked(GOOD, stream.ask(GOOD)[0].response)


def test_metadata_within_the_limit_is_never_refused(server):
    for _ in range(20):
        checked(GOOD, server.stub.Schedule(GOOD, metadata=[("note", "x" * 15_000 + " ")]))


@pytest.mark.parametrize(
    ("more", "http_status", "code"),
    [
        ({"grpc_encoding": "snappy"}, "200", "UNIMPLEMENTED"),
        ({"content_type": "application/json"}, "415", "INTERNAL"),
        ({"content_type": "application/grpc+proto"}, "200", "OK"),
        ({":method": "PUT"}, "405", "INTERNAL"),
    ],
)
def test_the_real_time_port_answers_as_the_protocol_says(roomy, more, http_status, code):
    with RawCaller(roomy.realtime_target) as caller:
        reply = caller.call(BODY, head(**more))
        assert (reply.headers[":status"], reply.status[0]) == (http_status, code)
        assert "gzip" in reply.headers["grpc-accept-encoding"]
        for message in reply.messages + caller.call(BODY).messages:
            checked(GOOD, pb.ScheduleResponse.FromString(message))
