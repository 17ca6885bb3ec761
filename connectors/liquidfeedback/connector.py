"""LiquidFeedback, through its API server lfapi."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from connectors import Account, BadReply, Choice, Connector, Http
from connectors.liquidfeedback import types
from connectors.liquidfeedback.account import LFAPI
from connectors.liquidfeedback.actions import ACTIONS
from connectors.liquidfeedback.actions.targets import area_paths
from connectors.liquidfeedback.client.lfapi import PSEUDONYM, Client, version_4
from connectors.liquidfeedback.client.paging import Reader
from connectors.liquidfeedback.filters import AREAS, FILTERS, UNITS, unit_query
from connectors.liquidfeedback.walks import STREAMS

_ABOUT_MEMBERS = [types.MEMBER, types.OPINION, types.SUPPORTER, types.INTEREST, types.DELEGATION, types.VOTE]


class LiquidFeedback(Connector[Client]):
    id = "liquidfeedback"
    name = "LiquidFeedback"
    description = "Issues, initiatives, their support and their results from LiquidFeedback"
    website = "https://liquidfeedback.com"
    auth = (LFAPI,)
    streams = STREAMS
    filters = FILTERS
    actions = ACTIONS

    def connect(self, account: Account, http: Http) -> Client:
        return Client(http, account.values["url"], account.values.get("api_key"))

    async def identify(self, client: Client) -> str:
        try:
            reader = Reader(client, await client.describe())
        except BadReply:
            if await client.is_version_4():
                raise version_4() from None
            raise
        # `/info` works on any Core. These read the columns that differ from version to version.
        for endpoint in ("issue", "initiative"):
            await reader.rows(endpoint, {"limit": 1})
        site = client.url.partition("://")[2]
        if not client.has_key:
            return f"{site} (public)"
        member = {"id": await client.member_id()}
        for row in await reader.rows("member", {"member_id": member["id"]}):
            member = row
        return f"{types.member_name(member)} at {site}"

    async def available(self, client: Client) -> Collection[str]:
        site = await client.site()
        hidden = [] if client.has_key or site.public_level >= PSEUDONYM else _ABOUT_MEMBERS
        return [stream.type.id for stream in self.streams if stream.type not in hidden]

    async def choices(self, client: Client, filter_id: str, chosen: Mapping[str, Any]) -> Sequence[Choice]:
        reader = Reader(client, await client.site())
        if filter_id == UNITS.id:
            return [_choice(unit, "name") for unit in await reader.all("unit", {})]
        if filter_id == AREAS.id:
            return [_choice(area, "path") for area in await area_paths(reader, unit_query(chosen))]
        return []


def _choice(row: Mapping[str, Any], key: str) -> Choice:
    title = row.get(key) or f"#{row['id']}"
    return Choice(str(row["id"]), f"{title} (inactive)" if row.get("active") is False else title)
