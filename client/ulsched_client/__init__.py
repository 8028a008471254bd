"""Client library for ulsched. The names in `__all__` are its public API."""

from ulsched.builder import build_request
from ulsched.errors import InvalidRequestError
from ulsched_client.aio import AsyncClient, AsyncStream
from ulsched_client.bookkeeping import Bearer, Bookkeeper, SliceShare
from ulsched_client.channels import Tls
from ulsched_client.client import Client, Stream
from ulsched_client.errors import ScheduleError
from ulsched_client.local import local_server
from ulsched_client.power import PowerControl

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
