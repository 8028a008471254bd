"""How a request or a call fails."""

from grpc import StatusCode

#: gRPC turns a status over about 8 KB into RESOURCE_EXHAUSTED, and escapes a byte to three.
MAX_STATUS_BYTES = 2000
#: Of a call's headers, on either port.
MAX_METADATA_BYTES = 16 * 1024

NO_MESSAGE = "request: no message, expected one ScheduleRequest within the size limit"
#: By the `reason` of `ulsched_shed_total`.
OVERLOADED = {
    "queue_full": "overloaded: the queue is full; retry on another replica or send less",
    "queue_timeout": (
        "overloaded: waited too long in the queue; retry on another replica or send less"
    ),
    "too_many_streams": "overloaded: too many open streams",
    "memory": "overloaded: this connection's calls hold too much memory; send less at a time",
}


class RequestFailedError(Exception):
    def __init__(self, code: StatusCode, text: str) -> None:
        self.code = code
        self.text = text.encode(errors="replace")[:MAX_STATUS_BYTES].decode(errors="ignore")


def warming() -> RequestFailedError:
    text = "starting: the kernels are not warm yet; retry when health is SERVING"
    return RequestFailedError(StatusCode.UNAVAILABLE, text)
