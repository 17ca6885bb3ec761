"""Hints: signed notes that name a range of a subscription's changes. They hold no rows."""

import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import orjson

from connectors import InvalidRequest
from synchronizer.keys import Keys, same, signature
from synchronizer.posting import Poster

SIGNATURE_HEADER = "X-Connectors-Signature"
MAX_AGE = 15 * 60
_APP_ID = re.compile(r"[A-Za-z0-9_-][A-Za-z0-9._-]{0,199}")


@dataclass(frozen=True)
class Hint:
    subscription: str
    type: str
    epoch: str
    after: int
    through: int


class Hints:
    def __init__(self, url: str, keys: Keys, poster: Poster, clock: Callable[[], float]) -> None:
        self._url = url
        self._key = keys.derive("hint")
        self._poster = poster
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
        await self._poster.post(
            self.url_for(app),
            body,
            {SIGNATURE_HEADER: signature(self._key, body)},
            receiver="Fibery's webhook service",
            remedy="The hint will be sent again. If this lasts, check CONNECTORS_WEBHOOK_URL",
        )

    def verify(self, body: bytes, given_signature: object) -> Hint | None:
        """The hint, if this service wrote exactly these bytes lately."""
        if not same(given_signature, signature(self._key, body)):
            return None
        fields = orjson.loads(body)
        return Hint(**fields) if abs(self._clock() - fields.pop("sentAt")) <= MAX_AGE else None


def serialised(payload: Any) -> bytes:
    """One spelling only: `transform` gets the parsed body, and must arrive at the signed bytes again."""
    return orjson.dumps(payload, option=orjson.OPT_SORT_KEYS)
