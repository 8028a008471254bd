"""A bare HTTP/2 caller, for what a stock gRPC client will not send or will not leave unread."""

import socket
from collections import defaultdict
from dataclasses import dataclass, field
from urllib.parse import unquote

import grpc
import ngh2

from tests.server.process import SCHEDULE

_CODES = {str(code.value[0]): code.name for code in grpc.StatusCode}


def framed(message, flag=0):
    return bytes([flag]) + len(message).to_bytes(4, "big") + message


def head(path=SCHEDULE, **more):
    """The headers of a call. In `more`, grpc_timeout stands for grpc-timeout."""
    fields = {":method": "POST", ":scheme": "http", ":path": path, ":authority": "localhost"}
    fields |= {"content-type": "application/grpc", "te": "trailers"}
    fields |= {name.replace("_", "-"): value for name, value in more.items()}
    return [(name.encode(), value.encode()) for name, value in fields.items()]


def dial(target):
    if target.startswith("unix:"):
        local = socket.socket(socket.AF_UNIX)
        local.settimeout(20)
        local.connect(target.removeprefix("unix:"))
        return local
    host, _, port = target.rpartition(":")
    plain = socket.create_connection((host, int(port)), timeout=20)
    plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return plain


@dataclass
class Reply:
    headers: dict = field(default_factory=dict)
    body: bytes = b""
    has_ended: bool = False

    @property
    def status(self):
        text = unquote(self.headers.get("grpc-message", ""))
        return _CODES.get(self.headers.get("grpc-status")), text

    @property
    def messages(self):
        found, rest = [], self.body
        while rest:
            end = 5 + int.from_bytes(rest[1:5], "big")
            found.append(rest[5:end])
            rest = rest[end:]
        return found


class RawCaller:
    """`h2` takes what is to be sent, and `flush` sends it."""

    def __init__(self, target, settings=None):
        self.socket = dial(target)
        any_headers = ngh2.Configuration(max_send_header_block_length=1 << 20)
        self.h2 = ngh2.Connection(ngh2.Role.CLIENT, any_headers)
        self.h2.initiate_connection(settings)
        self.replies, self.events = defaultdict(Reply), []
        self.sync()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def start(self, body, headers=None, end=True):
        stream_id = self.h2.send_request(headers or head())
        self.h2.send_data(stream_id, body, end_stream=end)
        return stream_id

    def call(self, body, headers=None):
        return self.reply(self.start(body, headers))

    def reply(self, stream_id):
        self.until(lambda: self.replies[stream_id].has_ended)
        return self.replies[stream_id]

    def sync(self):
        """Returns once the server has read all that was sent."""
        self.flush()
        self.h2.ping()
        seen = len(self.seen(ngh2.PingAcknowledged))
        self.until(lambda: len(self.seen(ngh2.PingAcknowledged)) > seen)

    def seen(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def flush(self):
        self.socket.sendall(self.h2.data_to_send())

    def until(self, condition):
        while not condition():
            self.flush()
            if not (data := self.socket.recv(1 << 20)):
                raise ConnectionResetError("the server hung up")
            self.h2.receive_data(data)
            for event in self.h2.events():
                self._note(event)

    def _note(self, event):
        if isinstance(event, ngh2.ResponseReceived | ngh2.TrailersReceived):
            reply = self.replies[event.stream_id]
            reply.headers |= {name.decode(): value.decode() for name, value in event.headers}
            reply.has_ended = getattr(event, "end_stream", True)
        elif isinstance(event, ngh2.DataReceived):
            self.replies[event.stream_id].body += event.data
        elif isinstance(event, ngh2.StreamClosed):
            self.replies[event.stream_id].has_ended = True
        else:
            self.events.append(event)
