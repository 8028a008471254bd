"""One run: requests leave on an absolute schedule, whatever the server does."""

import gc
import itertools
import time
from collections.abc import Callable, Sequence

import grpc

from ulsched.model.limits import MAX_MESSAGE_BYTES, MAX_STREAM_REQUESTS
from ulsched_client.load.plan import Plan, Source
from ulsched_client.load.streams import StreamLane
from ulsched_client.load.tally import NOT_SENT, Batch, Tally
from ulsched_client.load.unary import UnaryLane

#: Called often, with the share of the run that is done. It must be quick.
Progress = Callable[[float, Tally], None]

_SPIN_NS = 150_000  # A sleep overshoots by about this much.
_LEAD_NS = 2_000_000


def run(
    plan: Plan, sources: Sequence[Source], channels: Sequence[grpc.Channel], progress: Progress
) -> Tally:
    tally = Tally(plan)
    kind = StreamLane if plan.stream else UnaryLane
    payloads = [kind.payload(source.request) for source in sources]
    lanes = [kind(channel, payloads, tally) for channel in channels]
    sizes = _batch_sizes(plan, len(lanes), max(map(len, payloads)))
    turns = itertools.cycle(lanes)
    order = itertools.cycle(range(len(sources)))
    gc.collect()
    gc.freeze()  # Keeps the collector's pauses short.
    tally.start_ns = time.monotonic_ns() + _LEAD_NS + round(plan.warm_up_ticks * plan.tick_ns)
    for tick in range(-plan.warm_up_ticks, plan.ticks):
        due_ns = tally.start_ns + round(tick * plan.tick_ns)
        _wait_until(due_ns)
        for position, size in enumerate(sizes):
            now_ns = time.monotonic_ns()
            if now_ns - due_ns > 1e9 * plan.timeout_s:
                unsent = sum(sizes[position:])
                tally.failed(due_ns, unsent, NOT_SENT, "the load tool fell a whole timeout behind")
                break
            batch = Batch(due_ns, list(itertools.islice(order, size)))
            tally.sent(batch, now_ns)
            next(turns).send(batch)
        progress(max(0, tick + 1) / plan.ticks, tally)
    for lane in lanes:
        lane.finish()
    gc.unfreeze()
    return tally


def _batch_sizes(plan: Plan, num_lanes: int, largest_bytes: int) -> list[int]:
    """How one tick's requests are split into calls or messages."""
    if not plan.stream:
        return [1] * plan.cells
    most = max(1, min(MAX_STREAM_REQUESTS, MAX_MESSAGE_BYTES // largest_bytes))
    count = max(min(num_lanes, plan.cells), -(-plan.cells // most))
    return [len(range(index, plan.cells, count)) for index in range(count)]


def _wait_until(due_ns: int) -> None:
    while (left_ns := due_ns - time.monotonic_ns()) > 0:
        # Spinning on sleep(0) lets go of the GIL, which the threads that time the answers need.
        time.sleep(max(0, left_ns - _SPIN_NS) / 1e9)
