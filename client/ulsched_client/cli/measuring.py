"""Connects the commands that time a server."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

import grpc

from ulsched_client.cli import options
from ulsched_client.cli.console import err
from ulsched_client.errors import ScheduleError
from ulsched_client.rpc.channels import Tls, parse_targets
from ulsched_client.rpc.client import Client
from ulsched_client.rpc.polling.channel import Channel
from ulsched_client.rpc.polling.connection import Poller
from ulsched_client.rpc.polling.fallback import GrpcioChannel
from ulsched_client.rpc.replicas import EMPTY_CELL
from ulsched_client.text import printable


@contextmanager
def polling_channels(
    target: str | None, tls: Tls | None, count: int = 1
) -> Iterator[list[Channel]]:
    """So many to each target, or to the real-time port of a local server."""
    with options.serving(target, tls, realtime=True) as address, closing(Poller()) as poller:
        with options.as_command_error():
            targets = parse_targets(address)
            for each in targets:
                _prove_scheduler(each, tls)
        by_target = [_connect(each, tls, poller, count) for each in targets]
        yield [channel for turn in zip(*by_target, strict=True) for channel in turn]


def _connect(target: str, tls: Tls | None, poller: Poller, count: int) -> list[Channel]:
    try:
        return [Channel(target, tls, poller) for _ in range(count)]
    except ScheduleError as error:
        note = f"Calling {target} through grpcio, which adds latency: {error.message}"
        err.print(printable(note), style="yellow", soft_wrap=True)
        return [GrpcioChannel(target, tls, poller) for _ in range(count)]


def _prove_scheduler(target: str, tls: Tls | None) -> None:
    """Through the library, so that a wrong target gets the same advice from every command."""
    with Client(target, tls=tls, retries=0) as client:
        try:
            client.schedule(EMPTY_CELL)
        except ScheduleError as error:
            if error.code != grpc.StatusCode.RESOURCE_EXHAUSTED:
                raise
