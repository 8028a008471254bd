"""A frozen worker is replaced. A server that is stuck says so, and SIGTERM ends it."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.server.load import ordering
from tests.server.process import REALTIME, SCRIPTED, Server, connect, eventually
from tests.support import checked, load_case
from ulsched.server.settings import EXIT_S, GRACE_S

SHORT_GRACE_S = 0.5
#: For a busy machine to reap the process.
SLACK_S = 5


def shut_down_under_watchers(number):
    with Server(*(REALTIME if number % 5 == 0 else ())) as server, ExitStack() as stack:
        targets = [server.target, server.realtime_target or server.target] * 6
        channels = [stack.enter_context(connect(target)) for target in targets]
        request = health_pb2.HealthCheckRequest()
        watches = [health_pb2_grpc.HealthStub(channel).Watch(request) for channel in channels * 3]
        assert {next(watch).status for watch in watches} == {health_pb2.HealthCheckResponse.SERVING}
        server.process.terminate()
        # They hang up just as the others are being told.
        next(watches[0])
        for channel in channels[2:]:
            channel.close()
        return server.process.wait(GRACE_S / 2)


def test_ten_shutdowns_under_watchers_end_in_time():
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(shut_down_under_watchers, range(10))) == [0] * 10


def frozen_grpcio(workers):
    with Server("--workers", workers, **SCRIPTED, SCRIPTED_GRACE_S=str(SHORT_GRACE_S)) as server:
        assert server.healthz() == "SERVING"
        checked(ordering("freeze"), server.stub.Schedule(ordering("freeze")))
        assert server.healthz() == "503 NOT_SERVING"
        assert_ends(server)


def frozen_realtime_worker():
    with Server(*REALTIME, **SCRIPTED, SCRIPTED_GRACE_S=str(SHORT_GRACE_S)) as server:
        assert server.healthz() == "SERVING"
        os.kill(*server.worker_pids(), signal.SIGSTOP)
        assert server.healthz() == "503 NOT_SERVING"
        assert_ends(server)


def assert_ends(server):
    server.process.terminate()
    server.process.wait(SHORT_GRACE_S + EXIT_S + SLACK_S)
    # Every worker shares this pipe, so it ends only when they all have.
    assert server.process.stdout.read() == ""


def test_a_frozen_worker_of_any_kind_fails_healthz_and_cannot_hold_off_sigterm():
    # Side by side, as each spends its time waiting.
    with ThreadPoolExecutor(3) as pool:
        trials = [pool.submit(frozen_grpcio, workers) for workers in (1, 2)]
        trials.append(pool.submit(frozen_realtime_worker))
    for trial in trials:
        trial.result()


def assert_replaced(server, pid):
    def is_serving_again():
        metrics = server.metrics()
        return (
            metrics("ulsched_worker_restarts_total")
            == metrics("ulsched_realtime_workers_serving")
            == 1
        )

    eventually(is_serving_again, 120)
    assert pid not in server.worker_pids()
    assert "killing a frozen worker" in server.stderr()
    good = load_case("paper-00")
    checked(good, server.on("realtime").stub.Schedule(good, timeout=30))


def stopped_worker(_):
    with Server(*REALTIME) as server:
        (pid,) = server.worker_pids()
        os.kill(pid, signal.SIGSTOP)
        assert_replaced(server, pid)


def endless_request(flag):
    with Server(*REALTIME, **SCRIPTED, SCRIPTED_LONGEST_S="1") as server:
        (pid,) = server.worker_pids()
        call = server.on("realtime").stub.Schedule.future(ordering(f"spin {flag.parent}"))
        assert_replaced(server, pid)
        assert call.code().name == "UNAVAILABLE"


def long_request(flag):
    with Server(*REALTIME, **SCRIPTED) as server:
        flag.touch()
        request = ordering(f"spin {flag}")
        call = server.on("realtime").stub.Schedule.future(request)
        time.sleep(7)  # Longer than a stopped worker is given.
        flag.unlink()
        checked(request, call.result())
        assert server.metrics()("ulsched_worker_restarts_total") == 0


def test_a_frozen_worker_is_replaced_and_one_on_a_long_request_is_not(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        trials = (stopped_worker, endless_request, long_request)
        list(pool.map(lambda trial: trial(tmp_path / "flag"), trials))
