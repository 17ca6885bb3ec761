"""Calls from the service to a stand-in that skip the socket, which costs more than the answer does.

The stand-in still answers on its own thread, and listens at its URL for everyone else. A reply arrives
in one piece. Tests marked `wire`, and wrappers such as injected faults, go through the real transport.
"""

import asyncio
from contextlib import contextmanager

import httpx

from sandbox.serving import serve

_served = {}
"""The event loop and the transport of each stand-in, by its URL."""


@contextmanager
def serve_directly(app):
    loops = []

    async def noting_the_loop(scope, receive, send):
        if scope["type"] != "lifespan":
            return await app(scope, receive, send)
        loops.append(asyncio.get_running_loop())
        for _ in ("startup", "shutdown"):
            await send({"type": (await receive())["type"] + ".complete"})

    with serve(noting_the_loop, lifespan=True) as url:
        _served[url] = loops[0], httpx.ASGITransport(app, raise_app_exceptions=False)
        try:
            yield url
        finally:
            del _served[url]


class DirectTransport(httpx.AsyncBaseTransport):
    """Leaves every other address to `real`."""

    def __init__(self, real):
        self._real = real

    async def handle_async_request(self, request):
        served = _served.get(f"{request.url.scheme}://{request.url.netloc.decode()}")
        if served is None:
            return await self._real.handle_async_request(request)
        loop, transport = served
        answer = asyncio.run_coroutine_threadsafe(transport.handle_async_request(request), loop)
        try:
            async with asyncio.timeout(request.extensions["timeout"]["read"]):
                return await asyncio.wrap_future(answer)
        except TimeoutError:
            raise httpx.ReadTimeout("the stand-in did not answer") from None

    async def aclose(self):
        await self._real.aclose()
