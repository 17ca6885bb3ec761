"""The walk of webactions."""

from collections.abc import AsyncIterator

from connectors import Batch, Step, Walk
from connectors.gever.client import Client
from connectors.gever.client.site import site_of
from connectors.gever.client.webactions import require_webactions
from connectors.gever.walks.people import people_of


async def walk_webactions(walk: Walk[Client]) -> AsyncIterator[Step]:
    """All that the account may manage, in one request."""
    await site_of(walk)
    webactions = await require_webactions(walk.client)
    users = (await people_of(walk)).by_id if "gever_user" in walk.types else {}
    yield Batch([{**w, "owner_user": w["owner"] if w.get("owner") in users else None} for w in webactions])
