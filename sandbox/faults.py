"""A layer in front of any stand-in that breaks a share of its answers, as networks and proxies do."""

import math
import socket
import struct
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from email.utils import formatdate
from random import Random
from typing import Any

from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, RedirectResponse, Response
from starlette.types import Message, Receive, Scope, Send

from sandbox.source import StandIn

WEIGHTS = {
    "timeout": 1,
    "reset": 4,
    "reset_after_handling": 4,
    "cut_body": 4,
    "cut_body_behind_proxy": 2,
    "429_seconds": 3,
    "429_date": 3,
    "5xx": 8,
    "html": 3,
    "redirect": 1,
    "expired_login": 3,
}
"""Every kind of fault, and how often it comes."""

_PAGE = "<!doctype html><html><title>Gateway</title><body>Please sign in.</body></html>"


class Faults:
    """Serve it with `sandbox.serving.serve`, in the stand-in's place. It starts calm.

    The seed fixes the order of faults. Which request meets which depends on the order of requests.
    """

    def __init__(self, source: StandIn, seed: int | str, weights: Mapping[str, float] = WEIGHTS) -> None:
        self.source = source
        self.weights = weights
        self.rate = 0.0
        """The share of requests that meet a fault."""
        self.budget = 0
        """How many more faults to inject."""
        self.injected: Counter[str] = Counter()
        self.on_request: Callable[[], object] = lambda: None
        self._random = Random(seed)
        self._refusals_left = 0

    @contextmanager
    def storm(self, budget: int, rate: float) -> Iterator[None]:
        self.budget, self.rate = budget, rate
        try:
            yield
        finally:
            self.budget = 0
            self._restore_login()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self.on_request()
        if self._refusals_left:
            self._refusals_left -= 1
            if not self._refusals_left:
                self._restore_login()
        with suppress(ClientDisconnect):
            await self._answer(self._next_fault(), scope, receive, send)

    def _next_fault(self) -> str | None:
        if self.budget <= 0 or self._random.random() >= self.rate:
            return None
        (kind,) = self._random.choices(list(self.weights), list(self.weights.values()))
        self.budget -= 1
        self.injected[kind] += 1
        return kind

    def _restore_login(self) -> None:
        self._refusals_left = 0
        self.source.restore()

    async def _answer(self, fault: str | None, scope: Scope, receive: Receive, send: Send) -> None:
        match fault:
            case None:
                await self.source(scope, receive, send)
            case "expired_login":
                self._refusals_left = self._random.randint(1, 3)
                self.source.revoke()
                await self.source(scope, receive, send)
            case "timeout":
                await _until_disconnected(receive)
            case "reset":
                await _hang_up(receive, reset=True)
            case "reset_after_handling":
                await self._true_answer(scope, receive)
                await _hang_up(receive, reset=True)
            case "cut_body" | "cut_body_behind_proxy":
                answer = await self._true_answer(scope, receive)
                part = bytes(answer.body[: self._random.randrange(len(answer.body) or 1)])
                if fault == "cut_body":
                    await send({"type": "http.response.start", **_head(answer, len(answer.body) or 1)})
                    await send({"type": "http.response.body", "body": part, "more_body": True})
                    await _hang_up(receive, reset=False)
                else:
                    # The proxy has measured what it got, so only the content shows that some is missing.
                    await send({"type": "http.response.start", **_head(answer, len(part))})
                    await send({"type": "http.response.body", "body": part})
            case _:
                await Request(scope, receive).body()
                await self._proxy_answer(fault)(scope, receive, send)

    def _proxy_answer(self, fault: str) -> Response:
        return {
            "429_seconds": Response("Slow down", 429, {"Retry-After": "1"}),
            "429_date": Response("Slow down", 429, {"Retry-After": formatdate(time.time() + 2, usegmt=True)}),
            "5xx": HTMLResponse(_PAGE, self._random.choice([500, 502, 503, 504])),
            "html": HTMLResponse(_PAGE, self._random.choice([200, 200, 403, 404])),
            "redirect": RedirectResponse("/login", 302),
        }[fault]

    async def _true_answer(self, scope: Scope, receive: Receive) -> Response:
        messages: list[Message] = []

        async def keep(message: Message) -> None:
            messages.append(message)

        await self.source(scope, receive, keep)
        if not messages:
            raise ClientDisconnect
        answer = Response(b"".join(each.get("body", b"") for each in messages), messages[0]["status"])
        answer.raw_headers = list(messages[0].get("headers", []))
        return answer


def _head(answer: Response, length: int) -> dict[str, Any]:
    answer.headers["Content-Length"] = str(length)
    return {"status": answer.status_code, "headers": answer.raw_headers}


async def _hang_up(receive: Receive, *, reset: bool) -> None:
    # ASGI has no way to drop a connection. uvicorn's `receive` is a method of the object that holds it.
    transport = receive.__self__.transport  # type: ignore[attr-defined]
    if reset:
        with suppress(OSError):
            linger = struct.pack("ii", 1, 0)
            transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
    transport.close()
    await _until_disconnected(receive)


async def _until_disconnected(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


class Quota:
    """A layer that lets so many requests through, and then answers 429 until it is renewed."""

    def __init__(self, source: StandIn) -> None:
        self.source = source
        self.refused = 0
        self._left = math.inf

    def renew(self, size: float) -> None:
        self._left = size

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._left -= 1
        self.refused += self._left < 0
        await (self.source if self._left >= 0 else Response("Slow down", 429))(scope, receive, send)
