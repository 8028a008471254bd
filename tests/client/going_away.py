"""An HTTP/2 server that takes only so many streams on a connection, as a proxy may."""

import socketserver
import threading
import time
from contextlib import contextmanager, suppress

import ngh2

from ulsched.v1 import scheduler_pb2 as pb

_HEADERS = [(b":status", b"200"), (b"content-type", b"application/grpc")]


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        self.http2 = ngh2.Connection(ngh2.Role.SERVER)
        self.http2.initiate_connection()
        self.unread, self.is_stream = {}, {}
        self.last_id = 0
        self.num_messages, self.is_going = 0, False
        with suppress(OSError):
            self.request.sendall(self.http2.data_to_send())
            while data := self.request.recv(1 << 16):
                self.http2.receive_data(data)
                for event in self.http2.events():
                    with suppress(ngh2.NGH2Error):  # The caller has reset that stream.
                        self.on_event(event)
                self.request.sendall(self.http2.data_to_send())

    def on_event(self, event):
        if isinstance(event, ngh2.RequestReceived) and not self.is_going:
            self.on_request(event.stream_id, dict(event.headers)[b":path"])
        elif isinstance(event, ngh2.DataReceived) and event.stream_id in self.unread:
            data = self.unread[event.stream_id] + event.data
            while len(data) >= (end := 5 + int.from_bytes(data[1:5])):
                self.on_message(event.stream_id, data[5:end])
                data = data[end:]
            self.unread[event.stream_id] = data
            if event.end_stream:
                self.http2.send_trailers(event.stream_id, [(b"grpc-status", b"0")])

    def on_request(self, stream_id, path):
        refusal = self.server.refusal(self.server.num_streams)
        self.server.num_streams += 1
        if refusal == "reset":
            self.http2.reset_stream(stream_id, ngh2.ErrorCode.REFUSED_STREAM)
        elif refusal == "goaway":
            self.go_away()
        else:
            self.last_id = stream_id
            self.unread[stream_id], self.is_stream[stream_id] = b"", path.endswith(b"Stream")
            self.http2.send_response(stream_id, _HEADERS)

    def on_message(self, stream_id, message):
        self.num_messages += 1
        if self.num_messages == self.server.messages_per_connection:
            self.go_away()
        count = 1
        reply = pb.ScheduleResponse()
        if self.is_stream[stream_id]:
            count = len(pb.ScheduleStreamRequest.FromString(message).requests)
            reply = pb.ScheduleStreamResponse(outcomes=[{"response": reply}] * count)
        self.server.answered.extend([stream_id] * count)
        self.http2.send_data(stream_id, reply.ByteSize().to_bytes(5) + reply.SerializeToString())

    def go_away(self):
        """Lets further calls cross the GOAWAY, and answers the accepted ones only after it."""
        self.is_going = True
        self.server.num_goaways += 1
        time.sleep(0.02)
        self.http2.send_goaway(last_stream_id=self.last_id)
        self.request.sendall(self.http2.data_to_send())
        time.sleep(0.02)


@contextmanager
def going_away(refusal=lambda number: None, messages_per_connection=None):
    """`refusal(n)` gives the nth stream's fate: None, "reset" or "goaway"."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler) as server:
        server.refusal, server.messages_per_connection = refusal, messages_per_connection
        server.answered, server.num_streams, server.num_goaways = [], 0, 0
        server.target = f"127.0.0.1:{server.server_address[1]}"
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
