"""One run: requests leave on an absolute schedule, whatever the server does."""

import gc
import itertools
import threading
import time
from collections.abc import Callable, Sequence

from ulsched.model.limits import MAX_MESSAGE_BYTES, MAX_STREAM_REQUESTS
from ulsched_client.load.plan import Plan
from ulsched_client.load.sources import Source
from ulsched_client.load.streams import StreamLane
from ulsched_client.load.tally import NOT_SENT, Batch, Tally
from ulsched_client.load.unary import UnaryLane
from ulsched_client.rpc.polling.channel import POLL_NS, SLEEP_S, Channel
from ulsched_client.rpc.polling.connection import Poller

#: Called often, with the share of the run that is done. It must be quick.
Progress = Callable[[float, Tally], None]
Lanes = Sequence[UnaryLane | StreamLane]

_SPIN_NS = 2_000_000  # A sleep on sockets is rounded up to a millisecond, and then overshoots.
_LEAD_NS = 2_000_000


def run(
    plan: Plan,
    sources: Sequence[Source],
    channels: Sequence[Channel],
    progress: Progress,
    stop: threading.Event,
) -> Tally:
    """The channels share a poller. After `stop` nothing is sent, and what was is awaited."""
    tally, poller = Tally(plan), channels[0].poller
    kind = StreamLane if plan.stream else UnaryLane
    payloads = [kind.payload(source.serialized()) for source in sources]
    lanes = [kind(channel, payloads, tally) for channel in channels]
    sizes = _batch_sizes(plan, len(lanes), max(map(len, payloads)))
    turns = itertools.cycle(lanes)
    order = itertools.cycle(range(len(sources)))
    gc.collect()
    gc.freeze()  # Keeps the collector's pauses short.
    tally.start_ns = time.perf_counter_ns() + _LEAD_NS + round(plan.warm_up_ticks * plan.tick_ns)
    for tick in range(-plan.warm_up_ticks, plan.ticks):
        due_ns = tally.start_ns + round(tick * plan.tick_ns)
        _poll_until(due_ns, poller, lanes, stop)
        if stop.is_set():
            break
        for position, size in enumerate(sizes):
            now_ns = time.perf_counter_ns()
            if now_ns - due_ns > 1e9 * plan.timeout_s:
                unsent = sum(sizes[position:])
                tally.failed(due_ns, unsent, NOT_SENT, "the load tool fell a whole timeout behind")
                break
            batch = Batch(due_ns, list(itertools.islice(order, size)))
            next(turns).send(batch)
            tally.sent(batch, now_ns)
            poller.poll()  # An answer must not wait until the whole tick is sent.
        tally.ticks = max(0, tick + 1)
        progress(tally.ticks / plan.ticks, tally)
    _finish(poller, lanes)
    gc.unfreeze()
    return tally


def _batch_sizes(plan: Plan, num_lanes: int, largest_bytes: int) -> list[int]:
    """How one tick's requests are split into calls or messages."""
    if not plan.stream:
        return [1] * plan.cells
    most = max(1, min(MAX_STREAM_REQUESTS, MAX_MESSAGE_BYTES // largest_bytes))
    count = max(min(num_lanes, plan.cells), -(-plan.cells // most))
    return [len(range(index, plan.cells, count)) for index in range(count)]


def _poll_until(due_ns: int, poller: Poller, lanes: Lanes, stop: threading.Event) -> None:
    began_ns = time.perf_counter_ns()
    _expire(lanes)
    while (now_ns := time.perf_counter_ns()) < due_ns:
        if now_ns < began_ns + POLL_NS or now_ns > due_ns - _SPIN_NS:
            poller.poll()
        elif stop.is_set():
            return
        else:
            poller.poll(min(SLEEP_S, (due_ns - _SPIN_NS - now_ns) / 1e9))
            _expire(lanes)


def _finish(poller: Poller, lanes: Lanes) -> None:
    """Everything has a timeout, so this ends."""
    for lane in lanes:
        lane.end()
    began_ns = time.perf_counter_ns()
    while _expire(lanes):
        poller.poll(0 if time.perf_counter_ns() < began_ns + POLL_NS else SLEEP_S)


def _expire(lanes: Lanes) -> int:
    """Returns how many lanes still await something."""
    now_ns = time.perf_counter_ns()
    return sum(lane.expire(now_ns) for lane in lanes)
