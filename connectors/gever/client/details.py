"""What only a GET of one task or to-do gives."""

from typing import cast

from connectors.gever.client.kinds import kind_of
from connectors.gever.client.queries import Query
from connectors.gever.client.replies import Details, Item
from connectors.gever.client.search import locate
from connectors.gever.client.site import Site

# Moved, out of reach, gone, or broken: none of these says anything about other objects.
_OF_THIS_OBJECT = (301, 302, 401, 403, 404, 500)


async def read_details(site: Site, item: Item) -> Details | None:
    """None if GEVER does not give this object, although it still answers this account."""
    if details := await _get(site, item):
        return details
    await site.confirm_login()
    # It may have moved since it was listed.
    hits = await locate(site, Query([kind_of(item)], uids=[item["UID"]]))
    return await _get(site, hits[0]) if hits else None


async def _get(site: Site, item: Item) -> Details | None:
    params = {"include_items": "false"}
    reply = await site.client.unless_refused(_OF_THIS_OBJECT, "GET", item["path"], params=params)
    if reply is None:
        return None
    body = site.client.body(reply, Details)
    if "UID" not in body:
        raise reply.unexpected()
    if body["UID"] != item["UID"]:
        return None
    # Most of the reply is links, which would be kept in memory for the second type.
    return cast(Details, {name: value for name, value in body.items() if name in Details.__annotations__})
