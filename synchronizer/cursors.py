"""`nextPageConfig`: small, free of secrets, and signed for one scope."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import orjson

from connectors import InvalidRequest
from synchronizer.keys import Keys, same, signature
from synchronizer.ledger import Scope

Mode = Literal["full", "delta", "partial"]
"""A partial run stands in for a full one that would remove unreadable rows. Fibery is told `delta`."""


@dataclass(frozen=True)
class Cursor:
    run: str
    epoch: str
    after_walk: int
    since: float
    mode: Mode
    baseline: int | None
    only_sync: bool
    """No other sync seems to have this one's name."""
    page: int = 0
    after: str | None = None
    """The last id sent. None while the run waits for its walk."""
    # For the log of runs.
    why_full: str | None = None
    sent: int = 0
    removed: int = 0
    requests: int = 0
    logged_at: float = 0


def write_cursor(keys: Keys, scope: Scope, cursor: Cursor) -> dict[str, str]:
    # One string, so that no JSON library on the way can respell a number in it.
    text = orjson.dumps(asdict(cursor))
    return {"cursor": text.decode(), "signature": signature(keys.derive("cursor", *scope.address), text)}


def read_cursor(keys: Keys, scope: Scope, pagination: dict[str, Any]) -> Cursor:
    text = str(pagination.get("cursor")).encode()
    if not same(pagination.get("signature"), signature(keys.derive("cursor", *scope.address), text)):
        raise InvalidRequest(
            "This page marker was not issued for this sync, or the sync's settings or the service's secret "
            "have changed since. Run the sync again."
        )
    return Cursor(**orjson.loads(text))
