"""The errors of the library and of the commands."""

from typing import Any

import grpc

CODES = {code.value[0]: code for code in grpc.StatusCode}


class ScheduleError(Exception):
    """A request that got no schedule, with its gRPC status."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code.name}: {self.message}"


class CommandError(Exception):
    """Ends a command with one line that says what is wrong and what to do."""


def from_rpc(error: Any) -> ScheduleError:
    return ScheduleError(error.code(), error.details() or "")
