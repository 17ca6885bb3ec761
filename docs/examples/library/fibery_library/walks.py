"""How each type is read."""

from collections.abc import AsyncIterator

from connectors import Batch, Step, Walk
from fibery_library.client import Client
from fibery_library.filters import ON_LOAN


async def walk_books(walk: Walk[Client]) -> AsyncIterator[Step]:
    after = walk.position or 0
    while books := (await walk.client.call("GET", "/books", after=after))["books"]:
        after = books[-1]["id"]
        wanted = [book for book in books if book["due"] or ON_LOAN.id not in walk.filter]
        yield Batch(wanted, position=after)
