"""Keep a lease alive while work goes on."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from connectors import TryLater
from synchronizer.ledger import leases


@asynccontextmanager
async def heartbeat(renew: Callable[[], Awaitable[object]]) -> AsyncIterator[None]:
    """Stops the work with `LeaseLost` once the lease is another's, so that the source has one reader."""
    interruption = asyncio.timeout(None)

    async def beat() -> None:
        while True:
            await asyncio.sleep(leases.LEASE_SECONDS / 4)
            try:
                await renew()
            except leases.LeaseLost:
                interruption.reschedule(0)
                return
            except TryLater:
                pass  # The database may be back before the lease runs out.

    try:
        async with interruption:
            beating = asyncio.create_task(beat())
            try:
                yield
            finally:
                beating.cancel()
    except TimeoutError:
        if interruption.expired():
            raise leases.LeaseLost from None
        raise
