"""Which call a path opens."""

from grpc import StatusCode

from ulsched.server.rpc import health, reflection
from ulsched.server.rpc.realtime.calls import Call, Carrier, Service
from ulsched.server.rpc.realtime.headers import Head
from ulsched.server.rpc.realtime.standard import CheckCall, ListCall, ReflectionCall, WatchCall
from ulsched.server.rpc.realtime.streaming import ScheduleStreamCall
from ulsched.server.rpc.realtime.unary import ScheduleCall
from ulsched.server.rpc.status import RequestFailedError
from ulsched.server.telemetry.series import STREAM_METHOD, UNARY_METHOD

_METHODS: dict[bytes, type[Call]] = {
    UNARY_METHOD.path.encode(): ScheduleCall,
    STREAM_METHOD.path.encode(): ScheduleStreamCall,
    f"/{health.SERVICE}/Check".encode(): CheckCall,
    f"/{health.SERVICE}/List".encode(): ListCall,
    f"/{health.SERVICE}/Watch".encode(): WatchCall,
    **{f"/{name}/{reflection.METHOD}".encode(): ReflectionCall for name in reflection.SERVICES},
}


def open_call(service: Service, carrier: Carrier, stream_id: int, head: Head) -> Call:
    """Raises RequestFailedError for a call that is not admitted."""
    if head.fields.path not in _METHODS:
        raise RequestFailedError(StatusCode.UNIMPLEMENTED, "Method not found!")
    return _METHODS[head.fields.path](service, carrier, stream_id, head)
