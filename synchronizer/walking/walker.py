"""Starts walks and waits for them.

A walk is a background task, because one request to a source can outlast the call that needs it.
Callers meet through the ledger, so the next call may as well go to another replica.
"""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from connectors import Check, ConnectorError, TryLater
from connectors.kit.errors import MemoryInUse, RateLimited
from synchronizer.failures import from_stored, presentable, to_stored
from synchronizer.heartbeat import heartbeat
from synchronizer.keys import Unsealable
from synchronizer.ledger import Database, Scope, leases, scopes
from synchronizer.ledger.leases import Lease, LeaseLost, Need
from synchronizer.ledger.scopes import StoredScope
from synchronizer.logs import log
from synchronizer.metrics import Metrics
from synchronizer.sessions import Sync
from synchronizer.walking.progress import count_requests_in
from synchronizer.walking.shared_reads import Replies, SharedReads
from synchronizer.walking.walk import walk

MAX_WALKS_PER_SOURCE = 400
_POLL_SECONDS = 0.1


class Walker:
    def __init__(
        self, database: Database, metrics: Metrics, clock: Callable[[], float], hold_seconds: float
    ) -> None:
        self.shared_reads = SharedReads()
        self._database = database
        self._metrics = metrics
        self._clock = clock
        self._hold_seconds = hold_seconds
        self._tasks: dict[tuple[str, str], asyncio.Task[ConnectorError | None]] = {}
        self._running: Counter[str] = Counter()

    async def ensure(
        self, sync: Sync, scope: Scope, need: Need, operation: str | None, patience: float
    ) -> StoredScope | None:
        """The scope after a successful walk that `need` accepts, or None if `patience` seconds pass first."""
        deadline = time.monotonic() + patience
        while True:
            stored = await self._database.read(scopes.find, scope, need.epoch)
            if need.is_met(stored):
                return stored
            if stored.failure_pending and _failed_for(need, stored, sync):
                if failure := await self._database.write(leases.take_failure, stored, stored.box(sync.keys)):
                    raise from_stored(failure)
            elif scope.address not in self._tasks and stored.lease_until <= self._clock():
                await self._start(sync, scope, stored, need, operation)
            left = deadline - time.monotonic()
            if left <= 0:
                return None
            if task := self._tasks.get(scope.address):
                await asyncio.wait([task], timeout=left)
                if task.done() and not task.cancelled() and (unrecorded := task.result()):
                    raise unrecorded
            else:
                await asyncio.sleep(min(left, _POLL_SECONDS))

    async def stop(self) -> None:
        """Unfinished walks give up their leases, and whoever is asked next resumes them."""
        tasks = list(self._tasks.values())
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _start(
        self, sync: Sync, scope: Scope, stored: StoredScope, need: Need, operation: str | None
    ) -> None:
        if self._running[scope.source] >= MAX_WALKS_PER_SOURCE:
            raise RateLimited(
                f"Too many syncs of {sync.session.connector.name} are running. Try again later."
            )
        replies = self.shared_reads.join(operation, scope.type, sync.types, need.since, self._clock())
        lease = None
        try:
            lease = await self._database.write(
                leases.acquire, scope, stored, need, replies.began, self._clock
            )
        finally:
            if lease is None:
                replies.release()
        if lease is None:
            return
        if replies.began < lease.began:
            # A resumed walk has promised its connector to use no reply from before its start.
            replies.release()
            replies = Replies(lease.began)

        def forget(done: asyncio.Task[ConnectorError | None]) -> None:
            replies.release()
            self._running[scope.source] -= 1
            if self._tasks.get(scope.address) is done:
                del self._tasks[scope.address]

        self._running[scope.source] += 1
        self._tasks[scope.address] = asyncio.create_task(
            self._run(sync, lease, replies, operation, need.check)
        )
        self._tasks[scope.address].add_done_callback(forget)

    async def _run(
        self, sync: Sync, lease: Lease, replies: Replies, operation: str | None, check: Check | None
    ) -> ConnectorError | None:
        """Leaves the outcome in the ledger. Gives the error only if it could not."""
        scope, started = lease.scope, time.monotonic()
        count_requests_in(lease.counts)
        try:
            async with heartbeat(lambda: self._database.write(leases.renew, lease)):
                with _stray_exits_as_errors():
                    await walk(self._database, sync, lease, replies, self._hold_seconds, check)
        except asyncio.CancelledError:
            with suppress(TryLater):
                await self._database.write(leases.release, lease, None, resumable=True)
            raise
        except LeaseLost:
            self._metrics.walks.labels(scope.type, "taken_over").inc()
        except Exception as caught:
            # Replies that fill the memory would stop the next try at the same place.
            if isinstance(caught, RateLimited) and not isinstance(caught, MemoryInUse):
                self.shared_reads.expect_again(operation, scope.type, replies)
            return await self._fail(lease, presentable(caught))
        else:
            if lease.late_since is not None:
                self.shared_reads.expect_again(operation, scope.type, replies)
            seconds = time.monotonic() - started
            self._metrics.walks.labels(scope.type, "succeeded").inc()
            self._metrics.walk_seconds.labels(scope.source).observe(seconds)
            log.debug("walk succeeded", type=scope.type, seconds=round(seconds, 3))
        return None

    async def _fail(self, lease: Lease, error: ConnectorError) -> ConnectorError | None:
        self._metrics.walks.labels(lease.scope.type, "failed").inc()
        log.warning("walk failed", type=lease.scope.type, error=error.message)
        if isinstance(error, Unsealable):
            return error
        resumable = isinstance(error, TryLater)
        failure = to_stored(error) | {"lateSince": lease.late_since if resumable else None}
        try:
            await self._database.write(leases.release, lease, failure, resumable)
        except TryLater:
            return error
        return None


@contextmanager
def _stray_exits_as_errors() -> Iterator[None]:
    """A connector's bug must neither end the service nor pass for a stop, after which its walk resumes."""
    try:
        yield
    except (SystemExit, asyncio.CancelledError) as stray:
        if (task := asyncio.current_task()) and task.cancelling():
            raise
        raise RuntimeError(f"the walk raised {type(stray).__name__}") from stray


def _failed_for(need: Need, stored: StoredScope, sync: Sync) -> bool:
    """Whether the failed walk is the caller's own, or an earlier one that was being finished for it."""
    if need.accepts(stored.walk, stored.walk_began):
        return True
    failure = stored.box(sync.keys).open(stored.failure, "failure") if stored.failure else {}
    return bool((failure.get("lateSince") or 0) >= need.since > 0)
