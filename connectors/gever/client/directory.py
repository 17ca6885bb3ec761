"""Users, groups, teams and the names of actors, from GEVER's directory (the OGDS). Plain Plone has none."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from connectors import TryLater, collecting
from connectors.gever.client.replies import Actor, Group, Team, Term, User
from connectors.gever.client.search import few_at_a_time
from connectors.gever.client.site import Site

T = TypeVar("T")

PAGE_SIZE = 1000
"""GEVER puts a page's ids into one SQL list, and Oracle takes no more."""
OVERLAP = 50


async def list_users(site: Site, narrowed: Mapping[str, str] | None = None) -> dict[str, User]:
    """By user id."""
    params = {"sort_on": "userid", **(narrowed or {})}
    return await _list(site, "/@ogds-user-listing", params, User, lambda user: user["userid"])


async def list_groups(site: Site) -> dict[str, Group]:
    """By group id."""
    return await _list(site, "/@ogds-group-listing", {"sort_on": "groupid"}, Group, lambda g: g["groupid"])


async def list_teams(site: Site) -> dict[str, Team]:
    """By actor id, such as "team:1"."""
    return await _list(site, "/@team-listing", {"sort_on": "id"}, Team, lambda t: f"team:{t['team_id']}")


async def org_units_of(site: Site, source: str, userid: str) -> dict[str, str]:
    """Titles by id of the org units in which the query source at that path offers the user."""
    terms = await _list(site, source, {"query": userid}, Term, lambda term: term["token"])
    found = {}
    for token, term in terms.items():
        unit, _, actor = token.partition(":")
        if actor == userid and unit not in ("inbox", "team"):
            found[unit] = term["title"].partition(": ")[0]
    return found


async def actor_names(site: Site, ids: Sequence[str]) -> dict[str, str]:
    """The names of those users, teams, inboxes and contacts that GEVER knows."""
    names: dict[str, str] = {}
    for some in few_at_a_time(ids, PAGE_SIZE) if site.is_gever else ():
        if reply := await site.client.unless_refused([404], "POST", "/@actors", json={"actor_ids": some}):
            actors = site.client.items(reply, Actor)
            names |= {
                actor["identifier"]: actor["label"] for actor in actors if actor["actor_type"] != "null"
            }
    return names


async def _list(
    site: Site, path: str, params: Mapping[str, str], shape: type[T], key: Callable[[T], str]
) -> dict[str, T]:
    """These listings page by offset. Each page must overlap the ones before, or entries slipped between."""
    found: dict[str, T] = {}
    start = 0
    with collecting():
        while True:
            reply = await site.client.request(
                "GET", path, params={**params, "b_start": start, "b_size": PAGE_SIZE}
            )
            listing = site.client.listing(reply, shape)
            items = listing["items"]
            page = {key(item): item for item in items}
            is_last = start + len(items) >= listing["items_total"]
            if (start and found.keys().isdisjoint(page)) or (not is_last and found.keys() >= page.keys()):
                raise TryLater("GEVER's directory changed while it was being read. Try again in a minute.")
            found |= page
            if is_last:
                return found
            start += len(items) - min(OVERLAP, len(items) // 2)
