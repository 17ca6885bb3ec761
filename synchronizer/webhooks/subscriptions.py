"""Install, wake and end subscriptions."""

import asyncio
import re
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Any, Literal

import orjson

from synchronizer.failures import presentable
from synchronizer.keys import Keys
from synchronizer.ledger import Database, subscriptions, upkeep
from synchronizer.ledger.subscriptions import Subscription
from synchronizer.logs import log
from synchronizer.sessions import Sessions, Sync
from synchronizer.settings import Settings
from synchronizer.webhooks.links import site_of, wake_token

BURST_SECONDS = 0.3
"""A wake waits this long, so that those which follow it cost no check of their own."""
MIN_GAP_SECONDS = 2.0
_COURTESY_SECONDS = 10
_ID = re.compile(r"[0-9a-f]{32}")


class Subscriptions:
    def __init__(
        self,
        settings: Settings,
        keys: Keys,
        database: Database,
        sessions: Sessions,
        clock: Callable[[], float],
    ) -> None:
        self.box = keys.box("subscription")
        self._settings = settings
        self._keys = keys
        self._database = database
        self._sessions = sessions
        self._clock = clock

    async def install(self, sync: Sync, previous_id: object) -> str:
        wanted = previous_id if isinstance(previous_id, str) and _ID.fullmatch(previous_id) else None
        subscription_id = await self._database.write(
            subscriptions.install, wanted, self._values(sync), lambda each: wake_token(self._keys, each)
        )
        if self._settings.public_url:
            session, token = sync.session, wake_token(self._keys, subscription_id)
            link = f"{self._settings.public_url}/wake/{token}"
            await _as_a_courtesy(
                lambda: session.connector.subscribe(session.client, sync.filter, token[:12], link)
            )
        return subscription_id

    async def renew(self, sync: Sync) -> None:
        await self._database.write(subscriptions.renew, self._values(sync))

    def _values(self, sync: Sync) -> dict[str, Any]:
        session, now = sync.session, self._clock()
        account = {**session.account.values, **session.fibery, "auth": session.account.auth}
        stored = {"account": account, "types": sync.types, "filter": orjson.loads(orjson.dumps(sync.filter))}
        url = session.account.values.get("url")
        return {
            "account": session.key,
            "sync": sync.key,
            "selection": sync.selection_key,
            "source": session.connector.id,
            "site": site_of(self._keys, session.connector.id, url) if url else session.credentials_key,
            "sealed": self.box.seal(stored, sync.key),
            "synced_at": now,
            "due_at": now if self._settings.watch_interval else None,
        }

    def open(self, subscription: Subscription) -> Sync:
        stored = self.box.open(subscription.sealed, subscription.sync)
        session = self._sessions.open(stored["account"]["auth"], stored["account"])
        return self._sessions.sync(session, stored["types"], stored["filter"])

    async def wake(
        self,
        by: Literal["account", "site", "sync", "wake_token"],
        value: str,
        *,
        gap: float = MIN_GAP_SECONDS,
        resume: bool = False,
    ) -> bool:
        """Have the matching subscriptions checked soon, at most once in `gap` seconds. False if none."""
        at = self._clock() + BURST_SECONDS
        return await self._database.write(subscriptions.wake, by, value, at, gap, resume) > 0

    async def erase(self, by: Literal["account", "sync"], key: str) -> None:
        """Delete the rows, runs and subscriptions of an account or a sync."""
        await self.say_goodbye(await self._database.write(upkeep.erase, by, key))

    async def say_goodbye(self, ended: Iterable[Subscription]) -> None:
        async def unsubscribe(subscription: Subscription) -> None:
            session = self.open(subscription).session
            await session.connector.unsubscribe(session.client, subscription.wake_token[:12])

        if self._settings.public_url:
            await asyncio.gather(*(_as_a_courtesy(partial(unsubscribe, each)) for each in ended))


async def _as_a_courtesy(call: Callable[[], Awaitable[None]]) -> None:
    """Webhooks work without what the source does for them, so its failure is only logged."""
    try:
        await asyncio.wait_for(call(), _COURTESY_SECONDS)
    except TimeoutError:
        log.warning("source not told of subscription", error="It did not answer in time.")
    except Exception as error:
        log.warning("source not told of subscription", error=presentable(error).message)
