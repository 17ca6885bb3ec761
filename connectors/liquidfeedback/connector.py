"""LiquidFeedback, through its API server lfapi or from its database."""

import logging
from collections.abc import Collection, Sequence
from typing import cast

from connectors import Account, BadReply, Choice, Connector, Http
from connectors.liquidfeedback import types
from connectors.liquidfeedback.account import DATABASE, LFAPI, database_login
from connectors.liquidfeedback.actions import ACTIONS
from connectors.liquidfeedback.client import Client, Database, Lfapi
from connectors.liquidfeedback.client.database import GRANT_REMEDY, Selection, selects
from connectors.liquidfeedback.client.lfapi import Reader, endpoints
from connectors.liquidfeedback.client.lfapi.requests import version_4
from connectors.liquidfeedback.client.records import Area, Named
from connectors.liquidfeedback.filters import AREAS, FILTERS, UNITS, Filter, selection, unit_query
from connectors.liquidfeedback.walks import STREAMS

_ABOUT_MEMBERS = [types.MEMBER, types.OPINION, types.SUPPORTER, types.INTEREST, types.DELEGATION, types.VOTE]


class LiquidFeedback(Connector[Client]):
    """Mirrors a LiquidFeedback site and, through lfapi, acts there as one member."""

    id = "liquidfeedback"
    name = "LiquidFeedback"
    description = "Issues, initiatives, their support and their results from LiquidFeedback"
    website = "https://liquidfeedback.com"
    auth = (LFAPI, DATABASE)
    streams = STREAMS
    filters = FILTERS
    actions = ACTIONS

    def connect(self, account: Account, http: Http) -> Client:
        if account.auth == DATABASE.id:
            return Database(http.direct, database_login(account))
        return Lfapi(http, account.values["url"], account.values.get("api_key"))

    async def identify(self, client: Client) -> str:
        return await (_identify_role(client) if isinstance(client, Database) else _identify_member(client))

    async def available(self, client: Client) -> Collection[str]:
        if isinstance(client, Database):
            async with client.snapshot() as snapshot:
                catalog = snapshot.catalog
            return [
                name for name, select in selects(catalog, Selection()).items() if not select.lacks(catalog)
            ]
        site = await client.site()
        hidden = [] if client.has_key or site.public_level >= endpoints.PSEUDONYM else _ABOUT_MEMBERS
        return [each.id for each in types.TYPES if each not in hidden]

    async def choices(self, client: Client, filter_id: str, chosen: Filter) -> Sequence[Choice]:
        if filter_id == UNITS.id:
            return [_choice(unit, unit.get("name")) for unit in await _units(client)]
        if filter_id == AREAS.id:
            units = await _units(client)
            return [_choice(area, types.area_path(area, units)) for area in await _areas(client, chosen)]
        return []


async def _identify_member(client: Lfapi) -> str:
    try:
        reader = Reader(client, await client.describe())
    except BadReply:
        if await client.is_version_4():
            raise version_4() from None
        raise
    # `/info` works on any Core. These read the columns that differ from version to version.
    await reader.rows(endpoints.ISSUE, {"limit": 1})
    await reader.rows(endpoints.INITIATIVE, {"limit": 1})
    site = client.url.partition("://")[2]
    if not client.has_key:
        return f"{site} (public)"
    member: Named = {"id": await client.member_id()}
    for row in await reader.rows(endpoints.MEMBER, {"member_id": member["id"]}):
        member = row
    return f"{types.member_name(member)} at {site}"


async def _identify_role(client: Database) -> str:
    async with client.snapshot() as snapshot:
        catalog = snapshot.catalog
    selects(catalog, Selection())[types.INITIATIVE.id].require(catalog)
    name = f"{client.login.database} at {client.login.host}"
    if not catalog.shows_passwords:
        return name
    logging.getLogger(__name__).warning("The role for %s can read members' passwords. %s", name, GRANT_REMEDY)
    # The account's name is all that Fibery shows of a login that works.
    return f"{name} (warning: this role can read members' passwords)"


async def _units(client: Client) -> list[Named]:
    if isinstance(client, Database):
        return cast(list[Named], await client.all(types.UNIT.id, Selection()))
    return await Reader(client, await client.site()).all(endpoints.UNIT, {})


async def _areas(client: Client, chosen: Filter) -> list[Area]:
    if isinstance(client, Database):
        return cast(list[Area], await client.all(types.AREA.id, Selection(selection(chosen).units)))
    return await Reader(client, await client.site()).all(endpoints.AREA, unit_query(chosen))


def _choice(row: Named, title: str | None) -> Choice:
    title = title or f"#{row['id']}"
    return Choice(str(row["id"]), f"{title} (inactive)" if row.get("active") is False else title)
