"""Users and groups, from GEVER's directory (the OGDS). Plain Plone has none."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass

from connectors import Batch, InvalidRequest, Step, Walk
from connectors.gever.client import Client
from connectors.gever.client.directory import list_groups, list_users
from connectors.gever.client.search import Item
from connectors.gever.client.site import Site, site_of
from schema import digest

_BATCH_SIZE = 1000
_GROUPS_AT_ONCE = 4


@dataclass(frozen=True)
class People:
    by_id: Mapping[str, Item]
    marks: Mapping[str, str]
    """By user id: a digest of all that other types' rows take from that user."""

    def changed_since(self, marks: Mapping[str, str]) -> list[str]:
        """Who has come, gone or changed."""
        return sorted({userid for userid, _ in self.marks.items() ^ marks.items()})


async def people_of(walk: Walk[Client]) -> People:
    async def read() -> People:
        site = await site_of(walk)
        users = await list_users(site) if site.is_gever else {}
        taken = {userid: (user.get("email"), user.get("title")) for userid, user in users.items()}
        return People(users, {userid: digest(repr(values))[:8] for userid, values in taken.items()})

    return await walk.shared("people", read)


async def walk_users(walk: Walk[Client]) -> AsyncIterator[Step]:
    await _gever(walk)
    users = list((await people_of(walk)).by_id.values())
    for start in range(0, len(users), _BATCH_SIZE):
        yield Batch(users[start : start + _BATCH_SIZE])


async def walk_groups(walk: Walk[Client]) -> AsyncIterator[Step]:
    site = await _gever(walk)
    groups = list((await list_groups(site)).values())
    if "gever_user" not in walk.types:
        yield Batch(groups)
        return
    people = await people_of(walk)
    for start in range(0, len(groups), _GROUPS_AT_ONCE):
        some = groups[start : start + _GROUPS_AT_ONCE]
        reads = [list_users(site, {"filters.groupid:record": group["groupid"]}) for group in some]
        for group, members in zip(some, await asyncio.gather(*reads, return_exceptions=True), strict=True):
            if isinstance(members, BaseException):
                raise members
            group["members"] = [userid for userid in members if userid in people.by_id]
        yield Batch(some)


async def _gever(walk: Walk[Client]) -> Site:
    site = await site_of(walk)
    if not site.is_gever:
        raise InvalidRequest("This site has no directory of users and groups. Leave those types out.")
    return site
