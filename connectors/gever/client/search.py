"""Listings by UID keyset, which edits and deletions cannot shift."""

import re
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import replace
from typing import Any

from connectors import BadReply
from connectors.gever.client.queries import Query, for_catalog, for_solr
from connectors.gever.client.site import Site

Item = dict[str, Any]
"""One hit. It gains `path`, the object's path below the site."""

PAGE_SIZE = 1000
MAX_TERMS = 100
"""Solr answers a query with too many alternatives with an empty list."""
_MAX_PATHS_IN_URL = 8

UID = re.compile(r"[0-9A-Za-z][\w-]{0,63}", re.ASCII)
BASIC = ("UID", "@id", "@type", "review_state", "reference", "created", "modified", "trashed")


async def pages(
    site: Site, query: Query, columns: Sequence[str] = BASIC, after: str = ""
) -> AsyncIterator[list[Item]]:
    """Every match, in UID order. No page is empty."""
    promised = 0
    while True:
        items, total = await _page(site, query, columns, after, PAGE_SIZE)
        if total < promised:
            # Something was deleted just now, or else this page was served to an anonymous visitor.
            await site.confirm_login()
            items, total = await _page(site, query, columns, after, PAGE_SIZE)
        for item in items:
            if not UID.fullmatch(item["UID"]) or item["UID"] <= after:
                raise BadReply(
                    "GEVER does not list its objects in the order of their UIDs, so some could be missed. "
                    "Ask its operator to rebuild the search index."
                )
            after = item["UID"]
        if total and not items:
            raise BadReply("GEVER counts objects that it does not list. Ask its operator to check the index.")
        if items:
            yield items
        if not (promised := total - len(items)):
            return


async def find(site: Site, query: Query, columns: Sequence[str] = BASIC) -> list[Item]:
    return [item async for page in pages(site, query, columns) for item in page]


async def count(site: Site, query: Query) -> int:
    return (await _page(site, query, ["UID"], "", 1))[1]


def each_within(site: Site, query: Query, paths: Sequence[str]) -> Iterator[Query]:
    """The query, for as many of the containers at a time as one request takes."""
    size = MAX_TERMS if site.solr else _MAX_PATHS_IN_URL
    return (replace(query, within=paths[start : start + size]) for start in range(0, len(paths), size))


async def _page(
    site: Site, query: Query, columns: Sequence[str], after: str, size: int
) -> tuple[list[Item], int]:
    client = site.client
    if site.solr is not False:
        body = for_solr(query, site.root, columns, after, size)
        reply = await client.request("POST", "/@solrsearch", json=body)
        if reply.status == 200:
            site.solr = True
        elif reply.status in (400, 404, 405) and not site.solr:
            site.solr = False
    if site.solr is False:
        params = for_catalog(query, site.root, columns, after, size)
        reply = await client.request("GET", "/@search", params=params)
    items, total = client.listing(reply)
    if "@id" in columns:
        for item in items:
            item["path"] = site.path_of(item["@id"])
    return items, total
