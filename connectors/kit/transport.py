"""The pool of connections under every outgoing HTTP request."""

import ssl
from typing import Any

import anyio
import httpcore
import httpx

# Each read costs a turn of the event loop. At httpcore's 64 KiB those outweigh the parsing of a page.
httpcore.AsyncHTTP11Connection.READ_NUM_BYTES = 2**18


class _Stream(httpcore.AsyncNetworkStream):
    """Closes its socket when a TLS handshake is cancelled. httpcore would leave it open."""

    def __init__(self, stream: httpcore.AsyncNetworkStream) -> None:
        self._stream = stream

    async def read(self, max_bytes: int, timeout: float | None = None) -> bytes:  # noqa: ASYNC109
        return await self._stream.read(max_bytes, timeout)

    async def write(self, buffer: bytes, timeout: float | None = None) -> None:  # noqa: ASYNC109
        await self._stream.write(buffer, timeout)

    async def aclose(self) -> None:
        await self._stream.aclose()

    def get_extra_info(self, info: str) -> Any:
        return self._stream.get_extra_info(info)

    async def start_tls(self, *arguments: Any, **options: Any) -> httpcore.AsyncNetworkStream:
        try:
            # Through an HTTPS proxy, a second handshake follows.
            return _Stream(await self._stream.start_tls(*arguments, **options))
        except anyio.get_cancelled_exc_class():
            await self._stream.aclose()
            raise


class Sockets(httpcore.AsyncNetworkBackend):
    """Connects to any address. Sources are reached only through the guard."""

    async def connect_tcp(self, *arguments: Any, **options: Any) -> httpcore.AsyncNetworkStream:
        backend: httpcore.AsyncNetworkBackend = httpcore.AnyIOBackend()
        return _Stream(await backend.connect_tcp(*arguments, **options))


class Transport(httpx.AsyncHTTPTransport):
    """`proxy` is an http or https address, with its login if it needs one."""

    def __init__(
        self, backend: httpcore.AsyncNetworkBackend, tls: ssl.SSLContext, proxy: str | None = None
    ) -> None:
        # httpx has no argument for the network backend, so its pool is built here instead.
        self._pool = httpcore.AsyncConnectionPool(
            ssl_context=tls,
            proxy=_proxy(proxy, tls) if proxy else None,
            network_backend=backend,
            max_connections=None,
            max_keepalive_connections=100,
            keepalive_expiry=30,
        )


def _proxy(address: str, tls: ssl.SSLContext) -> httpcore.Proxy:
    proxy = httpx.Proxy(address)
    context = tls if proxy.url.scheme == "https" else None
    return httpcore.Proxy(str(proxy.url), proxy.raw_auth, ssl_context=context)
