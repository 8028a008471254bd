"""The time that a request waits in its socket counts, whatever comes after it."""

import os
import signal
import time
from contextlib import contextmanager

import pytest

from tests.server.load import engine_held, stream_message
from tests.server.process import REALTIME, SCRIPTED, STREAM, Server, rise_of
from tests.server.raw import RawCaller, framed, head
from tests.support import checked, load_case
from ulsched.v1 import scheduler_pb2 as pb

WAIT_S = 0.1
BUDGETED = load_case("paper-00")
BUDGETED.options.time_budget_us = 50_000
BODY = framed(BUDGETED.SerializeToString())
FOLLOWERS = {
    "nothing": lambda caller: None,
    "a ping": lambda caller: caller.h2.ping(),
    "a request": lambda caller: caller.start(BODY),
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    path = tmp_path_factory.mktemp("s") / "s"
    with Server(
        *REALTIME, "--realtime-unix-socket", path, "--max-queue-ms", 60_000, **SCRIPTED
    ) as running:
        running.targets = {"tcp": running.realtime_target, "unix": f"unix:{path}"}
        yield running.on("realtime")


@pytest.fixture(params=["tcp", "unix"])
def caller(server, request):
    with RawCaller(server.targets[request.param]) as opened:
        yield opened


@contextmanager
def stopped(server, _):
    (pid,) = server.worker_pids()
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def wait_in_the_socket(caller, follow):
    caller.flush()
    time.sleep(WAIT_S)
    follow(caller)
    caller.flush()


def assert_late(response):
    stats = checked(BUDGETED, response).stats
    assert stats.cut_short and stats.compute_us >= WAIT_S * 1e6


@pytest.mark.parametrize("follower", FOLLOWERS)
@pytest.mark.parametrize("stall", [engine_held, stopped])
def test_it_counts_against_budget_deadline_and_metrics(server, caller, stall, follower, tmp_path):
    rise = rise_of(server)
    with stall(server, tmp_path):
        expired, late = caller.start(BODY, head(grpc_timeout="50m")), caller.start(BODY)
        wait_in_the_socket(caller, FOLLOWERS[follower])
    assert caller.reply(expired).status[0] == "DEADLINE_EXCEEDED"
    assert_late(pb.ScheduleResponse.FromString(*caller.reply(late).messages))
    assert rise("ulsched_requests_over_1ms_total") >= 1 + (stall is engine_held)


def test_every_message_of_a_stream_s_backlog_is_late(server, caller, tmp_path):
    message, stream_id = framed(stream_message([BUDGETED])), caller.h2.send_request(head(STREAM))
    caller.sync()
    with engine_held(server, tmp_path):
        caller.h2.send_data(stream_id, message * 3)
        wait_in_the_socket(
            caller, lambda _: caller.h2.send_data(stream_id, message, end_stream=True)
        )
    for reply in caller.reply(stream_id).messages[:3]:
        assert_late(pb.ScheduleStreamResponse.FromString(reply).outcomes[0].response)


def test_a_request_is_not_charged_for_what_came_before_it(server, tmp_path):
    def timed_call(stall):
        with stall:
            time.sleep(WAIT_S)
            sent_s, stream_id = time.monotonic(), caller.start(BODY)
            caller.flush()
        response = pb.ScheduleResponse.FromString(*caller.reply(stream_id).messages)
        assert checked(BUDGETED, response).stats.compute_us <= (time.monotonic() - sent_s) * 1e6

    with RawCaller(server.realtime_target) as caller:
        timed_call(engine_held(server, tmp_path))
        timed_call(stopped(server, tmp_path))
