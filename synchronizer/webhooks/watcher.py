"""The watcher: checks each subscription when it is due, and posts hints for what changed."""

import asyncio
import math
import random
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable

import structlog

from connectors import ConnectorError, Unauthorized
from synchronizer.failures import presentable
from synchronizer.heartbeat import heartbeat
from synchronizer.keys import Unsealable
from synchronizer.ledger import Database, LedgerChanged, pages, scopes, subscriptions
from synchronizer.ledger.leases import Need
from synchronizer.ledger.subscriptions import Subscription
from synchronizer.logs import log
from synchronizer.metrics import Metrics
from synchronizer.sessions import Sync
from synchronizer.settings import Settings
from synchronizer.walking import Walker
from synchronizer.webhooks.hints import Hint, Hints
from synchronizer.webhooks.subscriptions import Subscriptions

POLL_SECONDS = 0.25
MAX_CHECKS_PER_SITE = 4
MAX_BACK_OFF = 900
MAX_RETRY_AFTER = 6 * 3600
_BUSY_SHARE = 0.25


def pause_after(
    interval: float, took: float, failures: int, retry_after: float | None = None
) -> float | None:
    """Seconds from the end of one check to the next. Jitter never lengthens the interval."""
    if failures:
        back_off = min((interval or 60) * 2 ** min(failures - 1, 20), max(interval, MAX_BACK_OFF))
        return max(back_off * random.uniform(1, 1.2), min(retry_after or 0, MAX_RETRY_AFTER))
    if not interval:
        return None
    return max(interval * random.uniform(0.8, 1) - took, took / _BUSY_SHARE - took)


class Watcher:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        subscribed: Subscriptions,
        walker: Walker,
        hints: Hints,
        metrics: Metrics,
        clock: Callable[[], float],
    ) -> None:
        self._settings = settings
        self._database = database
        self._subscribed = subscribed
        self._walker = walker
        self._hints = hints
        self._metrics = metrics
        self._clock = clock
        self._checking: dict[str, str] = {}
        """The site of each subscription that this process is checking."""

    async def run(self) -> None:
        """Until cancelled. Each check is a task of its own, so a slow source holds up no other."""
        interval, scheduled = self._settings.watch_interval, False
        async with asyncio.TaskGroup() as checks:
            while True:
                try:
                    if interval and not scheduled:
                        await self._database.write(subscriptions.reschedule, self._clock(), interval)
                        scheduled = True
                    async for claimed in self._claim_due():
                        checks.create_task(self._attend(claimed))
                except Exception as error:
                    log.warning("watcher cannot take work", error=presentable(error).message)
                    await asyncio.sleep(10 * POLL_SECONDS)
                await asyncio.sleep(POLL_SECONDS)

    async def _claim_due(self) -> AsyncIterator[Subscription]:
        for subscription_id, site in await self._database.read(subscriptions.ready, self._clock()):
            if (
                subscription_id in self._checking
                or Counter(self._checking.values())[site] >= MAX_CHECKS_PER_SITE
            ):
                continue
            if claimed := await self._database.write(subscriptions.claim, subscription_id, self._clock()):
                self._checking[subscription_id] = site
                yield claimed

    async def _attend(self, claimed: Subscription) -> None:
        structlog.contextvars.bind_contextvars(subscription=claimed.id[:8], source=claimed.source)
        started, error = time.monotonic(), None
        try:
            async with heartbeat(
                lambda: self._database.write(subscriptions.renew_lease, claimed, self._clock())
            ):
                await self._check(claimed)
        except asyncio.CancelledError:
            await self._release(claimed, 0, None, finished=False)
            raise
        except Exception as caught:
            error = presentable(caught)
            log.warning("check failed", error=error.message)
        failures = claimed.failures + 1 if error else 0
        wait = getattr(error, "retry_after", None)
        await self._release(
            claimed,
            pause_after(self._settings.watch_interval, time.monotonic() - started, failures, wait),
            error,
        )

    async def _release(
        self, claimed: Subscription, pause: float | None, error: ConnectorError | None, finished: bool = True
    ) -> None:
        due_at = None if pause is None else self._clock() + pause
        failure = self._subscribed.box.seal(error.message, "failure") if error else None
        refused = isinstance(error, Refused | Unsealable)
        try:
            end = subscriptions.finish if finished else subscriptions.release
            await self._database.write(end, claimed, due_at, failure, refused)
        except Exception as caught:
            # The lease runs out, and the subscription is then due at once.
            log.warning("check not recorded", error=presentable(caught).message)
        finally:
            del self._checking[claimed.id]

    async def _check(self, claimed: Subscription) -> None:
        sync = self._subscribed.open(claimed)
        # One type that fails keeps no other's changes back.
        outcomes = await asyncio.gather(
            *(self._check_type(claimed, sync, type_id) for type_id in sync.types), return_exceptions=True
        )
        errors = [outcome for outcome in outcomes if outcome is not None]
        if any(isinstance(error, Unauthorized) for error in errors):
            # A source may refuse one type alone in the same words.
            try:
                await sync.session.connector.identify(sync.session.client)
            except Unauthorized as refusal:
                raise Refused(
                    f"{refusal.message} Webhooks are paused until the next successful sync."
                ) from None
        if errors:
            raise errors[0]

    async def _check_type(self, claimed: Subscription, sync: Sync, type_id: str) -> None:
        database, scope = self._database, sync.scope(type_id)
        stored, hinted = await database.write(subscriptions.open_scope, claimed, scope, self._clock())
        need = Need(stored.epoch, stored.walk, claimed.checked_at, self._subscribed.check_for(claimed))
        try:
            await self._walker.ensure(sync, scope, need, claimed.lease_owner, math.inf)
        except Unsealable:
            await database.write(scopes.drop, scope)
            raise LedgerChanged from None
        while through := await database.read(pages.end_of_range, stored.id, hinted, self._settings.page_size):
            await self._post(sync, Hint(claimed.id, type_id, stored.epoch, hinted, through))
            await database.write(subscriptions.advance, claimed, stored.id, through, self._clock())
            hinted = through

    async def _post(self, sync: Sync, hint: Hint) -> None:
        try:
            await self._hints.post(sync.session.fibery.get("app"), hint)
        except ConnectorError:
            self._metrics.hints.labels("failed").inc()
            raise
        self._metrics.hints.labels("posted").inc()


class Refused(Unauthorized):
    """The login itself fails. Trying on could lock the account."""
