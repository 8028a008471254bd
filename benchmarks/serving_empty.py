"""The yardstick: a plain Python gRPC server that reads a call's bytes and does nothing."""

import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc


@contextmanager
def empty_server() -> Iterator[str]:
    """Yields its target. It runs in a process of its own, until its input closes."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-m", __name__], text=True, **pipes) as process:
        yield process.stdout.readline().strip()


if __name__ == "__main__":
    methods = {"Schedule": grpc.unary_unary_rpc_method_handler(lambda request, context: b"")}
    handler = grpc.method_handlers_generic_handler("ulsched.v1.SchedulerService", methods)
    server = grpc.server(ThreadPoolExecutor(2), [handler])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"127.0.0.1:{port}", flush=True)
    sys.stdin.read()
    server.stop(0)
