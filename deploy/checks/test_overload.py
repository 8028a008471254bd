"""At three times its capacity the server answers or sheds every call, and recovers at once."""

import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from tests.server.load import Answers, slow_request
from tests.server.process import SCHEDULE, Server, connect, health_of

OVERLOAD_S = 5


def median_latency_s(call, data):
    def timed():
        start_s = time.perf_counter()
        call(data, timeout=30)
        return time.perf_counter() - start_s

    return statistics.median(timed() for _ in range(50))


def capacity_per_s(call, data, calls=400):
    start_s = time.perf_counter()
    with ThreadPoolExecutor(8) as callers:
        list(callers.map(lambda _: call(data, timeout=30), range(calls)))
    return calls / (time.perf_counter() - start_s)


def offer(call, data, rate_per_s):
    """Open loop: each call goes out when it is due, whatever became of the last."""
    start_s, calls = time.perf_counter(), []
    for index in range(int(rate_per_s * OVERLOAD_S)):
        time.sleep(max(start_s + index / rate_per_s - time.perf_counter(), 0))
        calls.append(call.future(data, timeout=30))
    assert time.perf_counter() - start_s < OVERLOAD_S * 1.1, "the load generator fell behind"
    return calls


def test_three_times_capacity():
    # A request that is slow enough for one Python process to offer three times as many.
    request, answers = slow_request(), Answers()
    data = request.SerializeToString()
    with Server("--threads", 1) as server, connect(server.target) as probe:
        call = server.channel.unary_unary(SCHEDULE)
        normal_s, capacity = median_latency_s(call, data), capacity_per_s(call, data)
        with ThreadPoolExecutor(1) as background:
            load = background.submit(offer, call, data, 3 * capacity)
            while not load.done():
                assert health_of(probe) == "SERVING"
                assert server.metrics()("ulsched_queue_length") <= 129
                time.sleep(0.2)
        time.sleep(1)
        calls = load.result()
        assert all(each.done() for each in calls)
        after_s = median_latency_s(call, data)
        shed = server.metrics()("ulsched_shed_total")
    codes = Counter(each.code().name for each in calls)
    print(f"\ncapacity {capacity:.0f}/s, {dict(codes)}, latency after {after_s / normal_s:.2f}x")
    assert codes.keys() == {"OK", "RESOURCE_EXHAUSTED"}
    assert shed == codes["RESOURCE_EXHAUSTED"]
    assert codes["OK"] > capacity * OVERLOAD_S / 2
    assert after_s < 1.5 * normal_s
    for each in calls:
        if not each.exception():
            answers.add(data, each.result())
    answers.check()
