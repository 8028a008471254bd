"""Client library for ulsched. The names in `__all__` are its public API."""

from ulsched.builder import build_request
from ulsched.errors import InvalidRequestError
from ulsched_client.bookkeeping import Bearer, Bookkeeper, SliceShare
from ulsched_client.errors import ScheduleError
from ulsched_client.local import local_server
from ulsched_client.power import PowerControl
from ulsched_client.rpc.aio import AsyncClient, AsyncStream
from ulsched_client.rpc.channels import Tls
from ulsched_client.rpc.client import Client, Stream

__all__ = [
    "AsyncClient",
    "AsyncStream",
    "Bearer",
    "Bookkeeper",
    "Client",
    "InvalidRequestError",
    "PowerControl",
    "ScheduleError",
    "SliceShare",
    "Stream",
    "Tls",
    "build_request",
    "local_server",
]
