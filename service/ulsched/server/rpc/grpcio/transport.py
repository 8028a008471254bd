"""The gRPC server: its options, its standard services and its addresses."""

import os

import grpc

from ulsched.model.limits import MAX_MESSAGE_BYTES
from ulsched.server.addresses import Address
from ulsched.server.rpc import tls
from ulsched.server.rpc.grpcio import standard
from ulsched.server.rpc.grpcio.admission import Admission
from ulsched.server.rpc.grpcio.threads import ThreadPerCall
from ulsched.server.rpc.health import Health
from ulsched.server.rpc.status import MAX_METADATA_BYTES
from ulsched.server.settings import Settings, StartupError

MAX_CALLS_PER_CONNECTION = 8192
#: Takes under a second to shed. Past it the core cancels calls.
MAX_UNACCEPTED_CALLS = 8192
MIN_PING_INTERVAL_S = 1


def build(settings: Settings, admission: Admission, health: Health) -> grpc.Server:
    server = grpc.server(
        ThreadPerCall(),
        handlers=[admission],
        options=_options(settings),
        maximum_concurrent_rpcs=admission.limit,
    )
    standard.add_to(server, health)
    return server


def listen(
    server: grpc.Server, settings: Settings, keys: tls.Keys | None, address: Address
) -> Address:
    """Binds the port and the Unix socket, and returns the port's address."""
    credentials = tls.credentials(keys) if keys else None

    def bind(target: str) -> int:
        try:
            if credentials is None:
                return server.add_insecure_port(target)
            return server.add_secure_port(target, credentials)
        except RuntimeError:
            hint = f"; can gRPC use the kind of key in {settings.tls_key}?" if keys else ""
            raise StartupError(f"cannot listen on {target}{hint}") from None

    port = bind(str(address))
    if settings.unix_socket:
        bind(f"unix:{os.path.abspath(settings.unix_socket)}")
    return address._replace(port=port)


def _options(settings: Settings) -> list[tuple[str, int]]:
    options = {
        "grpc.so_reuseport": int(settings.workers > 1),
        "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
        # Between the two, gRPC would refuse at random.
        "grpc.max_metadata_size": MAX_METADATA_BYTES,
        "grpc.absolute_max_metadata_size": MAX_METADATA_BYTES,
        "grpc.max_concurrent_streams": MAX_CALLS_PER_CONNECTION,
        # At the defaults the core cancels part of a burst, uncounted, before we can shed it.
        "grpc.server.max_pending_requests": MAX_UNACCEPTED_CALLS,
        "grpc.server.max_pending_requests_hard_limit": MAX_UNACCEPTED_CALLS,
        # Likewise whatever has waited 30 s, as the end of a burst can on a slow machine.
        "grpc.server_max_unrequested_time_in_server": 3600,
        # Lets callers watch their connection closely without a GOAWAY for too many pings.
        "grpc.keepalive_permit_without_calls": 1,
        "grpc.http2.min_ping_interval_without_data_ms": MIN_PING_INTERVAL_S * 500,
        # Frees the streams of a caller that vanished.
        "grpc.keepalive_time_ms": 60_000,
    }
    if settings.max_connection_age_s:
        options["grpc.max_connection_age_ms"] = settings.max_connection_age_s * 1000
    return list(options.items())
