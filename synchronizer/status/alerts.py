"""Tells people when a sync gets into trouble, and when it recovers."""

import asyncio
import math
import re
from collections.abc import Awaitable, Callable

import orjson

from connectors import TryLater
from synchronizer.failures import presentable
from synchronizer.keys import Keys, Unsealable
from synchronizer.ledger import Database, alerts
from synchronizer.ledger.alerts import Alert, Alerted
from synchronizer.ledger.history import SKEW
from synchronizer.logs import log
from synchronizer.metrics import Metrics
from synchronizer.posting import Poster
from synchronizer.settings import Settings
from synchronizer.status.summaries import Summaries
from synchronizer.status.summary import MIN_STALE_SECONDS, SyncSummary
from synchronizer.status.wording import counted, duration, minute

LOOK_SECONDS = 5
MAX_BACK_OFF = 600
MAX_AGE = 3 * 86400
MOST_UNPROVEN = 10
"""How many syncs that have never worked are reported. With no access key, anyone can make them up."""
_POLL_SECONDS = 0.25
_POST_SECONDS = 20
_MAX_NAME_LENGTH = 100


class Alerts:
    """Each replica looks and posts. The ledger lets only one queue an alert, and only one post it."""

    def __init__(
        self,
        settings: Settings,
        keys: Keys,
        database: Database,
        summaries: Summaries,
        poster: Poster,
        metrics: Metrics,
        clock: Callable[[], float],
    ) -> None:
        self._url = settings.alert_url.get_secret_value() if settings.alert_url else ""
        self._console = settings.public_url and settings.admin_token and f"{settings.public_url}/console"
        self._box = keys.box("alert")
        self._database = database
        self._summaries = summaries
        self._poster = poster
        self._metrics = metrics
        self._clock = clock
        self.failure: str | None = None
        """Why this process's last post failed."""

    async def run(self) -> None:
        """Until cancelled. Looking goes on while a post hangs."""
        if self._url:
            await asyncio.gather(self._repeat(self.look), self._repeat(self.post_due))

    async def _repeat(self, step: Callable[[], Awaitable[None]]) -> None:
        last = -math.inf
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            if abs(self._clock() - last) >= LOOK_SECONDS:
                last = self._clock()
                try:
                    await step()
                except Exception as error:
                    log.warning("alerts held up", error=presentable(error).message)

    async def look(self) -> None:
        """Queue an alert for each sync whose troubles have changed."""
        # Read before the syncs, so that what is compared with it is never the older of the two.
        alerted = await self._database.read(alerts.last_alerted)
        syncs = await self._summaries.of_all()
        unproven = sum(not sync.has_worked and sync.key in alerted for sync in syncs)
        for sync in syncs:
            known, now = alerted.pop(sync.key, Alerted()), self._clock()
            # Its trouble is not over while a sync fails, however rarely, or is starting over.
            troubles = sync.troubles | (known.troubles & {sync.state})
            if "stale" in known.troubles and now - sync.active_at > MIN_STALE_SECONDS - SKEW:
                # No run has come. This replica's clock is only behind that of the one which found it stale.
                troubles |= {"stale"}
            if troubles == known.troubles or (not troubles and sync.state in ("failing", "starting")):
                continue
            if not (sync.has_worked or known.changes):
                if unproven >= MOST_UNPROVEN:
                    continue
                unproven += 1
            text = (
                self._text(sync, known.troubles, now) if troubles - known.troubles or not troubles else None
            )
            sealed = self._box.seal(text, sync.key) if text else None
            await self._database.write(alerts.note_change, sync.key, known, troubles, sealed, now)
        if alerted:
            await self._database.write(alerts.forget, list(alerted))

    async def post_due(self) -> None:
        while due := await self._database.read(alerts.due, self._clock()):
            for alert in due:
                now = self._clock()
                if await self._database.write(alerts.claim, alert, now, now + 3 * _POST_SECONDS):
                    await self._post(alert)

    async def _post(self, alert: Alert) -> None:
        try:
            text = self._box.open(alert.sealed, alert.sync)
            if (age := self._clock() - alert.raised_at) > MAX_BACK_OFF:
                text += f" (This alert is {duration(age)} late.)"
            await self._poster.post(
                self._url,
                orjson.dumps({"text": text}),
                {},
                receiver="The receiver of alerts",
                remedy="The alert will be sent again. If this lasts, check CONNECTORS_ALERT_URL",
                seconds=_POST_SECONDS,
            )
        except Unsealable as error:
            log.error("alert dropped", error=error.message)
        except TryLater as error:
            self.failure = error.message
            self._metrics.alerts.labels("failed").inc()
            if age < MAX_AGE:
                log.warning("alert failed", error=error.message)
                pause = max(2 ** min(alert.failures + 1, 20), error.retry_after or 0)
                await self._database.write(alerts.postpone, alert, self._clock() + min(pause, MAX_BACK_OFF))
                return
            log.error("alert dropped", error=f"It could not be posted for {duration(MAX_AGE)}.")
        else:
            self.failure = None
            self._metrics.alerts.labels("posted").inc()
        await self._database.write(alerts.remove, alert)

    def _text(self, sync: SyncSummary, known: frozenset[str], now: float) -> str:
        """It quotes no error, since a source's words may hold a piece of a row."""
        said, news = [], sync.troubles - known
        if not news:
            # Held rows may as well have been removed as have come back.
            said.append("has recovered" + (", and its hold is over" if "holding" in known else ""))
        if "failing" in news:
            said.append("has failed twice running")
        if "stale" in news:
            said.append(f"is stale: Fibery has not run it for {duration(now - sync.active_at)}")
        if "holding" in news and sync.held_until:
            said.append(
                f"is holding the removal of {counted(sync.held, 'row')} until {minute(sync.held_until)}"
            )
        named = f"sync {as_text(sync.name)}" if sync.named else "sync with no name"
        account = f" (account {as_text(sync.account)})" if sync.account else ""
        text = f"The {sync.source_name} {named}{account} {', and '.join(said)}."
        return f"{text} See {self._console}/syncs/{sync.key}" if self._console else text


def as_text(name: str) -> str:
    """As a code span, in which neither Slack nor Mattermost finds a mention, a link or formatting."""
    name = " ".join("".join(each if each.isprintable() else " " for each in name).split())[:_MAX_NAME_LENGTH]
    # Both look for <!channel> and <address|text> before they look for code.
    name = name.replace("`", "'").replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return "`" + re.sub(r"(?<!\w)@", "@\u200b", name) + "`"
