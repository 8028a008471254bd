"""Turns a target into ways to open a socket, as gRPC would: names, TLS and proxies."""

import os
import pkgutil
import re
import socket
import ssl
from dataclasses import dataclass
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlsplit
from urllib.request import proxy_bypass_environment  # type: ignore[attr-defined]

from ulsched_client.rpc.channels import Tls, is_local, read_pem

CONNECT_TIMEOUT_S = 5.0


@dataclass(frozen=True)
class Route:
    """One address of a target. `name` is the one that its certificate must bear."""

    family: int
    address: Any
    name: str
    context: ssl.SSLContext | None
    #: HTTP/2's `:authority`, by which a balancer may route.
    authority: str
    proxy: str | None = None

    def open(self) -> socket.socket:
        """Blocks until connected, and returns a socket that does not block. Raises OSError."""
        if self.proxy:
            tunnel = HTTPConnection(self.proxy, timeout=CONNECT_TIMEOUT_S)
            tunnel.set_tunnel(*self.address)
            tunnel.connect()
            connected = tunnel.sock
        else:
            connected = socket.socket(self.family)
        try:
            if not self.proxy:
                connected.settimeout(CONNECT_TIMEOUT_S)
                connected.connect(self.address)
            if self.family in (socket.AF_INET, socket.AF_INET6):
                connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self.context:
                connected = self.context.wrap_socket(connected, server_hostname=self.name)
        except OSError:
            connected.close()
            raise
        connected.setblocking(False)
        return connected


def routes_to(target: str, tls: Tls | None) -> list[Route]:
    """For one of `parse_targets`' targets. Raises OSError if a name does not resolve."""
    context, name = (_context(tls), tls.server_name) if tls else (None, None)
    if local := re.fullmatch(r"unix(-abstract)?:(?!\d+$)(?://)?(.*)", target):
        if not hasattr(socket, "AF_UNIX"):
            raise OSError("Python has no Unix sockets here")
        path = "\0" * bool(local[1]) + local[2]
        return [Route(socket.AF_UNIX, path, name or "localhost", context, name or "localhost")]
    if re.match(r"dns://[^/]", target):
        raise OSError("it has a name server of its own")
    routes = []
    for each in re.sub(r"^(ipv[46]:(?!\d+$)|dns:/+)", "", target).split(","):
        parts = urlsplit(f"//{each}")
        host, port = parts.hostname or "", parts.port or 443
        naming = name or host, context, name or each
        if not is_local(target) and (proxy := _proxy_for(host)):
            routes.append(Route(socket.AF_INET, (host, port), *naming, proxy))
            continue
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        addresses = {address: family for family, *_, address in found}
        routes += [Route(family, at, *naming) for at, family in addresses.items()]
    return routes


def _proxy_for(host: str) -> str | None:
    def first_set(*variables: str) -> str:
        return next(filter(None, map(os.environ.get, variables)), "")

    if proxy_bypass_environment(host, {"no": first_set("no_grpc_proxy", "no_proxy")}):
        return None
    return urlsplit(first_set("grpc_proxy", "https_proxy", "http_proxy")).netloc or None


def _context(tls: Tls) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.set_alpn_protocols(["h2"])
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if ca := tls.ca or os.environ.get("GRPC_DEFAULT_SSL_ROOTS_FILE_PATH"):
        roots = read_pem(ca)
    else:
        context.load_default_certs()
        roots = pkgutil.get_data("grpc._cython", "_credentials/roots.pem") or b""
    context.load_verify_locations(cadata=roots.decode("ascii", errors="ignore"))
    if tls.cert:
        context.load_cert_chain(tls.cert, tls.key)
    return context
