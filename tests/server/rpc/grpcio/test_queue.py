"""The queue of the grpcio port, which can be watched while an engine is busy."""

import signal
from collections import Counter

import grpc
import pytest

from tests.server.load import Answers, OpenStream, engine_held, ordering
from tests.server.process import SCHEDULE, SCRIPTED, Server, connect, eventually, health_of, rise_of
from tests.support import checked, load_case
from ulsched.v1 import scheduler_pb2 as pb

GOOD = load_case("paper-00")


@pytest.fixture
def release(small, tmp_path):
    with engine_held(small, tmp_path) as release:
        yield release


def await_queue(server, length):
    eventually(lambda: server.metrics()("ulsched_queue_length") == length)


def test_past_the_queue_calls_are_shed_and_counted(small, release):
    before = small.metrics()("ulsched_shed_total", reason="queue_full")
    queued = [small.stub.Schedule.future(GOOD) for _ in range(2)]
    await_queue(small, 2)
    shed = small.stub.Schedule.future(GOOD)
    assert shed.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert "overloaded" in shed.details()
    with OpenStream(small.channel) as stream:
        assert stream.ask(GOOD)[0].error.code == grpc.StatusCode.RESOURCE_EXHAUSTED.value[0]
        assert health_of(small.channel) == "SERVING"
        assert small.metrics()("ulsched_shed_total", reason="queue_full") == before + 2
        release()
        for call in queued:
            checked(GOOD, call.result())
        checked(GOOD, stream.ask(GOOD)[0].response)


def test_a_long_wait_is_shed(small, release):
    rise = rise_of(small)
    assert small.stub.Schedule.future(GOOD).code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert rise("ulsched_shed_total", reason="queue_timeout") == 1


def test_expired_and_cancelled_requests_are_not_computed(small, release):
    rise = rise_of(small)
    cancelled = small.stub.Schedule.future(GOOD)
    await_queue(small, 1)
    cancelled.cancel()
    assert small.stub.Schedule.future(GOOD, timeout=0.2).code().name == "DEADLINE_EXCEEDED"
    eventually(lambda: rise("ulsched_requests_total", code="DeadlineExceeded") == 1)
    release()
    eventually(lambda: rise("ulsched_requests_total", code="Canceled") == 1)
    assert rise("ulsched_stage_seconds_count", stage="queue") == 1


@pytest.mark.parametrize(
    ("bad", "code"), [(ordering("crash"), "INTERNAL"), (pb.ScheduleRequest(), "INVALID_ARGUMENT")]
)
def test_a_queued_failure_reaches_only_its_own_caller(small, release, bad, code):
    first = small.stub.Schedule.future(bad)
    await_queue(small, 1)
    second = small.stub.Schedule.future(GOOD)
    await_queue(small, 2)
    release()
    assert first.code().name == code
    checked(GOOD, second.result())


@pytest.fixture(params=[0, 800], ids=["this machine", "a slow one"])
def paced(request):
    with Server(**SCRIPTED, SCRIPTED_SLOWNESS=str(request.param)) as server:
        yield server


def test_a_backlog_in_the_core_is_shed_rather_than_served_late(paced):
    # So light that only Python is a bottleneck, and our own queue would never fill by itself.
    data = pb.ScheduleRequest(cell={"num_rbs": 6}).SerializeToString()
    before, answers = paced.metrics()("ulsched_shed_total"), Answers()
    with connect(paced.target) as channel:
        assert health_of(channel) == "SERVING"
        paced.process.send_signal(signal.SIGSTOP)
        try:
            calls = [channel.unary_unary(SCHEDULE).future(data) for _ in range(4000)]
            # Once this has expired, gRPC's client has dealt with all that came before it.
            channel.unary_unary("/none/None").future(b"", timeout=0.2).exception()
        finally:
            paced.process.send_signal(signal.SIGCONT)
        assert health_of(paced.channel) == "SERVING"
        codes = Counter(call.code().name for call in calls)
    assert codes.keys() == {"OK", "RESOURCE_EXHAUSTED"}
    assert codes["RESOURCE_EXHAUSTED"] > codes["OK"]
    assert paced.metrics()("ulsched_shed_total") - before == codes["RESOURCE_EXHAUSTED"]
    assert any("Concurrent RPC limit" in call.details() for call in calls), "gRPC has changed"
    for call in calls:
        if not call.exception():
            answers.add(data, call.result())
    answers.check()
