"""A source's replies, read within limits."""

import json
import time
import zlib
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Any

import httpx
import orjson

from connectors.kit.charsets import declared_charset, decode
from connectors.kit.errors import BadReply, TryLater
from connectors.kit.memory import Allowance, holding, weigh

NO_CLIENT_CERTIFICATE = (
    "demands a TLS client certificate, which this service does not have. Ask its operator to let "
    "this service in without one."
)
_CHUNK_BYTES = 2**18
# orjson reserves twelve times its input, and crashes where a cap on address space then refuses more.
_MOST_FOR_ORJSON = 16 * 2**20


@dataclass(frozen=True)
class Reply:
    """A source's whole answer to one request."""

    source_name: str
    status: int
    headers: httpx.Headers = field(repr=False)
    content: bytes = field(repr=False)
    _warn: Callable[[str], None] = field(default=lambda message: None, repr=False, compare=False)

    def json(self) -> Any:
        """The body, parsed in its declared charset, or `BadReply`."""
        content_type = self.headers.get("Content-Type", "")
        if len(self.content) <= _MOST_FOR_ORJSON and not declared_charset(content_type):
            with suppress(orjson.JSONDecodeError):
                return orjson.loads(self.content)
        text = decode(self.content, content_type)
        try:
            # orjson refuses what real servers send now and then: lone surrogates, NaN, stray bytes.
            value = json.loads(text or self.content.decode("utf-8-sig", "replace"), strict=False)
        except (ValueError, RecursionError):
            raise self.unexpected() from None
        if text is None:
            self._warn(
                f"{self.source_name} sent bytes that fit neither UTF-8 nor a charset that it declares. They "
                "arrive as \ufffd. Have its server send UTF-8, or name the charset in Content-Type."
            )
        return value

    def refusal_by_proxy(self) -> BadReply | None:
        """The error for a refusal that came from a web server in front, and says nothing of the account."""
        if self.status in (400, 403, 496) and self._starts_with(b"<"):
            # nginx and IIS finish the handshake first, and then complain in a page.
            start = self.content[:4096].lower()
            if b"no required ssl certificate" in start or b"client certificate required" in start:
                return BadReply(f"The server in front of {self.source_name} {NO_CLIENT_CERTIFICATE}")
        if self.status == 407 or (self.status == 401 and self._is_challenge()):
            return BadReply(
                f"A proxy in front of {self.source_name} asks for a login of its own (HTTP {self.status}). "
                "Ask its operator to let this service's requests to the API through."
            )
        return None

    def _is_challenge(self) -> bool:
        """An API refuses in JSON, or with a bare demand for a bearer token."""
        scheme = self.headers.get("WWW-Authenticate", "").lower()
        if not scheme or self._starts_with(b"{"):
            return False
        return self._starts_with(b"<") or not scheme.startswith("bearer")

    def _starts_with(self, mark: bytes) -> bool:
        return self.content[:1024].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(mark)

    def unexpected(self) -> BadReply:
        """The error for a reply that the source's API would not give."""
        if refusal := self.refusal_by_proxy():
            return refusal
        if 300 <= self.status < 400:
            return BadReply(
                f"{self.source_name} answered with a redirect (HTTP {self.status}), which is never followed. "
                "Put the final address in the account, and check that no login page stands in front of it."
            )
        what = "an HTML page" if self._starts_with(b"<") else "something unexpected"
        return BadReply(
            f"{self.source_name} answered with {what} (HTTP {self.status}) instead of data. Check the "
            "account's address, and that no proxy or login page stands in front of it."
        )


def json_object(reply: Reply) -> dict[str, Any]:
    """The body if it is a JSON object. Empty for HTML and the like."""
    try:
        body = reply.json()
    except BadReply:
        return {}
    return body if isinstance(body, dict) else {}


class Download:
    """A file on its way from the source. The connector sets `filename` and may correct `content_type`."""

    def __init__(self, source_name: str, response: httpx.Response, chunks: AsyncIterator[bytes]) -> None:
        self.status = response.status_code
        self.headers = response.headers
        self.filename = "file"
        self.content_type: str = response.headers.get("Content-Type", "application/octet-stream")
        self.chunks = chunks
        self._source_name = source_name
        self._response = response

    async def as_reply(self) -> Reply:
        """Read the start of an answer that turned out not to be the file, and close it."""
        try:
            return Reply(self._source_name, self.status, self.headers, await anext(self.chunks, b""))
        finally:
            await self.aclose()

    async def refuse_page(self, expected_type: str | None) -> None:
        """Raise `BadReply` if a web page came in place of a file of that type, as a proxy's login does.

        A file that is a page itself differs from one by its Content-Disposition.
        """
        is_file = _is_page(expected_type or "") and "Content-Disposition" in self.headers
        if _is_page(self.headers.get("Content-Type", "")) and not is_file:
            await self.aclose()
            raise BadReply(
                f"{self._source_name} answered with an HTML page instead of the file. Check that no proxy "
                "or login page stands in front of it."
            )

    async def aclose(self) -> None:
        await self._response.aclose()


def _is_page(content_type: str) -> bool:
    return content_type.lower().startswith(("text/html", "application/xhtml"))


async def decoded(response: httpx.Response, source_name: str) -> AsyncIterator[bytes]:
    """The body in chunks of bounded size. httpx would inflate each one whole, however large it gets."""
    assert isinstance(response.stream, httpx.AsyncByteStream)
    encoding = response.headers.get("Content-Encoding", "").lower()
    inflater = None if encoding in ("", "identity") else zlib.decompressobj(zlib.MAX_WBITS | 32)
    received = False
    async for chunk in response.stream:
        received = received or bool(chunk)
        if inflater is None:
            yield chunk
            continue
        ended_before = inflater.eof
        try:
            while not inflater.eof and (piece := inflater.decompress(chunk, _CHUNK_BYTES)):
                yield piece
                chunk = inflater.unconsumed_tail
        except zlib.error:
            raise BadReply(f"{source_name} sent a reply that cannot be unpacked. Check its proxy.") from None
        if inflater.unused_data or (ended_before and chunk):
            raise BadReply(f"{source_name} sent data after the end of its reply. Check its proxy.")
    if inflater and received and not inflater.eof:
        raise TryLater(f"The reply from {source_name} was cut short. Try again later.")


async def read_body(response: httpx.Response, source_name: str, allowance: Allowance) -> bytes:
    """The whole body. It is given up as soon as it weighs more than the account may hold."""
    chunks = []
    with holding(within=True) as held:
        async for chunk in decoded(response, source_name):
            held.grow(allowance, weigh(chunk))
            chunks.append(chunk)
    return b"".join(chunks)


def retry_after(headers: httpx.Headers) -> float | None:
    """The seconds that a Retry-After header asks for, in either of its forms, up to a day."""
    value = headers.get("Retry-After", "").strip()
    try:
        seconds = int(value) if value.isdecimal() else _timestamp(value) - time.time()
    except (ValueError, OverflowError):
        return None
    return min(max(seconds, 0), 86400)


def _timestamp(http_date: str) -> float:
    moment = parsedate_to_datetime(http_date)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
