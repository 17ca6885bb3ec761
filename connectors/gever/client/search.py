"""Listings by UID keyset, which edits and deletions cannot shift.

Solr is cleared and rebuilt for upgrades while GEVER serves, and loses an update now and then. So that
it has no entry proves nothing: only the catalog, which is part of the database, can say what is gone.
"""

import re
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import TypeVar, cast

from connectors import BadReply, Reply, collecting
from connectors.gever.client.kinds import DOSSIER, kind_of
from connectors.gever.client.queries import Query, for_catalog, for_solr, in_solr_terms
from connectors.gever.client.replies import Item
from connectors.gever.client.site import Site

T = TypeVar("T")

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
    async for items, _ in _pages(site, query, columns, after):
        if items:
            yield items


async def pages_of_both(
    site: Site, query: Query, columns: Sequence[str], after: str = ""
) -> AsyncIterator[tuple[list[Item], int]]:
    """What Solr or the catalog has, in UID order, each page with the number of hits that only Solr has.

    A hit that only the catalog has is marked `unindexed`, and has the `BASIC` columns.
    """
    async for items, is_last in _pages(site, query, columns, after):
        if not site.solr:
            if items:
                yield items, 0
            continue
        left = {item["UID"]: item for item in items}
        same_range = replace(query, until_uid="" if is_last else items[-1]["UID"])
        async for others, at_end in _pages(site.catalog, same_range, BASIC, after):
            page = []
            for other in others:
                other["unindexed"] = True
                page.append(left.pop(other["UID"], other))
            stale = [left.pop(uid) for uid in list(left) if at_end or uid < others[-1]["UID"]]
            if page or stale:
                yield sorted(page + stale, key=itemgetter("UID")), len(stale)
        after = same_range.until_uid


async def find(site: Site, query: Query, columns: Sequence[str] = BASIC) -> list[Item]:
    """Every match at once."""
    with collecting():
        return [item async for page in pages(site, query, columns) for item in page]


async def locate(site: Site, query: Query, columns: Sequence[str] = BASIC) -> list[Item]:
    """`find` for a query that names `uids` or the paths `at`. What Solr lacks comes from the catalog."""
    hits = await find(site, query, columns)
    uids = sorted(set(query.uids) - {hit["UID"] for hit in hits})
    paths = sorted(set(query.at).difference(hit["path"] for hit in hits))
    if site.solr and (uids or paths):
        for part in in_catalog_parts(replace(query, uids=uids, at=paths)):
            hits += await find(site.catalog, part, columns)
    return [hit for hit in hits if not query.at or hit["path"] in query.at]


async def complete(site: Site, items: Sequence[Item], columns: Sequence[str]) -> None:
    """Fill in from the catalog what hits of Solr lack. The `columns` must include `created`.

    An update of an object that Solr did not have leaves an entry with only some columns.
    """
    partial = {item["UID"]: item for item in items if site.solr and not item.get("created")}
    for uids in few_at_a_time(list(partial)):
        for part in in_catalog_parts(Query({kind_of(partial[uid]) for uid in uids}, uids=uids)):
            for whole in await find(site.catalog, part, columns):
                item = cast(dict[str, object], partial[whole["UID"]])
                item |= {name: value for name, value in whole.items() if value and not item.get(name)}


def in_catalog_parts(query: Query) -> Iterator[Query]:
    """One catalog query cannot name both portal types and all dossiers, a customer's own included."""
    kinds = set(query.kinds)
    return (replace(query, kinds=some) for some in (kinds - {DOSSIER}, kinds & {DOSSIER}) if some)


async def count(site: Site, query: Query) -> int:
    """The number of matches."""
    return (await _page(site, query, ["UID"], "", 1))[1]


def few_at_a_time(values: Sequence[T], size: int = MAX_TERMS) -> Iterator[Sequence[T]]:
    """As many alternatives at a time as one query takes."""
    return (values[start : start + size] for start in range(0, len(values), size))


def each_within(site: Site, query: Query, paths: Sequence[str]) -> Iterator[Query]:
    """The query, for as many of the containers at a time as one request takes."""
    size = MAX_TERMS if site.solr else _MAX_PATHS_IN_URL
    return (replace(query, within=some) for some in few_at_a_time(paths, size))


async def _pages(
    site: Site, query: Query, columns: Sequence[str], after: str
) -> AsyncIterator[tuple[list[Item], bool]]:
    """Each page, and whether it is the last. Only that one can be empty."""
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
        promised = total - len(items)
        yield items, not promised
        if not promised:
            return


async def _page(
    site: Site, query: Query, columns: Sequence[str], after: str, size: int
) -> tuple[list[Item], int]:
    client = site.client
    reply = (
        None
        if site.solr is False
        else await _ask_solr(site, for_solr(query, site.root, columns, after, size))
    )
    if reply is None:
        reply = await client.request("GET", "/@search", params=for_catalog(query, site, columns, after, size))
    listing = client.listing(reply, Item)
    for item in listing["items"]:
        if "@id" in columns:
            item["path"] = site.path_of(item["@id"])
        if not site.solr:
            in_solr_terms(item)
    return listing["items"], listing["items_total"]


async def _ask_solr(site: Site, body: object) -> Reply | None:
    """None if the site turns out to have no Solr. The first answer decides that for the whole run."""
    # Walks run side by side, and must not come to different answers.
    async with site.trying_solr:
        if site.solr is None:
            reply = await site.client.unless_refused([400, 404, 405], "POST", "/@solrsearch", json=body)
            if reply is None or reply.status == 200:
                site.solr = reply is not None
            return reply
    return await site.client.request("POST", "/@solrsearch", json=body) if site.solr else None
