"""Run the service for a test."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, Self

from app import Settings, create_app
from connectors import Connector
from sandbox.serving import listen, serve, url_of


class Clock:
    """Real time, plus the jumps that a test asks for."""

    def __init__(self) -> None:
        self.offset = 0.0

    def __call__(self) -> float:
        return time.time() + self.offset

    def advance(self, seconds: float) -> None:
        self.offset += seconds


class LoopbackService:
    """The service on loopback, in a thread. It keeps its address and data over a restart."""

    def __init__(self, connectors: Sequence[Connector[Any]], clock: Clock, **settings: Any) -> None:
        self.clock = clock
        self.connectors = connectors
        self.settings = {"allowed_hosts": "127.0.0.1", **settings}
        self._port = 0
        self._running = ExitStack()

    def start(self) -> Self:
        listener = listen(self._port)
        self._port, self.url = listener.getsockname()[1], url_of(listener)
        settings: dict[str, Any] = {"public_url": self.url, **self.settings}
        app = create_app(Settings(**settings), self.connectors, clock=self.clock)
        self.inside = app.state.service
        self._running.enter_context(serve(app, listener, lifespan=True))
        return self

    def stop(self) -> None:
        self._running.close()

    def restart(self, **changed_settings: Any) -> None:
        self.stop()
        self.settings |= changed_settings
        self.start()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *exc_info: object) -> None:
        self.stop()
