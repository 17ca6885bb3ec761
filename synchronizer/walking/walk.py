"""A whole walk under its lease: record it, then hold or remove the rows that it missed."""

import asyncio
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime

from connectors import Check, TryLater
from connectors.kit.memory import holding
from synchronizer.ledger import Database, holds, leases, removals, results
from synchronizer.ledger.leases import Lease
from synchronizer.logs import log
from synchronizer.sessions import Sync
from synchronizer.walking.recorder import Recorder
from synchronizer.walking.shared_reads import Replies

MAX_WALK_SECONDS = 6 * 3600
_MOST_PASSES = 3


async def walk(
    database: Database, sync: Sync, lease: Lease, replies: Replies, hold_seconds: float, check: Check | None
) -> None:
    limit = asyncio.timeout(MAX_WALK_SECONDS)
    try:
        async with limit:
            lease, unheld = await _walk_until_sure(database, sync, lease, replies, hold_seconds, check)
    except TimeoutError:
        if not limit.expired():
            raise TryLater("The source did not answer in time. Try again later.") from None
        raise TryLater("Reading the source took over six hours. Narrow the sync with a filter.") from None
    removed = 0
    while (count := await database.write(removals.remove_next, lease, hold_seconds)) is not None:
        removed += count
    if lease.plan.ends_hold:
        await database.write(holds.extend_unread, lease, hold_seconds)
    if removed > unheld:
        log.warning("held rows removed", type=lease.scope.type, rows=removed - unheld)
    await database.write(results.finish, lease, removed, 0 if lease.plan.edited else unheld)


async def _walk_until_sure(
    database: Database, sync: Sync, lease: Lease, replies: Replies, hold_seconds: float, check: Check | None
) -> tuple[Lease, int]:
    """Gives the last walk's lease, and how many rows are to be removed with no hold."""
    own_replies = ExitStack()
    for _ in range(_MOST_PASSES):
        with holding(), own_replies:
            await Recorder(database, sync, lease, replies, check).record()
        for find in (removals.find_returned, removals.find_missing) if lease.base else ():
            after: int | None = 0
            while after is not None:
                after = await database.write(find, lease, after)
        missed = await database.read(removals.count, lease, hold_seconds)
        most_are_gone = missed.new * 2 > missed.of - missed.due
        if most_are_gone or missed.due:
            # A lost login can look like an empty source.
            await sync.session.connector.identify(sync.session.client)
        if missed.new and hold_seconds and not lease.plan.edited and holds.is_mass_removal(missed):
            await _hold(database, lease, missed.new, hold_seconds)
            return lease, 0
        # What no hold guards, such as most of a small type, takes a second walk.
        if not most_are_gone or missed.new <= (lease.plan.confirms or 0):
            return lease, missed.new
        log.warning("confirming a removal", type=lease.scope.type, rows=missed.new, of=missed.of)
        replies = Replies(max(lease.clock(), lease.began))
        own_replies.callback(replies.release)
        plan = replace(lease.plan, confirms=missed.new)
        lease = await database.write(leases.begin, lease, replies.began, plan)
    raise TryLater(
        f"More and more of {sync.session.connector.name}'s data is vanishing, so nothing was removed yet. "
        "Check the source; the next sync goes through once it holds still."
    )


async def _hold(database: Database, lease: Lease, rows: int, seconds: float) -> None:
    until = lease.clock() + seconds
    await database.write(holds.begin, lease, until)
    log.warning(
        "removals held",
        type=lease.scope.type,
        sync=lease.scope.name,
        rows=rows,
        until=datetime.fromtimestamp(until, UTC).isoformat(timespec="seconds"),
    )
