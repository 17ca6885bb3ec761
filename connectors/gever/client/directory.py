"""Users and groups, from GEVER's directory (the OGDS). Plain Plone has none."""

from collections.abc import Mapping
from typing import Any

from connectors import TryLater
from connectors.gever.client.search import Item
from connectors.gever.client.site import Site

PAGE_SIZE = 5000
OVERLAP = 50


async def list_users(site: Site, narrowed: Mapping[str, str] | None = None) -> dict[str, Item]:
    return await _list(site, "/@ogds-user-listing", "userid", narrowed or {})


async def list_groups(site: Site) -> dict[str, Item]:
    return await _list(site, "/@ogds-group-listing", "groupid", {})


async def _list(site: Site, path: str, key: str, narrowed: Mapping[str, Any]) -> dict[str, Item]:
    """These listings page by offset. Each page must overlap the ones before, or entries slipped between."""
    found: dict[str, Item] = {}
    start = 0
    while True:
        params = {"sort_on": key, "b_start": start, "b_size": PAGE_SIZE, **narrowed}
        items, total = site.client.listing(await site.client.request("GET", path, params=params))
        page = {item[key]: item for item in items}
        is_last = start + len(items) >= total
        if (start and found.keys().isdisjoint(page)) or (not is_last and found.keys() >= page.keys()):
            raise TryLater("GEVER's directory changed while it was being read. Try again in a minute.")
        found |= page
        if is_last:
            return found
        start += len(items) - min(OVERLAP, len(items) // 2)
