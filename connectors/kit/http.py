"""The one HTTP client that all connectors use.

It sends straight to the transport. An `httpx.AsyncClient` would log whole URLs, follow proxy
variables and carry one account's cookies to the next.
"""

import asyncio
import copy
import ssl
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

import httpx
import orjson

from connectors.kit.direct import Direct
from connectors.kit.errors import BadReply, ConnectorError, InvalidRequest, TryLater
from connectors.kit.faults import check_status, explain, outcome_unknown
from connectors.kit.guard import certificate_asked
from connectors.kit.masking import Secrets
from connectors.kit.memory import Allowance
from connectors.kit.network import Network
from connectors.kit.replies import Download, Reply, decoded, read_body

__all__ = ["Download", "Http", "Network", "Reply", "writes_sent"]

MAX_REPLY_SECONDS = 300
_TIMEOUTS = httpx.Timeout(180, connect=10).as_dict()
_HEADERS = {"User-Agent": "fibery-connectors", "Accept-Encoding": "gzip"}

writes_sent: ContextVar[list[str]] = ContextVar("writes_sent")
"""Set while an action runs. It gains an entry for each write that the source has answered."""


class Http:
    """One account's way to its source. It never follows a redirect and never retries a write.

    A network fault, a 429 and a 5xx raise `TryLater`, or `OutcomeUnknown` once a write may have
    been sent. A proxy's demand for a login raises `BadReply`, and a reply past the limit on memory
    `ReplyTooLarge`. Every other status is returned, for the connector to judge.
    """

    def __init__(self, network: Network, source: str, name: str, concurrency: int, secrets: Secrets) -> None:
        self._network = network
        self._source = source
        self._name = name
        self._concurrency = concurrency
        self._secrets = secrets
        self._allowance = Allowance(network.budget, name)
        self._has_turn = False
        self.direct = Direct(network, source, self._allowance)

    def conceal(self, secret: str) -> None:
        """Mask this token or session key in logs and errors, as the account's own secrets are."""
        self._secrets.add(secret)

    def mask(self, text: str) -> str:
        """Hide secrets in a source's text. Needed only before cutting it short: errors are masked later."""
        return self._secrets.mask(text)

    @asynccontextmanager
    async def back_to_back(self, url: str) -> AsyncIterator["Http"]:
        """Queue once for the host of `url`, and give a client whose requests to it then go out at once."""
        async with self._turn(self._build("GET", url, None, None, None, None)):
            prompt = copy.copy(self)
            prompt._has_turn = True
            yield prompt

    async def request(
        self,
        method: str,
        url: str,
        *,
        params: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | Callable[[], Mapping[str, str]] | None = None,
        json: Any = None,
        form: Mapping[str, Any] | None = None,
        content: bytes | None = None,
        write: bool = False,
        return_500: bool = False,
        return_401: bool = False,
        resend: bool = True,
    ) -> Reply:
        """Send a request and read the whole reply.

        `write` marks one that changes the source. `return_500` is for a source that answers 500 or
        501 where waiting will not help, and `return_401` returns even a proxy's. `resend` repeats a
        read once if its connection breaks.
        `headers` may be a function, for those that must be new in each attempt.
        """

        def build() -> httpx.Request:
            given = headers() if callable(headers) else headers
            return self._build(method, url, params, given, json, form, content)

        request = build()
        async with self._exchange(request, write):
            response = await self._send(request, again=build if resend and not write else None)
            try:
                check_status(self._site(request), response, write, return_500)
                body = await self._read(request, response, write)
            finally:
                await response.aclose()
        reply = Reply(self._name, response.status_code, response.headers, body, self._network.on_warning)
        if not return_401 and (refusal := reply.refusal_by_proxy()):
            raise refusal
        if write:
            writes_sent.get([]).append(method)
        return reply

    async def download(
        self, url: str, *, params: Mapping[str, Any] | None = None, headers: Mapping[str, str] | None = None
    ) -> Download:
        """Start a GET whose body is streamed. Return the result from `Connector.download`, or close it."""
        request = self._build(
            "GET", url, params, {"Accept-Encoding": "identity", **(headers or {})}, None, None
        )
        async with self._exchange(request, write=False):
            response = await self._send(request, again=lambda: request)
            try:
                check_status(self._site(request), response, write=False, return_500=False)
            except ConnectorError:
                await response.aclose()
                raise
        return Download(self._name, response, self._chunks(request, response))

    def _build(
        self,
        method: str,
        url: str,
        params: Mapping[str, Any] | None,
        headers: Mapping[str, str] | None,
        json: Any,
        form: Mapping[str, Any] | None,
        content: bytes | None = None,
    ) -> httpx.Request:
        try:
            request = httpx.Request(
                method,
                url,
                params=params,
                headers=_HEADERS | ({} if json is None else {"Content-Type": "application/json"}),
                content=content if json is None else orjson.dumps(json),
                data=form,
                extensions={"timeout": _TIMEOUTS},
            )
            request.headers.update(headers)
        except (httpx.InvalidURL, UnicodeError, orjson.JSONEncodeError):
            raise InvalidRequest(
                f"The request to {self._name} holds a character or address that cannot be sent. "
                "Type the account's fields and the arguments again."
            ) from None
        if request.url.scheme not in ("http", "https") or not request.url.host:
            raise InvalidRequest(f"The address of {self._name} must start with https:// or http://.")
        if not 0 <= (request.url.port or 0) <= 65535:
            raise InvalidRequest(f"The address of {self._name} has a port that cannot exist. Correct it.")
        return request

    def _turn(self, request: httpx.Request) -> AbstractAsyncContextManager[None]:
        if self._has_turn:
            return nullcontext()
        return self._network.turn(self._source, request.url, self._concurrency, self._allowance)

    @asynccontextmanager
    async def _exchange(self, request: httpx.Request, write: bool) -> AsyncIterator[None]:
        async with self._turn(request):
            certificate_asked.set(False)
            try:
                async with asyncio.timeout(MAX_REPLY_SECONDS):
                    yield
            except (httpx.TransportError, TimeoutError, ssl.SSLError) as error:
                self._network.on_request(self._source, "fault")
                raise explain(self._site(request), error, write) from None

    async def _send(
        self, request: httpx.Request, again: Callable[[], httpx.Request] | None
    ) -> httpx.Response:
        try:
            response = await self._network.transport.handle_async_request(request)
        except (httpx.RemoteProtocolError, httpx.ReadError, httpx.WriteError):
            # Usually a kept connection that the source closed just as it was used.
            if again is None:
                raise
            response = await self._network.transport.handle_async_request(again())
        certificate_asked.set(False)  # It was optional.
        self._network.on_request(self._source, f"{response.status_code // 100}xx")
        return response

    async def _read(self, request: httpx.Request, response: httpx.Response, write: bool) -> bytes:
        try:
            return await read_body(response, self._name, self._allowance)
        except (BadReply, TryLater):
            if not write:
                raise
            raise outcome_unknown(f"The reply of {self._site(request)} cannot be read") from None

    async def _chunks(self, request: httpx.Request, response: httpx.Response) -> AsyncIterator[bytes]:
        try:
            async for chunk in decoded(response, self._name):
                yield chunk
        except (httpx.TransportError, ssl.SSLError) as error:
            raise explain(self._site(request), error, write=False) from None

    def _site(self, request: httpx.Request) -> str:
        return f"{self._name} at {request.url.host}"
