"""Which addresses this service may connect to. Account forms name any URL they like."""

import ipaddress
import socket
import ssl
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path

import anyio
import httpcore
import httpx

from connectors.kit.errors import HostRefused
from connectors.kit.transport import Sockets

Address = ipaddress.IPv4Address | ipaddress.IPv6Address
Resolver = Callable[[str, int], Awaitable[Sequence[str]]]

_NAT64 = ipaddress.ip_network("64:ff9b::/96")
_GLOBAL_UNICAST = ipaddress.ip_network("2000::/3")
# Some versions of Python call these global. The first is how an Azure machine reaches its host.
_SPECIAL = [
    ipaddress.ip_network(block)
    for block in ("168.63.129.16/32", "192.0.0.0/24", "192.88.99.0/24", "2001::/23", "3fff::/20")
]
_CERTIFICATE_REQUEST = (22, 13)

certificate_asked: ContextVar[bool] = ContextVar("certificate_asked", default=False)
"""Set in the task whose TLS handshake met a request for a client certificate."""


class HostPolicy:
    """With no entries: any public address. With entries: those hosts and networks only, private or not."""

    def __init__(self, entries: Iterable[str] = ()) -> None:
        self._names: set[str] = set()
        self._networks: list[ipaddress.IPv4Network | ipaddress.IPv6Network] = []
        for entry in entries:
            try:
                self._networks.append(ipaddress.ip_network(entry.strip("[]"), strict=False))
            except ValueError:
                self._names.add(_host_name(entry))

    def permits(self, host: str, address: str) -> bool:
        ip = ipaddress.ip_address(address)
        if isinstance(ip, ipaddress.IPv6Address) and ip.ipv4_mapped:
            ip = ip.ipv4_mapped
        if self._names or self._networks:
            return host.lower().rstrip(".") in self._names or any(ip in net for net in self._networks)
        return _is_public(ip)


def _host_name(entry: str) -> str:
    try:
        name = entry.rstrip(".").encode("idna").decode().lower()
    except UnicodeError:
        name = ""
    if not name.replace("-", "").replace(".", "").replace("_", "").isalnum():
        raise ValueError(f"{entry!r} is neither a host name nor a CIDR. Leave out scheme, port and path")
    return name


def _is_public(ip: Address) -> bool:
    if isinstance(ip, ipaddress.IPv6Address):
        # These two forms carry an IPv4 address, which is where the packets end up.
        if ip in _NAT64:
            return _is_public(ipaddress.IPv4Address(ip.packed[-4:]))
        if ip.sixtofour:
            return _is_public(ip.sixtofour)
        if ip not in _GLOBAL_UNICAST:
            return False
    return ip.is_global and not ip.is_multicast and not any(ip in block for block in _SPECIAL)


async def system_resolver(host: str, port: int) -> Sequence[str]:
    return [found[4][0] for found in await anyio.getaddrinfo(host, port, type=socket.SOCK_STREAM)]


class GuardedBackend(httpcore.AsyncNetworkBackend):
    """Resolves a name once and connects to the very address it checked, so DNS cannot swap it."""

    def __init__(
        self,
        policy: HostPolicy,
        resolve: Resolver = system_resolver,
        network: httpcore.AsyncNetworkBackend | None = None,
    ) -> None:
        self._policy = policy
        self._resolve = resolve
        self._network = network or Sockets()

    async def addresses(self, host: str, port: int, patience: float | None) -> list[str]:
        """Those of the host's addresses that may be connected to: at least one."""
        try:
            with anyio.fail_after(patience):
                addresses = dict.fromkeys(await self._resolve(host, port))
        except (OSError, UnicodeError) as error:
            raise httpcore.ConnectError("its name was not found") from error
        permitted = [address for address in addresses if self._policy.permits(host, address)]
        if not permitted:
            raise HostRefused(
                f"This service may not connect to {host}. If the address is right, ask the service's "
                "operator to add it to CONNECTORS_ALLOWED_HOSTS."
            )
        return permitted

    async def connect_tcp(
        self,
        host: str,
        port: int,
        timeout: float | None = None,  # noqa: ASYNC109 (httpcore's interface)
        local_address: str | None = None,
        socket_options: Iterable[httpcore.SOCKET_OPTION] | None = None,
    ) -> httpcore.AsyncNetworkStream:
        async def connect(address: str) -> httpcore.AsyncNetworkStream:
            return await self._network.connect_tcp(address, port, timeout, local_address, socket_options)

        *others, last = await self.addresses(host, port, timeout)
        for address in others:
            with suppress(httpcore.ConnectError, httpcore.ConnectTimeout):
                return await connect(address)
        return await connect(last)

    async def sleep(self, seconds: float) -> None:
        await anyio.sleep(seconds)


def tls_context(ca_file: Path | None = None) -> ssl.SSLContext:
    """Trusts the usual authorities, and those in `ca_file` too."""
    context = httpx.create_ssl_context()
    if ca_file:
        context.load_verify_locations(ca_file)
    # Python has no public way to see a handshake. Without this hook, only the server's alert would tell.
    context._msg_callback = _note_certificate_request  # type: ignore[attr-defined]
    return context


def _note_certificate_request(
    connection: object, direction: str, version: int, record_type: int, message_type: int, data: bytes
) -> None:
    if (record_type, message_type) == _CERTIFICATE_REQUEST:
        certificate_asked.set(True)
