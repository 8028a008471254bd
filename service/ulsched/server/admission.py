"""Decides, on gRPC's polling thread, whether a new call gets a thread or a quick refusal."""

from collections.abc import Callable
from typing import Any

import grpc
from grpc import StatusCode

from ulsched.server import series, streaming, unary
from ulsched.server.recorder import Recorder
from ulsched.server.scheduling import QUEUE_FULL, Scheduling
from ulsched.server.settings import Settings
from ulsched.server.threads import Inline

_UNARY_PATH = f"/{series.SERVICE}/Schedule"
_STREAM_PATH = f"/{series.SERVICE}/ScheduleStream"
_WARMING = "starting: the kernels are not warm yet; retry when health is SERVING"


class _Refusal:
    """Fails a call without a thread and without reading it: shedding must cost less than work."""

    experimental_thread_pool = Inline()

    def __init__(self, code: StatusCode, text: str, count: Callable, *keys: series.Key) -> None:
        self._code, self._text, self._count, self._keys = code, text, count, keys

    def __call__(self, _: Any, context: grpc.ServicerContext) -> Any:
        for name in self._keys:
            self._count(name)
        context.abort(self._code, self._text)


class Admission(grpc.GenericRpcHandler):
    """No handler has a serializer: the engine takes bytes and returns bytes."""

    def __init__(self, settings: Settings, scheduling: Scheduling, recorder: Recorder) -> None:
        self.is_warm = False
        self.unary = unary.UnaryMethod(scheduling, recorder)
        self.streams = streaming.StreamMethod(scheduling, recorder)
        self._recorder = recorder
        self._max_calls = settings.threads + settings.max_queue
        self._max_streams = settings.max_streams

        self._serve_call = grpc.stream_unary_rpc_method_handler(self.unary)
        self._serve_stream = grpc.stream_stream_rpc_method_handler(self.streams)
        self._cold_call = self._refusal(unary.KEYS, _WARMING)
        self._cold_stream = self._refusal(streaming.KEYS, _WARMING)
        self._shed_call = self._refusal(unary.KEYS, QUEUE_FULL, "queue_full")
        too_many = f"overloaded: {settings.max_streams} streams are open, the limit"
        self._shed_stream = self._refusal(streaming.KEYS, too_many, "too_many_streams")

    def service(self, details: grpc.HandlerCallDetails) -> "grpc.RpcMethodHandler | None":
        if details.method == _UNARY_PATH:
            self.unary.intake.arrivals += 1
            if not self.is_warm:
                return self._cold_call
            if self.unary.threads.busy < self._max_calls:
                return self._serve_call
            self.unary.intake.has_shed = True
            return self._shed_call
        if details.method == _STREAM_PATH:
            if not self.is_warm:
                return self._cold_stream
            is_full = self.streams.threads.busy >= self._max_streams
            return self._shed_stream if is_full else self._serve_stream
        return None

    def _refusal(
        self, method: series.MethodKeys, text: str, shed_reason: str | None = None
    ) -> "grpc.RpcMethodHandler":
        code = StatusCode.RESOURCE_EXHAUSTED if shed_reason else StatusCode.UNAVAILABLE
        keys = [method.started, method.handled[code]]
        if shed_reason:
            keys.append(series.key(series.SHED, shed_reason))
        if method is unary.KEYS:
            keys.append(series.REQUEST_KEYS[code])
        refusal = _Refusal(code, text, self._recorder.count, *keys)
        return grpc.stream_unary_rpc_method_handler(refusal)
