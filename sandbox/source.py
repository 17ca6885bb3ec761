"""What every stand-in source offers to the conformance suite, the fault tests and the demo."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from random import Random
from typing import ClassVar

from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Receive, Scope, Send


class StandIn(ABC):
    """An ASGI app that answers as the real system does, filled with believable sample data.

    The methods that change data may be called from any thread, any number of times, and always
    leave the data consistent. Each returns one sentence that says what it did.
    """

    source: ClassVar[str]
    """The id of the connector that reads this stand-in."""

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self.clock = clock
        self.requests: list[str] = []
        """One short label for each request received, oldest first."""
        self.violations: list[str] = []
        """Requests that would have harmed the real system. A test that leaves one here fails."""
        self.lock = threading.RLock()
        """Hold it to change the data while requests may arrive."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        try:
            body = await request.body()
        except ClientDisconnect:
            return
        with self.lock:
            response = self._answer(request, body)
        await response(scope, receive, send)

    @abstractmethod
    def _answer(self, request: Request, body: bytes) -> ASGIApp:
        """Note the request in `requests`, and give its response. The lock is held."""

    @abstractmethod
    def account(self, url: str) -> tuple[str, dict[str, str]]:
        """The auth method and form fields of an account that may read everything served at `url`."""

    @abstractmethod
    def secrets(self) -> list[str]:
        """Every credential issued or held so far. None may show in a row, a log or an error."""

    @abstractmethod
    def add(self, random: Random) -> str:
        """Create something that becomes at least one new row of a type that is on by default."""

    @abstractmethod
    def edit(self, random: Random, text: str | None = None) -> str:
        """Change a row of a type that is on by default; with `text`, put that in a mirrored field."""

    @abstractmethod
    def delete(self, random: Random) -> str:
        """Delete at least one row of a type that is on by default, after adding one if none is left."""

    @abstractmethod
    def revoke(self) -> None:
        """Refuse the account's credentials, in the real system's manner, until `restore`."""

    @abstractmethod
    def restore(self) -> None:
        """Accept the account's credentials again."""
