"""Serve an ASGI app on loopback from a background thread."""

import asyncio
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

_TURNS_TO_ACCEPT = 3
"""Turns of the event loop until a socket that was just accepted is among the server's connections."""


def listen(port: int = 0) -> socket.socket:
    """A loopback socket, for an app that must know its own address before it is built."""
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind(("127.0.0.1", port))
        listener.listen(512)
    except OSError:
        listener.close()
        raise
    return listener


def url_of(listener: socket.socket) -> str:
    return f"http://127.0.0.1:{listener.getsockname()[1]}"


class _Server(uvicorn.Server):
    """Starts and stops at once. Uvicorn's own polling takes 0.2 s, which is longer than most tests."""

    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self.started_or_failed = threading.Event()
        self.stop: Future[None] = Future()

    def run(self, sockets: list[socket.socket] | None = None) -> None:
        try:
            super().run(sockets)
        finally:
            self.started_or_failed.set()

    async def main_loop(self) -> None:
        ticking = asyncio.create_task(super().main_loop())  # keeps the Date header current
        self.started_or_failed.set()
        await asyncio.wrap_future(self.stop)
        ticking.cancel()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for listener in sockets or []:
            asyncio.get_running_loop().remove_reader(listener)
        for _ in range(_TURNS_TO_ACCEPT):
            await asyncio.sleep(0)
        for server in self.servers:
            server.close()
        # A connection in the middle of a request would hold up the end of a test.
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        if requests := set(self.server_state.tasks):
            await asyncio.wait(requests, timeout=self.config.timeout_graceful_shutdown)
        for request in requests:
            request.cancel()
        await self.lifespan.shutdown()


@contextmanager
def serve(app: ASGIApp, listener: socket.socket | None = None, *, lifespan: bool = False) -> Iterator[str]:
    """Run `app` for the length of the block, and give its URL."""
    listener = listener or listen()
    url = url_of(listener)
    config = uvicorn.Config(
        app,
        interface="asgi3",
        lifespan="on" if lifespan else "off",
        log_config=None,
        access_log=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=1,
    )
    server = _Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name=url, daemon=True)
    thread.start()
    try:
        server.started_or_failed.wait()
        if not server.started:
            raise RuntimeError(f"The server at {url} did not start.")
        yield url
    finally:
        server.stop.set_result(None)
        thread.join()
        listener.close()
