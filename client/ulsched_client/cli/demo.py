"""`ulsched demo`."""

import copy
import itertools
import time
from typing import Annotated, Literal

import numpy as np
import typer

import ulsched
from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.cli import options
from ulsched_client.cli.console import err, out
from ulsched_client.cli.measuring import polling_channels
from ulsched_client.load.plan import TTI_US
from ulsched_client.rpc.channels import Tls
from ulsched_client.rpc.polling.call import framed
from ulsched_client.rpc.polling.channel import Channel
from ulsched_client.scenarios import generate
from ulsched_client.show import layout
from ulsched_client.show.terminal import render

_WARM_UP_CALLS = 50
_TIMED_CALLS = 300
_FAMILY = {"lte": "10mhz", "nr": "nr-100mhz"}
#: Leaves the rest of a TTI to the transport.
_BUDGET_SHARE = 0.6


@options.with_tls
def demo(
    seed: Annotated[int, typer.Option(min=0, help="Picks the users and their channels.")] = 1,
    time_budget_us: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=2**32 - 1,
            help="The scheduler's time for a request (default 600). For NR, 300. 0: none.",
        ),
    ] = None,
    radio: Annotated[
        Literal["lte", "nr"],
        typer.Option(case_sensitive=False, help="10 MHz of LTE, or 100 of NR."),
    ] = "lte",
    target: options.Target = None,
    tls: Tls | None = None,
) -> None:
    """Schedule a generated cell through a server's real-time port, and time it."""
    if time_budget_us is None:
        time_budget_us = round(_BUDGET_SHARE * TTI_US[radio])
    unlimited = generate(_FAMILY[radio], seed)
    request = copy.deepcopy(unlimited)
    request.options.time_budget_us = time_budget_us
    if target is None:
        err.print("Starting a local server. Its first start compiles the kernels.", style="dim")
    with polling_channels(target, tls) as channels:
        round_trip_us, responses = _time_calls(channels, request)
        reply = channels[0].schedule(framed(unlimited.SerializeToString()))
    unhurried = pb.ScheduleResponse.FromString(reply)
    compute_us = [each.stats.compute_us for each in responses]
    # Under a budget the answers differ. Show a typical one, not the best or a cold first.
    response = sorted(responses, key=lambda each: each.weighted_bits)[len(responses) // 2]
    shown = copy.deepcopy(response)
    if time_budget_us:  # A bound from a search that was cut short is mostly slack.
        shown.ClearField("upper_bound")
    out.print(render(request, shown))
    violations = [
        *ulsched.check(request, response).violations,
        *ulsched.check(unlimited, unhurried).violations,
    ]
    for violation in violations:
        out.print(f"violation: {violation}", style="red")
    if violations:
        raise typer.Exit(1)
    out.print("The independent checker accepts the schedule.")
    budget = f" with a budget of {time_budget_us:,} us" if time_budget_us else ""
    tti = f"a {'slot' if radio == 'nr' else 'TTI'} is {TTI_US[radio]:,} us"
    out.print(f"\nLatency over {_TIMED_CALLS} calls{budget} ({tti})", style="bold")
    for name, times_us in ("gRPC round trip", round_trip_us), ("of it, compute", compute_us):
        median, tail = np.percentile(times_us, [50, 99])
        out.print(f"  {name:<16} median {median:>6,.0f} us   p99 {tail:>6,.0f} us")
    if time_budget_us:
        loss = 1 - response.weighted_bits / unhurried.weighted_bits
        # With no limit the work is fixed, and a fast core can do more than that in the budget.
        cost = f"{loss:.1%} of that" if loss >= 0 else f"nothing: it found {-loss:.1%} more"
        out.print(f"\nWith no time limit: {layout.value(unhurried)}", soft_wrap=True)
        out.print(f"The budget of {time_budget_us:,} us cost {cost}.", style="bold")


def _time_calls(
    channels: list[Channel], request: pb.ScheduleRequest
) -> tuple[list[float], list[pb.ScheduleResponse]]:
    message = framed(request.SerializeToString())
    round_trip_us, responses = [], []
    for channel in itertools.islice(itertools.cycle(channels), _WARM_UP_CALLS + _TIMED_CALLS):
        started_ns = time.perf_counter_ns()
        reply = channel.schedule(message)
        round_trip_us.append((time.perf_counter_ns() - started_ns) / 1000)
        responses.append(pb.ScheduleResponse.FromString(reply))
    return round_trip_us[_WARM_UP_CALLS:], responses[_WARM_UP_CALLS:]
