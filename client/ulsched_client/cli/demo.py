"""`ulsched demo`."""

import time
from typing import Annotated

import numpy as np
import typer

import ulsched
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.cli import options
from ulsched_client.cli.console import err, out
from ulsched_client.client import Client
from ulsched_client.scenarios import generate
from ulsched_client.show.terminal import render

_WARM_UP_CALLS = 50
_TIMED_CALLS = 300


def demo(
    seed: Annotated[int, typer.Option(min=0, help="Picks the users and their channels.")] = 1,
    target: options.Target = None,
    use_tls: options.UseTls = False,
    tls_ca: options.TlsCa = None,
    tls_cert: options.TlsCert = None,
    tls_key: options.TlsKey = None,
    tls_server_name: options.TlsServerName = None,
) -> None:
    """Schedule a generated 10 MHz cell through a real server, and time it."""
    request = generate("10mhz", seed)
    tls = options.tls_from(use_tls, tls_ca, tls_cert, tls_key, tls_server_name)
    if target is None:
        err.print("Starting a local server. Its first start compiles the kernels.", style="dim")
    with options.connect(target, tls) as client:
        response = client.schedule(request)
        out.print(render(request, response))
        round_trip_us, compute_us = _time_calls(client, request)
    violations = ulsched.check(request, response).violations
    for violation in violations:
        out.print(f"violation: {violation}", style="red")
    if violations:
        raise typer.Exit(1)
    out.print("The independent checker accepts the schedule.")
    out.print(f"\nLatency over {_TIMED_CALLS} calls (a TTI is 1,000 us)", style="bold")
    for name, times_us in ("gRPC round trip", round_trip_us), ("of it, compute", compute_us):
        median, tail = np.percentile(times_us, [50, 99])
        out.print(f"  {name:<16} median {median:>6,.0f} us   p99 {tail:>6,.0f} us")


def _time_calls(client: Client, request: pb.ScheduleRequest) -> tuple[list[float], list[float]]:
    round_trip_us: list[float] = []
    compute_us: list[float] = []
    for _ in range(_WARM_UP_CALLS + _TIMED_CALLS):
        started_ns = time.perf_counter_ns()
        response = client.schedule(request)
        round_trip_us.append((time.perf_counter_ns() - started_ns) / 1000)
        compute_us.append(response.stats.compute_us)
    return round_trip_us[_WARM_UP_CALLS:], compute_us[_WARM_UP_CALLS:]
