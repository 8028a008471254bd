"""The real-time port: one thread reads a request, computes it and writes the answer.

Read `port.py` first. Bytes pass `wire.py` (the socket and TLS), `header_blocks.py` and `session.py`
(HTTP/2, by nghttp2) and `framing.py` (gRPC's messages) to a call of `calls.py`, which waits in
`turns.py`.
"""
