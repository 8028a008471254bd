"""Every metric, and the slot of a worker's totals in which each of its series is counted."""

import platform
from functools import cache
from typing import NamedTuple

from grpc import StatusCode

from ulsched.model.report import NUM_STAGES, Report
from ulsched.server.settings import version
from ulsched.v1 import scheduler_pb2

SERVICE = scheduler_pb2.DESCRIPTOR.services_by_name["SchedulerService"].full_name
UNARY = ("unary", SERVICE, "Schedule")
STREAM = ("bidi_stream", SERVICE, "ScheduleStream")

#: In Go's spelling, which existing dashboards expect.
CODE_NAMES = {
    StatusCode.OK: "OK",
    StatusCode.CANCELLED: "Canceled",
    StatusCode.INVALID_ARGUMENT: "InvalidArgument",
    StatusCode.DEADLINE_EXCEEDED: "DeadlineExceeded",
    StatusCode.RESOURCE_EXHAUSTED: "ResourceExhausted",
    StatusCode.INTERNAL: "Internal",
    StatusCode.UNAVAILABLE: "Unavailable",
}
ENGINE_STAGES = [Report(column).name.removesuffix("_NS").lower() for column in range(NUM_STAGES)]
REASON_NAMES = {
    number: name.removeprefix("REASON_").lower()
    for name, number in scheduler_pb2.Reason.items()
    if number
}

TTI_S = 1e-3
SECONDS = (25e-6, 5e-5, 1e-4, 25e-5, 5e-4, 75e-5, TTI_S, 2e-3, 4e-3, 0.01, 0.025, 0.1, 0.5, 2.5)
_GAPS = (0.001, 0.0025, 0.005, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.5)


class Metric(NamedTuple):
    name: str
    kind: str
    help: str
    labels: tuple[str, ...] = ()
    #: The label values of every series. All are exported from the start, so that `rate` sees
    #: their first increase.
    series: tuple[tuple[str, ...], ...] = ((),)
    edges: tuple[float, ...] = ()

    @property
    def width(self) -> int:
        """The slots of one series. A histogram has one for each bucket, then its sum."""
        return len(self.edges) + 2 if self.edges else 1


def _counter(name: str, text: str, label: str, *values: str) -> Metric:
    return Metric(name, "counter", text, (label,), tuple((value,) for value in values))


_GRPC = ("grpc_type", "grpc_service", "grpc_method")
_BOTH = (UNARY, STREAM)

