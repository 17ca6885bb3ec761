"""Calls to the app: bounded in time and size, and never redirected."""

import functools
import json
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import httpx
import orjson

from fibery_simulator.errors import AppError
from fibery_simulator.judge import Judge

SYNCHRONIZER = "/api/v1/synchronizer"
MAX_ANSWER_BYTES = 128 * 2**20
NO_SUCH_ROUTE = (404, 405, 501)

_tls_context = functools.cache(httpx.create_ssl_context)


@dataclass(frozen=True)
class Answer:
    where: str
    status: int
    headers: httpx.Headers
    content: bytes

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    @property
    def text(self) -> str:
        return self.content.decode(errors="replace")

    @functools.cached_property
    def object(self) -> dict[str, Any] | None:
        """The body, if it is a JSON object."""
        value = parse_json(self.content)
        return value if isinstance(value, dict) else None


class Wire:
    def __init__(self, app_url: str, judge: Judge, timeout: float) -> None:
        self.url = app_url.rstrip("/")
        self._judge = judge
        self._timeout = timeout
        context = _tls_context(trust_env=False)
        limits = httpx.Limits(max_connections=None, max_keepalive_connections=64)
        self._client = httpx.Client(trust_env=False, verify=context, timeout=timeout, limits=limits)

    @property
    def closed(self) -> bool:
        return self._client.is_closed

    def close(self) -> None:
        self._client.close()

    def send(
        self,
        method: str,
        path: str,
        body: Mapping[str, Any] | bytes | None = None,
        *,
        headers: Mapping[str, str] | None = None,
        where: str = "",
        first_bytes: int | None = None,
    ) -> Answer:
        """Whatever the app answers. With `first_bytes`, the rest of a longer body is left unread."""
        where = where or f"{method} {path}"
        sent = {"x-correlationid": str(uuid.uuid4()), **(headers or {})}
        if isinstance(body, Mapping):
            body, sent["content-type"] = json.dumps(body).encode(), "application/json"
        encoded = [(name.encode(), value.encode("latin-1", "replace")) for name, value in sent.items()]
        deadline = time.monotonic() + self._timeout
        content = bytearray()
        try:
            with self._client.stream(method, self.url + path, content=body, headers=encoded) as reply:
                for chunk in reply.iter_bytes():
                    content += chunk
                    if first_bytes is not None and len(content) >= first_bytes:
                        break
                    if len(content) > MAX_ANSWER_BYTES:
                        limit = f"{MAX_ANSWER_BYTES >> 20} MiB"
                        self._judge.fatal("endless-answer", where, f"The answer was cut off at {limit}.")
                    if time.monotonic() > deadline:
                        raise httpx.ReadTimeout("the answer did not end")
        except httpx.TimeoutException as error:
            message = f"The app did not finish its answer within {self._timeout:g} s."
            raise AppError(0, message, True, where=where) from error
        except httpx.RequestError as error:
            raise AppError(0, f"The connection to the app failed: {error}", True, where=where) from error
        return Answer(where, reply.status_code, reply.headers, bytes(content))

    def call(
        self, method: str, path: str, body: Mapping[str, Any] | None = None, *, where: str = ""
    ) -> dict[str, Any]:
        """The JSON object of a successful answer."""
        return self.object_of(self.succeeded(self.send(method, path, body, where=where)))

    def object_of(self, answer: Answer) -> dict[str, Any]:
        if answer.object is None:
            self._judge.fatal("not-json", answer.where, "The answer must be a JSON object.", answer.text)
        if "json" not in answer.headers.get("content-type", "").lower():
            self._judge.advice("content-type", answer.where, "Label the answer application/json.")
        return answer.object

    def succeeded(self, answer: Answer) -> Answer:
        if not answer.ok:
            raise self.error_of(answer)
        return answer

    def error_of(self, answer: Answer) -> AppError:
        """Check the body of an error answer, and turn it into an exception."""
        judge, where, body = self._judge, answer.where, answer.object or {}
        if 300 <= answer.status < 400:
            message = "The app redirects. Use the address that answers directly."
            judge.fatal("redirect", where, message, answer.headers.get("location"))
        if answer.status in NO_SUCH_ROUTE and "message" not in body:
            judge.fatal("missing-route", where, f"The app has no such route (status {answer.status}).")
        message = body.get("message", "")
        if not isinstance(message, str) or not message.strip():
            message = answer.text
            judge.error("error-body", where, 'An error must be a JSON object with a "message".', message)
        if not isinstance(try_later := body.get("tryLater", False), bool | None):
            judge.error("error-body", where, '"tryLater" must be true or false.', try_later)
        return AppError(answer.status, message, try_later is True, where=where)


def parse_json(content: bytes) -> Any:
    """None for what is not JSON."""
    try:
        return orjson.loads(content)
    except orjson.JSONDecodeError:
        pass
    # JavaScript reads and writes half a surrogate pair, which orjson refuses.
    try:
        return json.loads(content.decode(), parse_constant=int)
    except (ValueError, RecursionError):
        return None
