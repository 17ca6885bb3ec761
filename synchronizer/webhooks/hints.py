"""Hints: signed notes that name a range of a subscription's changes. They hold no rows."""

import asyncio
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import httpx
import orjson

from connectors import InvalidRequest, TryLater
from connectors.kit.replies import retry_after
from synchronizer.keys import Keys, same, signature

SIGNATURE_HEADER = "X-Connectors-Signature"
MAX_AGE = 15 * 60
_POST_SECONDS = 60
_APP_ID = re.compile(r"[A-Za-z0-9_-][A-Za-z0-9._-]{0,199}")


@dataclass(frozen=True)
class Hint:
    subscription: str
    type: str
    epoch: str
    after: int
    through: int


class Hints:
    def __init__(
        self, url: str, keys: Keys, transport: httpx.AsyncBaseTransport, clock: Callable[[], float]
    ) -> None:
        self._url = url
        self._key = keys.derive("hint")
        self._transport = transport
        self._clock = clock

    def url_for(self, app: str | None) -> str:
        if "{app}" in self._url and not _APP_ID.fullmatch(app or ""):
            raise InvalidRequest(
                "The account has no usable `app` id, so its webhook address is unknown. Have the service's "
                "operator set CONNECTORS_WEBHOOK_URL to the address that Fibery shows."
            )
        return self._url.replace("{app}", app or "")

    async def post(self, app: str | None, hint: Hint) -> None:
        body = serialised(asdict(hint) | {"sentAt": int(self._clock())})
        headers = {"Content-Type": "application/json", SIGNATURE_HEADER: signature(self._key, body)}
        request = httpx.Request("POST", self.url_for(app), headers=headers, content=body)
        remedy = "The hint will be sent again. If this lasts, check CONNECTORS_WEBHOOK_URL."
        try:
            async with asyncio.timeout(_POST_SECONDS):
                response = await self._transport.handle_async_request(request)
                try:
                    await response.aread()
                finally:
                    await response.aclose()
        except (httpx.HTTPError, OSError):
            raise TryLater(f"Fibery's webhook service cannot be reached. {remedy}") from None
        if not response.is_success:
            raise TryLater(
                f"Fibery's webhook service answered HTTP {response.status_code}. {remedy}",
                retry_after=retry_after(response.headers),
            )

    def verify(self, body: bytes, given_signature: object) -> Hint | None:
        """The hint, if this service wrote exactly these bytes lately."""
        if not same(given_signature, signature(self._key, body)):
            return None
        fields = orjson.loads(body)
        return Hint(**fields) if abs(self._clock() - fields.pop("sentAt")) <= MAX_AGE else None

    async def aclose(self) -> None:
        await self._transport.aclose()


def serialised(payload: Any) -> bytes:
    """One spelling only: `transform` gets the parsed body, and must arrive at the signed bytes again."""
    return orjson.dumps(payload, option=orjson.OPT_SORT_KEYS)
