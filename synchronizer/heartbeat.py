"""Keep a lease alive while work goes on."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from connectors import TryLater
from synchronizer.ledger import leases


@asynccontextmanager
async def heartbeat(renew: Callable[[], Awaitable[object]]) -> AsyncIterator[None]:
    async def beat() -> None:
        while True:
            await asyncio.sleep(leases.LEASE_SECONDS / 4)
            # The work's own next write finds out if the lease is lost or the database is away.
            with suppress(TryLater):
                await renew()

    beating = asyncio.create_task(beat())
    try:
        yield
    finally:
        beating.cancel()
