"""A source's replies, read within limits."""

import json
import time
import zlib
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import Any

import httpx
import orjson

from connectors.kit.errors import BadReply, TryLater

MAX_REPLY_BYTES = 128 * 2**20
_CHUNK_BYTES = 2**18


@dataclass(frozen=True)
class Reply:
    source_name: str
    status: int
    headers: httpx.Headers = field(repr=False)
    content: bytes = field(repr=False)

    def json(self) -> Any:
        """The parsed body, or `BadReply`."""
        try:
            return orjson.loads(self.content)
        except orjson.JSONDecodeError:
            pass
        try:
            # orjson refuses what real servers send now and then: lone surrogates, NaN, stray bytes.
            return json.loads(self.content.decode("utf-8-sig", "replace"), strict=False)
        except (ValueError, RecursionError):
            raise self.unexpected() from None

    def unexpected(self) -> BadReply:
        """The error for a reply that the source's API would not give."""
        if 300 <= self.status < 400:
            return BadReply(
                f"{self.source_name} answered with a redirect (HTTP {self.status}), which is never followed. "
                "Put the final address in the account, and check that no login page stands in front of it."
            )
        what = "an HTML page" if self.content.lstrip()[:1] == b"<" else "something unexpected"
        return BadReply(
            f"{self.source_name} answered with {what} (HTTP {self.status}) instead of data. Check the "
            "account's address, and that no proxy or login page stands in front of it."
        )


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

    async def aclose(self) -> None:
        await self._response.aclose()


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


async def read_body(response: httpx.Response, source_name: str) -> bytes:
    chunks, size = [], 0
    async for chunk in decoded(response, source_name):
        size += len(chunk)
        if size > MAX_REPLY_BYTES:
            raise BadReply(
                f"{source_name} sent a reply of over {MAX_REPLY_BYTES // 2**20} MiB. "
                "Narrow the sync with a filter."
            )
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
