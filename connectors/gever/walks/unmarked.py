"""Finds the changes that GEVER makes without marking the object as modified.

A cancelled checkout, an approval through a task, and a dossier's day of last activity are such. Each has
a search that stays small, whose result the next walk compares with its own.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from connectors.gever.client.kinds import DOCUMENT, DOSSIER
from connectors.gever.client.queries import Query
from connectors.gever.client.search import count, few_at_a_time, find
from connectors.gever.client.site import Site
from connectors.gever.types.states import APPROVAL_STATES
from connectors.gever.walks.checkpoints import Unmarked


async def look_at_unmarked(site: Site, query: Query, since: datetime) -> Unmarked:
    """To be called before the rows are read, so that a change in between differs from the result."""
    seen: Unmarked = {}
    if DOCUMENT in query.kinds and site.is_gever:
        seen["checked_out"] = [
            hit["UID"] for hit in await find(site, replace(query, checked_out=True), ["UID"])
        ]
    if DOCUMENT in query.kinds and site.solr:
        seen["approved"] = await count(site, replace(query, approval_states=["approved-in-current-version"]))
    if DOSSIER in query.kinds and site.solr:
        # `since` is in UTC, whose day never begins before the Swiss one.
        hits = await find(site, replace(query, touched_since=since.date()), ["UID", "touched"])
        seen["touched"] = {hit["UID"]: hit.get("touched") or "" for hit in hits}
    return seen


def unmarked_changes(query: Query, before: Unmarked, now: Unmarked, met_approval: bool) -> Iterator[Query]:
    """The searches that give the objects whose rows may be outdated."""
    uids = set(before.get("checked_out", ())).difference(now.get("checked_out", ()))
    uids.update(uid for uid, _ in now.get("touched", {}).items() - before.get("touched", {}).items())
    for some in few_at_a_time(sorted(uids)):
        yield replace(query, uids=some)
    # A new version takes its document out of the count, which could hide an approval of another.
    if met_approval or before.get("approved") != now.get("approved"):
        yield replace(query, approval_states=list(APPROVAL_STATES))