STARTED = Metric("grpc_server_started_total", "counter", "Calls started.", _GRPC, _BOTH)
HANDLED = Metric(
    "grpc_server_handled_total",
    "counter",
    "Calls ended, by status.",
    (*_GRPC, "grpc_code"),
    tuple((*method, code) for method in _BOTH for code in CODE_NAMES.values()),
)
RECEIVED = Metric("grpc_server_msg_received_total", "counter", "Messages received.", _GRPC, _BOTH)
SENT = Metric("grpc_server_msg_sent_total", "counter", "Messages sent.", _GRPC, _BOTH)
HANDLING = Metric(
    "grpc_server_handling_seconds", "histogram", "Life of admitted calls.", _GRPC, _BOTH, SECONDS
)
REQUESTS = _counter(
    "ulsched_requests_total", "Requests, unary or streamed.", "code", *CODE_NAMES.values()
)
LATENCY = Metric(
    "ulsched_request_seconds", "histogram", "Time to answer a scheduled request.", edges=SECONDS
)
LATE = Metric("ulsched_requests_over_1ms_total", "counter", "Requests scheduled in over a TTI.")
STAGE = Metric(
    "ulsched_stage_seconds",
    "histogram",
    "Time in each stage that a request ran.",
    ("stage",),
    tuple((stage,) for stage in ("queue", *ENGINE_STAGES)),
    SECONDS,
)
SHED = _counter(
    "ulsched_shed_total",
    "Requests and streams refused for overload.",
    "reason",
    *("queue_full", "queue_timeout", "too_many_streams", "too_many_connections", "memory"),
)
GRANTS = _counter("ulsched_grants_total", "Grants given.", "kind", "new", "retransmission")
RBS_USED = Metric("ulsched_rbs_used_total", "counter", "Resource blocks granted.")
RBS_AVAILABLE = Metric("ulsched_rbs_available_total", "counter", "Resource blocks on offer.")
CCES_USED = Metric("ulsched_cces_used_total", "counter", "CCEs taken by grants.")
CCES_AVAILABLE = Metric("ulsched_cces_available_total", "counter", "CCEs on offer.")
UNSCHEDULED = _counter(
    "ulsched_unscheduled_users_total", "Users without a grant.", "reason", *REASON_NAMES.values()
)
CUT_SHORT = Metric("ulsched_cut_short_total", "counter", "Searches cut by a budget or deadline.")
GAP = Metric("ulsched_optimality_gap", "histogram", "1 - weighted_bits / upper_bound.", edges=_GAPS)
FULL_SEARCH_GAP = Metric(
    "ulsched_full_search_gap", "histogram", "The gap of searches not cut short.", edges=_GAPS
)
QUEUE_LENGTH = Metric("ulsched_queue_length", "gauge", "Requests admitted but not yet computing.")
OPEN_STREAMS = Metric("ulsched_open_streams", "gauge", "Open streams.")
SERVING = Metric("ulsched_workers_serving", "gauge", "Workers whose health is SERVING.")
REALTIME_SERVING = Metric(
    "ulsched_realtime_workers_serving", "gauge", "Real-time workers whose health is SERVING."
)
REALTIME_WORKERS = Metric("ulsched_realtime_workers", "gauge", "Real-time workers asked for.")
CAPTURED = Metric("ulsched_captured_total", "counter", "Requests saved to --capture-dir.")
BUILD = Metric(
    "ulsched_build_info",
    "gauge",
    "Always 1. The labels name the build.",
    ("version", "python"),
    ((version(), platform.python_version()),),
)
RESTARTS = Metric("ulsched_worker_restarts_total", "counter", "Dead or frozen workers replaced.")
CPU = Metric("process_cpu_seconds_total", "counter", "CPU time of the workers.")
MEMORY = Metric("process_resident_memory_bytes", "gauge", "Resident memory of the workers.")

METRICS = (
    *(STARTED, HANDLED, RECEIVED, SENT, HANDLING),
    *(REQUESTS, LATENCY, LATE, STAGE, SHED),
    *(GRANTS, RBS_USED, RBS_AVAILABLE, CCES_USED, CCES_AVAILABLE, UNSCHEDULED, CUT_SHORT, GAP),
    *(QUEUE_LENGTH, OPEN_STREAMS, SERVING, REALTIME_SERVING, RESTARTS, CAPTURED, BUILD),
    *(FULL_SEARCH_GAP, REALTIME_WORKERS, CPU, MEMORY),
)


_OWNERS = [
    (metric, labels) for metric in METRICS for labels in metric.series for _ in range(metric.width)
]
NUM_SLOTS = len(_OWNERS)
GAUGE_SLOTS = {index for index, (metric, _) in enumerate(_OWNERS) if metric.kind == "gauge"}


@cache
def slot(metric: Metric, *labels: str) -> int:
    """The first slot of a series."""
    return _OWNERS.index((metric, labels))


class Method:
    """The slots of one method's standard gRPC series."""

    def __init__(self, labels: tuple[str, ...]) -> None:
        self.path = f"/{labels[1]}/{labels[2]}"
        self.started = slot(STARTED, *labels)
        self.received = slot(RECEIVED, *labels)
        self.sent = slot(SENT, *labels)
        self.handling = slot(HANDLING, *labels)
        self.handled = {code: slot(HANDLED, *labels, name) for code, name in CODE_NAMES.items()}


UNARY_METHOD = Method(UNARY)
STREAM_METHOD = Method(STREAM)
REQUEST_SLOTS = {code: slot(REQUESTS, name) for code, name in CODE_NAMES.items()}
