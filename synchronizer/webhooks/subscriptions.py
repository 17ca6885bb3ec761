"""Install, wake and end subscriptions."""

import asyncio
import re
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Literal

import orjson

from connectors import ChangeHint, Check
from schema import digest
from synchronizer.failures import presentable
from synchronizer.keys import Keys
from synchronizer.ledger import Database, subscriptions, upkeep
from synchronizer.ledger.subscriptions import Subscription, Watch
from synchronizer.logs import log
from synchronizer.sessions import Sessions, Sync
from synchronizer.settings import Settings
from synchronizer.sync_names import SYNC_NAME
from synchronizer.webhooks.links import site_of, wake_token

BURST_SECONDS = 0.3
"""A wake waits this long, so that those which follow it cost no check of their own."""
MIN_GAP_SECONDS = 2.0
_SOURCE_SECONDS = 10
_ID = re.compile(r"[0-9a-f]{32}")


class Subscriptions:
    """Keeps each subscription in step with its sync, and tells the source when one begins or ends."""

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
            subscriptions.install, wanted, self._watch(sync), partial(wake_token, self._keys)
        )
        await self._tell_source(sync, subscription_id)
        return subscription_id

    async def renew(self, sync: Sync, only_sync: bool) -> None:
        """After a run: keep the sync's subscriptions alive, and give them its setup."""
        watch = self._watch(sync)
        renewed = await self._database.write(subscriptions.renew, watch, only_sync)
        for before in renewed:
            if before.suspended:
                log.info("webhooks resumed", sync=sync.name)
            if before.suspended or before.selection != sync.selection:
                await self._tell_source(sync, before.id)
        if not renewed and await self._database.read(subscriptions.any_suspended, watch):
            log.warning(
                "webhooks ended",
                sync=sync.name,
                advice="A sync of this account was not run for 30 days. If it is this one, it was edited "
                "meanwhile: switch its webhooks off and on in Fibery.",
            )

    async def follow(self, subscription: Subscription, sync: Sync) -> None:
        """Fibery has handed the subscription's hint to a sync with another setup, so that was edited."""
        if subscription.account != sync.session.key:
            return
        if not subscription.shared:
            await self._database.write(subscriptions.follow, subscription, self._watch(sync))
            await self.wake("setup", sync.setup)
            await self._tell_source(sync, subscription.id)
        elif not sync.name or subscription.sync != sync.key:
            # Under a name that has not changed, the next run brings the subscription along.
            log.warning(
                "webhooks ended",
                sync=sync.name,
                advice="This sync was edited, and another may still use its subscription. "
                "Switch its webhooks off and on in Fibery.",
            )

    def _watch(self, sync: Sync) -> Watch:
        session, now = sync.session, self._clock()
        account = {**session.account.values, **session.fibery, "auth": session.account.auth}
        filter = orjson.loads(orjson.dumps({**sync.filter, SYNC_NAME.id: sync.name}))
        url = session.account.values.get("url")
        return Watch(
            account=session.key,
            sync=sync.key,
            setup=sync.setup,
            selection=sync.selection,
            source=session.connector.id,
            site=site_of(self._keys, session.connector.id, url) if url else session.credentials_key,
            sealed=self.box.seal({"account": account, "types": sync.types, "filter": filter}, sync.setup),
            synced_at=now,
            due_at=now if self._settings.watch_interval else None,
        )

    def open(self, subscription: Subscription) -> Sync:
        stored = self.box.open(subscription.sealed, subscription.setup)
        session = self._sessions.open(stored["account"]["auth"], stored["account"])
        return self._sessions.sync(session, stored["types"], stored["filter"])

    async def wake(
        self,
        by: Literal["account", "site", "sync", "setup", "wake_token"],
        value: str,
        *,
        gap: float = MIN_GAP_SECONDS,
        resume: bool = False,
        hint: ChangeHint | None = None,
    ) -> bool:
        """Have the matching subscriptions checked soon, at most once in `gap` seconds. False if none.

        With no `hint`, the check asks about everything.
        """
        at = self._clock() + BURST_SECONDS
        subjects = list(map(self._subject, hint.subjects)) if hint else [subscriptions.EVERYTHING]
        return await self._database.write(subscriptions.wake, by, value, at, gap, resume, subjects) > 0

    def check_for(self, claimed: Subscription) -> Check | None:
        """What the walks of a claimed subscription are told. None if they are to ask about everything."""
        if claimed.checks_everything:
            return None
        subjects = set(claimed.subjects.split())
        return Check(
            claimed.turn if claimed.is_regular else None,
            lambda subject: bool(subjects) and self._subject(subject) in subjects,
        )

    def _subject(self, text: str) -> str:
        """Subjects are stored unsealed, and may hold names."""
        return self._keys.name("subject", digest(text))

    async def erase(self, by: Literal["account", "sync", "setup"], key: str) -> None:
        """Delete the rows, runs and subscriptions of an account, sync or setup."""
        await self._tell_source_of_end(await self._database.write(upkeep.erase, by, key))

    async def suspend_idle(self) -> None:
        idle = await self._database.write(subscriptions.suspend_idle, self._clock())
        for each in idle:
            log.warning(
                "webhooks suspended",
                source=each.source,
                subscription=each.id[:8],
                advice="Fibery has not run this sync for 30 days. Its next run resumes them.",
            )
        await self._tell_source_of_end(idle)

    async def _tell_source(self, sync: Sync, subscription_id: str) -> None:
        if self._settings.public_url:
            session, token = sync.session, wake_token(self._keys, subscription_id)
            link = f"{self._settings.public_url}/wake/{token}"
            await _try(lambda: session.connector.subscribe(session.client, sync.filter, token[:12], link))

    async def _tell_source_of_end(self, ended: Iterable[Subscription]) -> None:
        async def unsubscribe(subscription: Subscription) -> None:
            session = self.open(subscription).session
            await session.connector.unsubscribe(session.client, subscription.wake_token[:12])

        if self._settings.public_url:
            await asyncio.gather(*(_try(partial(unsubscribe, each)) for each in ended if not each.suspended))


async def _try(call: Callable[[], Awaitable[None]]) -> None:
    """Webhooks work without what the source does for them, so its failure is only logged."""
    try:
        await asyncio.wait_for(call(), _SOURCE_SECONDS)
    except TimeoutError:
        log.warning("source not told of subscription", error="It did not answer in time.")
    except Exception as error:
        log.warning("source not told of subscription", error=presentable(error).message)
