"""Every process of a `SCRIPTED` server runs this first.

The server and its engines are the real ones, except for a request whose cell_id is an order.
"""

import gc
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from google.protobuf.message import DecodeError

from ulsched.engine import Engine
from ulsched.errors import InvalidRequestError
from ulsched.server import settings
from ulsched.server.process import pulse
from ulsched.v1.scheduler_pb2 import ScheduleRequest

settings.GRACE_S = float(os.environ.get("SCRIPTED_GRACE_S", settings.GRACE_S))
pulse.LONGEST_REQUEST_S = float(os.environ.get("SCRIPTED_LONGEST_S", pulse.LONGEST_REQUEST_S))

SLOWNESS = int(os.environ.get("SCRIPTED_SLOWNESS", 0))


def slow_down(*_):
    """As on a slow machine, each call of a function takes longer. Loading the kernels does not."""
    is_warming = threading.current_thread().name == "warm"
    sys.setprofile(None if is_warming else lambda *_: sum(range(SLOWNESS)))


if SLOWNESS:
    threading.setprofile(slow_down)


def freeze_grpcio():
    """Its polling thread stops for good at the next call, with the server's lock held."""
    import grpc._server

    grpc._server._handle_call = lambda *_: threading.Event().wait()


def obey(order, path, deadline_ns):
    if order == "crash":
        raise IndexError("secret detail")
    if order == "threads":
        raise InvalidRequestError(" ".join(thread.name for thread in threading.enumerate()))
    if order == "garbage":
        raise InvalidRequestError(str(gc.collect()))
    if order == "hold":
        Path(path).touch()
        while os.path.exists(path):
            time.sleep(0.005)
    if order == "spin":
        while os.path.exists(path):
            pass
    if order == "dawdle":
        time.sleep(max(deadline_ns - time.monotonic_ns(), 0) / 1e9)
    if order == "freeze":
        freeze_grpcio()


def schedule(self, data, started_ns=0, deadline_ns=0, real=Engine.schedule):
    with suppress(DecodeError):
        order, _, path = ScheduleRequest.FromString(data).cell_id.partition(" ")
        obey(order, path, deadline_ns)
    return real(self, data, started_ns, deadline_ns)


Engine.schedule = schedule
