"""A gRPC server on a real socket that misbehaves on cue, as the real one cannot be made to."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc

from ulsched.v1 import scheduler_pb2 as pb
from ulsched.v1 import scheduler_pb2_grpc
from ulsched_client import build_request

#: Ends a stream with OK and no reply, as a draining server does.
END = object()
#: Answers with a grant for a user that is not in the request.
ILLEGAL = object()


def idle_cell(tti=0):
    """A request without users, to which an empty schedule is the right answer."""
    return build_request(num_rbs=6, tti=tti)


class Scripted(scheduler_pb2_grpc.SchedulerServiceServicer):
    """`script(n)` gives the nth message's fate: None, seconds of delay, a code, END or ILLEGAL."""

    def __init__(self, script):
        self.script = script
        self.messages = []

    def _answer(self, requests, context):
        self.messages.append(requests)
        fate = self.script(len(self.messages) - 1)
        if fate is END:
            return None
        if isinstance(fate, grpc.StatusCode):
            context.abort(fate, "as scripted")
        if isinstance(fate, float):
            time.sleep(fate)
        grants = [pb.Grant(rnti=9)] * (fate is ILLEGAL)
        return [pb.ScheduleResponse(cell_id=r.cell_id, tti=r.tti, grants=grants) for r in requests]

    def Schedule(self, request, context):
        return self._answer([request], context)[0]

    def ScheduleStream(self, messages, context):
        for message in messages:
            if (responses := self._answer(message.requests, context)) is None:
                return
            yield pb.ScheduleStreamResponse(outcomes=[{"response": each} for each in responses])


@contextmanager
def scripted(script=None, *, threads=4):
    """`script` is a function, or a mapping from a message's number to its fate."""
    servicer = Scripted(script if callable(script) else (script or {}).get)
    server = grpc.server(ThreadPoolExecutor(threads))
    scheduler_pb2_grpc.add_SchedulerServiceServicer_to_server(servicer, server)
    servicer.target = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    try:
        yield servicer
    finally:
        server.stop(0).wait()
