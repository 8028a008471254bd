"""A gRPC caller for measuring: one thread writes a request, polls the socket and reads the reply.

grpcio's hand-overs between threads cost more than the real-time port's whole answer. This caller
speaks to either port. Read `channel.py` first. Internal: programs use `Client`.
Its times are those of `time.perf_counter_ns`, as the monotonic clock may tick in 16 ms on Windows.
"""
