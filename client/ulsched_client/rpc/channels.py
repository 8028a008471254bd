"""Opens gRPC channels: targets, TLS, balancing and proxies."""

import ipaddress
import json
import re
import ssl
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import grpc

from ulsched.model.limits import MAX_MESSAGE_BYTES

_RESOLVER = re.compile(r"(unix|unix-abstract|ipv4|ipv6):(?!\d+$)|dns:/")
_HOST_PORT = re.compile(r"(\[[^\]]+\]|[^\s:/,]+):(\d{1,5})")
_ONE_ADDRESS = re.compile(r"unix(-abstract)?:.*|(localhost|[\d.]+|\[[^\]]+\]):\d+")


@dataclass(frozen=True)
class Tls:
    """PEM files. Without `ca`, gRPC's public roots are trusted; `cert` and `key` make it mutual."""

    ca: str | PathLike[str] | None = None
    cert: str | PathLike[str] | None = None
    key: str | PathLike[str] | None = None
    #: The name in the server's certificate, if the target is another name or an address.
    server_name: str | None = None


def parse_targets(target: str | Sequence[str]) -> list[str]:
    """Raises ValueError for what gRPC would only report as a failed connection."""
    targets = []
    for text in [target] if isinstance(target, str) else target:
        if _RESOLVER.match(text):
            targets.append(text)
            continue
        for part in map(str.strip, text.split(",")):
            match = _HOST_PORT.fullmatch(part)
            if not match or not 0 < int(match[2]) < 65536:
                raise ValueError(f"target: {part!r}, expected HOST:PORT or unix:PATH")
            targets.append(part)
    if not targets:
        raise ValueError("target: none, expected HOST:PORT or unix:PATH")
    return targets


def is_one_server(targets: Sequence[str]) -> bool:
    """False also for a name, which may have several addresses."""
    return len(set(targets)) == 1 and bool(_ONE_ADDRESS.fullmatch(targets[0]))


def channel_opener(tls: Tls | None, api: Any = grpc) -> Callable[[str], Any]:
    """A function from one target to a new channel. `api` is `grpc` or `grpc.aio`."""
    if tls is None:
        return lambda target: api.insecure_channel(target, _options(target))
    credentials = _credentials(tls)
    naming = [("grpc.ssl_target_name_override", tls.server_name)] if tls.server_name else []
    return lambda target: api.secure_channel(target, credentials, _options(target) + naming)


def _options(target: str) -> list[tuple[str, Any]]:
    return [
        ("grpc.lb_policy_name", "round_robin"),  # Over all addresses of a DNS name.
        ("grpc.enable_http_proxy", int(not is_local(target))),
        # A connection of its own, so that channels spread over a server's workers.
        ("grpc.use_local_subchannel_pool", 1),
        # The defaults of 1 s to 2 min would ignore a restarted replica for too long.
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        # Pings only end what has no deadline. Stock servers hang up on more than one in five
        # minutes, and a real-time worker answers none while it computes.
        ("grpc.keepalive_time_ms", 360_000),
        ("grpc.keepalive_timeout_ms", 60_000),
        # A response echoes the caller's text and may pass the request's size.
        ("grpc.max_receive_message_length", 2 * MAX_MESSAGE_BYTES),
    ]


def is_local(target: str) -> bool:
    if target.startswith(("unix:", "unix-abstract:")):
        return True
    first = re.sub(r"^(ipv[46]:|dns:(//[^/]*)?/)", "", target).split(",")[0]
    host = re.sub(r":\d+$", "", first).strip("[]").lower().rstrip(".")
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")
    return address.is_loopback or address.is_unspecified


def read_pem(path: str | PathLike[str]) -> bytes:
    """Without the byte-order mark or the encoding that an editor gave it, which gRPC trips on."""
    data = Path(path).read_bytes()
    lines = data.decode(json.detect_encoding(data), errors="ignore").splitlines()
    return "".join(f"{line}\n" for line in lines).encode("ascii", errors="ignore")


def _credentials(tls: Tls) -> grpc.ChannelCredentials:
    # gRPC takes any bytes and then fails each call without saying why, so OpenSSL reads them first.
    probe = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if (tls.cert is None) != (tls.key is None):
        raise ValueError("mutual TLS needs both a certificate and its key")
    ca, key, cert = (read_pem(path) if path else None for path in (tls.ca, tls.key, tls.cert))
    try:
        if ca is not None:
            probe.load_verify_locations(cadata=ca.decode() or "empty")
    except ssl.SSLError:
        raise ValueError(f"{tls.ca}: expected a certificate in PEM form") from None
    try:
        if tls.cert:
            probe.load_cert_chain(tls.cert, tls.key, password="")
    except ssl.SSLError:
        raise ValueError(
            f"{tls.cert}, {tls.key}: expected a certificate and its unencrypted key as ASCII PEM"
        ) from None
    return grpc.ssl_channel_credentials(ca, key, cert)
