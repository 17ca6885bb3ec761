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
from weakref import WeakValueDictionary

import httpx
import orjson

from connectors.kit.errors import (
    BadReply,
    ConnectorError,
    InvalidRequest,
    OutcomeUnknown,
    RateLimited,
    TryLater,
)
from connectors.kit.masking import Secrets
from connectors.kit.replies import Download, Reply, decoded, read_body, retry_after

__all__ = ["Download", "Http", "Network", "Reply", "writes_sent"]

MAX_REPLY_SECONDS = 300
MAX_WAITING_PER_HOST = 500
_TIMEOUTS = httpx.Timeout(180, connect=10).as_dict()
_HEADERS = {"User-Agent": "fibery-connectors", "Accept-Encoding": "gzip"}

writes_sent: ContextVar[list[str]] = ContextVar("writes_sent")
"""Set while an action runs. It gains an entry for each write that the source has answered."""


class _Queue:
    def __init__(self, concurrency: int) -> None:
        self.slots = asyncio.Semaphore(concurrency)
        self.length = 0


class Network:
    """What all accounts share: the connections, and each host's queue."""

    def __init__(
        self, transport: httpx.AsyncBaseTransport, on_request: Callable[[str, str], None] | None = None
    ) -> None:
        self.transport = transport
        self.on_request = on_request or (lambda source, outcome: None)
        self._queues: WeakValueDictionary[tuple[str, bytes], _Queue] = WeakValueDictionary()

    @asynccontextmanager
    async def turn(self, source: str, url: httpx.URL, concurrency: int) -> AsyncIterator[None]:
        queue = self._queues.setdefault((source, url.netloc), _Queue(concurrency))
        if queue.length >= MAX_WAITING_PER_HOST:
            raise RateLimited(f"Too many calls are waiting for {url.host}. Try again in a minute.")
        queue.length += 1
        try:
            async with queue.slots:
                yield
        finally:
            queue.length -= 1


class Http:
    """One account's way to its source. It never follows a redirect and never retries a write.

    A network fault, a 429 and a 5xx raise `TryLater`, or `OutcomeUnknown` once a write may have
    been sent. Every other status is returned, for the connector to judge.
    """

    def __init__(self, network: Network, source: str, name: str, concurrency: int, secrets: Secrets) -> None:
        self._network = network
        self._source = source
        self._name = name
        self._concurrency = concurrency
        self._secrets = secrets
        self._has_turn = False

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
        write: bool = False,
        return_500: bool = False,
        resend: bool = True,
    ) -> Reply:
        """Send a request and read the whole reply.

        `write` marks one that changes the source. `return_500` is for a source that answers 500 or
        501 where waiting will not help. `resend` repeats a read once if its connection breaks.
        `headers` may be a function, for those that must be new in each attempt.
        """

        def build() -> httpx.Request:
            return self._build(method, url, params, headers() if callable(headers) else headers, json, form)

        request = build()
        async with self._exchange(request, write):
            response = await self._send(request, again=build if resend and not write else None)
            try:
                self._check_status(request, response, write, return_500)
                content = await self._read(request, response, write)
            finally:
                await response.aclose()
        if write:
            writes_sent.get([]).append(method)
        return Reply(self._name, response.status_code, response.headers, content)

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
                self._check_status(request, response, write=False, return_500=False)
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
    ) -> httpx.Request:
        try:
            request = httpx.Request(
                method,
                url,
                params=params,
                headers=_HEADERS | ({} if json is None else {"Content-Type": "application/json"}),
                content=None if json is None else orjson.dumps(json),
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
        return self._network.turn(self._source, request.url, self._concurrency)

    @asynccontextmanager
    async def _exchange(self, request: httpx.Request, write: bool) -> AsyncIterator[None]:
        async with self._turn(request):
            try:
                async with asyncio.timeout(MAX_REPLY_SECONDS):
                    yield
            except (httpx.TransportError, TimeoutError, ssl.SSLError) as error:
                self._network.on_request(self._source, "fault")
                raise self._explain(request, error, write) from None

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
        self._network.on_request(self._source, f"{response.status_code // 100}xx")
        return response

    async def _read(self, request: httpx.Request, response: httpx.Response, write: bool) -> bytes:
        try:
            return await read_body(response, self._name)
        except (BadReply, TryLater):
            if not write:
                raise
            raise _outcome_unknown(
                f"The reply of {self._name} at {request.url.host} cannot be read"
            ) from None

    async def _chunks(self, request: httpx.Request, response: httpx.Response) -> AsyncIterator[bytes]:
        try:
            async for chunk in decoded(response, self._name):
                yield chunk
        except (httpx.TransportError, ssl.SSLError) as error:
            raise self._explain(request, error, write=False) from None

    def _check_status(
        self, request: httpx.Request, response: httpx.Response, write: bool, return_500: bool
    ) -> None:
        status, site = response.status_code, f"{self._name} at {request.url.host}"
        if (status < 500 and status not in (408, 429)) or (status in (500, 501) and return_500):
            return
        if write and status == 429:
            raise InvalidRequest(f"{site} refused the change: too many requests. Run the action again later.")
        if write:
            raise _outcome_unknown(f"{site} answered HTTP {status}")
        wait = retry_after(response.headers)
        if status == 429:
            raise RateLimited(f"{site} asks for fewer requests. Try again later.", retry_after=wait)
        raise TryLater(f"{site} answered HTTP {status}. Try again later, or check its log.", retry_after=wait)

    def _explain(self, request: httpx.Request, error: Exception, write: bool) -> ConnectorError:
        """The library's own text is not passed on: it can hold the URL or a header."""
        site = f"{self._name} at {request.url.host}"
        cause: BaseException | None = error
        while cause and not isinstance(cause, ssl.SSLCertVerificationError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, ssl.SSLCertVerificationError):
            return BadReply(
                f"The TLS certificate of {site} is not trusted ({cause.verify_message}). Mend the "
                "certificate, or ask the service's operator to add its authority to CONNECTORS_CA_FILE."
            )
        if isinstance(error, httpx.LocalProtocolError):
            return InvalidRequest(
                f"The request to {site} holds a character that cannot be sent. Check the account."
            )
        if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
            return TryLater(
                f"Cannot connect to {site}. Check the address (http or https, port) and that the server "
                "is running, then try again."
            )
        slow = isinstance(error, httpx.TimeoutException | TimeoutError)
        what = f"{site} did not answer in time" if slow else f"The connection to {site} broke"
        return _outcome_unknown(what) if write else TryLater(f"{what}. Try again later.")


def _outcome_unknown(what: str) -> OutcomeUnknown:
    return OutcomeUnknown(
        f"{what}, so the change may have happened. Check there before running the action again."
    )
