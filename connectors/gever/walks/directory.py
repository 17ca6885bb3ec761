"""The walks of users, groups and teams."""

import asyncio
from collections.abc import AsyncIterator

from connectors import Batch, InvalidRequest, Step, Walk
from connectors.gever.client import Client
from connectors.gever.client.directory import list_groups, list_teams, list_users
from connectors.gever.client.search import few_at_a_time
from connectors.gever.client.site import Site, site_of
from connectors.gever.types.directory import GROUP, USER
from connectors.gever.walks.people import people_of

_BATCH_SIZE = 1000
_GROUPS_AT_ONCE = 4


async def walk_users(walk: Walk[Client]) -> AsyncIterator[Step]:
    """All users, in every walk: the directory tells no time of modification."""
    await _gever(walk)
    for users in few_at_a_time(list((await people_of(walk)).by_id.values()), _BATCH_SIZE):
        yield Batch(users)


async def walk_groups(walk: Walk[Client]) -> AsyncIterator[Step]:
    """All groups, with a request for the members of each. The position is the last group's id."""
    site = await _gever(walk)
    groups = await walk.shared("groups", lambda: list_groups(site))
    if USER.id not in walk.types:
        yield Batch(list(groups.values()))
        return
    people = await people_of(walk)
    after: str = walk.position or ""
    for ids in few_at_a_time(sorted(id for id in groups if id > after), _GROUPS_AT_ONCE):
        reads = [list_users(site, {"filters.groupid:record": id}) for id in ids]
        for id, members in zip(ids, await asyncio.gather(*reads, return_exceptions=True), strict=True):
            if isinstance(members, BaseException):
                raise members
            known = [userid for userid in members if userid in people.by_id]
            yield Batch([{**groups[id], "members": known}], position=id)


async def walk_teams(walk: Walk[Client]) -> AsyncIterator[Step]:
    """All teams, each with its group if the account can see that."""
    site = await _gever(walk)
    groups = await walk.shared("groups", lambda: list_groups(site)) if GROUP.id in walk.types else {}
    teams = (await list_teams(site)).values()
    yield Batch([{**team, "group": team["groupid"] if team["groupid"] in groups else None} for team in teams])


async def _gever(walk: Walk[Client]) -> Site:
    site = await site_of(walk)
    if not site.is_gever:
        raise InvalidRequest("This site has no directory of users, groups and teams. Leave those types out.")
    return site
