"""The running service: everything that routes and background work share."""

import asyncio
import contextvars
import math
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from typing import Any

from connectors import Connector
from connectors.kit.errors import RateLimited
from connectors.kit.guard import GuardedBackend, HostPolicy, tls_context
from connectors.kit.masking import Secrets
from connectors.kit.memory import MIB, Budget
from connectors.kit.network import Network
from connectors.kit.transport import Transport
from synchronizer.failures import presentable
from synchronizer.guesses import Guesses
from synchronizer.keys import load_keys
from synchronizer.ledger import Database, upkeep
from synchronizer.logs import hide_in_log, log
from synchronizer.metrics import Metrics
from synchronizer.posting import Poster
from synchronizer.sessions import Sessions
from synchronizer.setting_warnings import SettingWarnings
from synchronizer.settings import Settings
from synchronizer.status.alerts import Alerts
from synchronizer.status.run_logger import RunLogger
from synchronizer.status.summaries import Summaries
from synchronizer.walking import Walker
from synchronizer.walking.progress import count_request
from synchronizer.walking.value_warnings import warn_of_damage
from synchronizer.webhooks.hints import Hints
from synchronizer.webhooks.subscriptions import Subscriptions
from synchronizer.webhooks.watcher import Watcher

MAX_CALLS_PER_SOURCE = 400
_UPKEEP_EVERY = 3600


class Service:
    def __init__(
        self, settings: Settings, connectors: Sequence[Connector[Any]], clock: Callable[[], float] = time.time
    ) -> None:
        self.settings = settings
        self.connectors = connectors
        self.clock = clock
        self.secrets = Secrets(settings.secret_values())
        self.warnings = SettingWarnings(settings)
        self.keys = load_keys(settings)
        self.key_guesses = Guesses(settings.access_key, clock)
        self.token_guesses = Guesses(settings.admin_token, clock)
        self.metrics = Metrics()
        self.database = Database(settings)
        tls = tls_context(settings.ca_file)
        guard = GuardedBackend(HostPolicy(settings.allowed_hosts))
        self.network = Network(
            Transport(guard, tls),
            self._count_request,
            warn_of_damage,
            Budget(settings.reply_memory * MIB),
            guard=guard,
            ca_file=settings.ca_file,
        )
        self.sessions = Sessions(connectors, self.keys, self.network)
        self.walker = Walker(self.database, self.metrics, clock, settings.hold_removals)
        self.network.budget.make_room = self.walker.shared_reads.make_room
        self.subscriptions = Subscriptions(settings, self.keys, self.database, self.sessions, clock)
        self.poster = Poster(settings, tls)
        self.hints = Hints(settings.webhook_url, self.keys, self.poster, clock)
        self.watcher = Watcher(
            settings, self.database, self.subscriptions, self.walker, self.hints, self.metrics, clock
        )
        self.run_logger = RunLogger(self.database, self.keys, clock)
        self.summaries = Summaries(self.database, self.keys, connectors, clock)
        self.alerts = Alerts(
            settings, self.keys, self.database, self.summaries, self.poster, self.metrics, clock
        )
        self._calls: Counter[str] = Counter()
        contextvars.copy_context().run(self._open)

    def _open(self) -> None:
        hide_in_log(self.secrets)
        self.database.open()

    def _count_request(self, source: str, outcome: str) -> None:
        self.metrics.source_requests.labels(source, outcome).inc()
        count_request()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        hide_in_log(self.secrets)
        background = [
            asyncio.create_task(work()) for work in (self.watcher.run, self.alerts.run, self._keep_tidy)
        ]
        log.info("started", database=self.database.engine.name)
        self.warnings.log_weak_secrets()
        try:
            yield
        finally:
            for task in background:
                task.cancel()
            await asyncio.gather(*background, return_exceptions=True)
            await self.walker.stop()
            await self.network.transport.aclose()
            await self.poster.aclose()
            await asyncio.to_thread(self.database.close)
            log.info("stopped")

    @contextmanager
    def call_to(self, connector: Connector[Any]) -> Iterator[None]:
        """One slow source must not use up the service."""
        if self._calls[connector.id] >= MAX_CALLS_PER_SOURCE:
            raise RateLimited(f"Too many calls for {connector.name} are under way. Try again later.")
        self._calls[connector.id] += 1
        try:
            yield
        finally:
            self._calls[connector.id] -= 1

    async def expire(self) -> None:
        await self.database.check_file()
        now = self.clock()
        self.walker.shared_reads.expire(now)
        await self.subscriptions.suspend_idle()
        await self.database.write(upkeep.expire, now)
        for scope_id in await self.database.read(upkeep.scope_ids):
            await self.database.write(upkeep.expire_tombstones, scope_id, now)

    async def _keep_tidy(self) -> None:
        last = -math.inf
        while True:
            await asyncio.sleep(1)
            if self.clock() - last >= _UPKEEP_EVERY:
                last = self.clock()
                try:
                    await self.expire()
                except Exception as error:
                    log.warning("expiry failed", error=presentable(error).message)
