"""A whole walk under its lease: record, weigh the removals, apply them."""

import asyncio

from connectors import TryLater
from synchronizer.ledger import Database, leases, sweep
from synchronizer.ledger.leases import Lease
from synchronizer.logs import log
from synchronizer.sessions import Sync
from synchronizer.walking.recorder import Recorder
from synchronizer.walking.shared_reads import Replies

MAX_WALK_SECONDS = 6 * 3600
_MOST_PASSES = 3


async def walk(database: Database, sync: Sync, lease: Lease, replies: Replies) -> None:
    limit = asyncio.timeout(MAX_WALK_SECONDS)
    try:
        async with limit:
            lease = await _walk_until_sure(database, sync, lease, replies)
    except TimeoutError:
        if not limit.expired():
            raise TryLater("The source did not answer in time. Try again later.") from None
        raise TryLater("Reading the source took over six hours. Narrow the sync with a filter.") from None
    removed = 0
    while (count := await database.write(sweep.remove_doomed, lease)) is not None:
        removed += count
    await database.write(sweep.finish, lease, removed)


async def _walk_until_sure(database: Database, sync: Sync, lease: Lease, replies: Replies) -> Lease:
    """A lost login or a broken index can look like a mass deletion, so that takes a second opinion."""
    for _ in range(_MOST_PASSES):
        await Recorder(database, sync, lease, replies).record()
        after: int | None = 0 if lease.base else None
        while after is not None:
            after = await database.write(sweep.doom_unseen, lease, after)
        at_stake, held = await database.read(sweep.stakes, lease)
        if at_stake * 2 <= held:
            return lease
        await sync.session.connector.identify(sync.session.client)
        if lease.suspected is not None and at_stake <= lease.suspected:
            return lease
        log.warning("confirming a mass removal", type=lease.scope.type, rows=at_stake, of=held)
        replies = Replies(max(lease.clock(), lease.began))
        lease = await database.write(leases.begin, lease, replies.began, True, at_stake)
    raise TryLater(
        f"More and more of {sync.session.connector.name}'s data is vanishing, so nothing was removed yet. "
        "Check the source; the next sync goes through once it holds still."
    )
