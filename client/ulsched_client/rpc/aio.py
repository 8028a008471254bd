"""The asyncio client."""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, Self

import grpc

from ulsched.v1 import scheduler_pb2 as pb
from ulsched_client.errors import ScheduleError, from_rpc
from ulsched_client.rpc import calls
from ulsched_client.rpc.channels import Tls, channel_opener, parse_targets
from ulsched_client.rpc.replicas import (
    EMPTY_CELL,
    PROBE_TIMEOUT_S,
    Attempts,
    Replica,
    Replicas,
    Transport,
)


class AsyncClient:
    """`Client` for asyncio, with the same arguments. Create it inside the running loop."""

    def __init__(
        self,
        target: str | Sequence[str] = "127.0.0.1:50051",
        *,
        tls: Tls | None = None,
        timeout_s: float = calls.DEFAULT_TIMEOUT_S,
        retries: int = calls.DEFAULT_RETRIES,
    ) -> None:
        targets = parse_targets(target)
        transport = Transport(channel_opener(tls, grpc.aio), _discard, _start_probe)
        self._replicas = Replicas(targets, transport, timeout_s, retries)

    async def schedule(
        self, request: pb.ScheduleRequest, *, timeout_s: float | None = None
    ) -> pb.ScheduleResponse:
        """Schedules one cell for one TTI, or raises ScheduleError."""
        attempts = Attempts(self._replicas, self._replicas.timeout_s(timeout_s))
        while True:
            try:
                return await attempts.stub.Schedule(request, timeout=attempts.remaining_s())
            except grpc.RpcError as error:
                await asyncio.sleep(attempts.pause_after(from_rpc(error)))

    def stream(self, *, timeout_s: float | None = None) -> "AsyncStream":
        """A stream to use in an `async with` block. `timeout_s` applies to each message."""
        return AsyncStream(self._replicas, self._replicas.timeout_s(timeout_s))

    async def close(self) -> None:
        for channel in self._replicas.channels():
            await channel.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


def _discard(channel: Any) -> asyncio.Future[None]:
    return asyncio.ensure_future(channel.close())


def _start_probe(stub: Any) -> asyncio.Future[Any]:
    return asyncio.ensure_future(stub.Schedule(EMPTY_CELL, timeout=PROBE_TIMEOUT_S))


class AsyncStream:
    """`Stream` for asyncio. Tasks that share one take turns."""

    def __init__(self, replicas: Replicas, timeout_s: float) -> None:
        self._replicas = replicas
        self._timeout_s = timeout_s
        self._call: Any = None
        self._replica: Replica | None = None
        self._stub: Any = None
        self._lock = asyncio.Lock()

    async def schedule(
        self, requests: Iterable[pb.ScheduleRequest]
    ) -> list[pb.ScheduleResponse | ScheduleError]:
        """A response or an error for each request, in order. Raises if the stream itself fails."""
        results = []
        async with self._lock:
            for message in calls.stream_messages(requests):
                results += calls.outcomes(await self._exchange(message))
        return results

    async def _exchange(self, message: pb.ScheduleStreamRequest) -> pb.ScheduleStreamResponse:
        attempts = Attempts(self._replicas, self._timeout_s, self._replica if self._call else None)
        while True:
            if self._call is None:
                self._replica, self._stub = attempts.replica, attempts.stub
            # Put back only after a reply: a late one must never pass for the next message's.
            call, self._call = self._call or self._stub.ScheduleStream(), None
            try:
                async with asyncio.timeout(attempts.remaining_s()):
                    reply = await _send(call, message)
                self._call = call
                return reply
            except TimeoutError:
                await asyncio.sleep(attempts.pause_after(calls.too_late(self._timeout_s)))
            except ScheduleError as error:
                await asyncio.sleep(attempts.pause_after(error))
            finally:
                if self._call is None:
                    call.cancel()

    async def close(self) -> None:
        call, self._call = self._call, None
        if call:
            with suppress(TimeoutError, grpc.RpcError):
                async with asyncio.timeout(min(self._timeout_s, 1.0)):
                    await call.done_writing()
                    await call.code()
            call.cancel()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


async def _send(call: Any, message: pb.ScheduleStreamRequest) -> pb.ScheduleStreamResponse:
    try:
        await call.write(message)
    except (asyncio.InvalidStateError, grpc.RpcError):
        # gRPC reports a write that races with the end of the stream as INTERNAL. Nothing was sent.
        if await call.code() in (grpc.StatusCode.OK, grpc.StatusCode.INTERNAL):
            raise calls.stream_ended() from None
    try:
        reply = await call.read()
    except grpc.RpcError as error:
        raise from_rpc(error) from None
    if not isinstance(reply, pb.ScheduleStreamResponse):
        raise calls.stream_ended()
    return reply
