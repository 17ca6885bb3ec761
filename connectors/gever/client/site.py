"""What kind of site this is, and the proof that it knows who we are."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from connectors import BadReply, InvalidRequest, TryLater, Walk
from connectors.gever.client.requests import Client

SWISS_TIME = ZoneInfo("Europe/Zurich")
"""GEVER does not tell its zone, and gives some times without one."""


@dataclass
class Site:
    """What one run or action has learnt about the site."""

    client: Client
    root: str
    """The site's address as its own replies spell it, which a proxy may make differ from the account's."""
    user: str
    config: Mapping[str, Any] = field(default_factory=dict)
    """GEVER's `@config`. Empty for plain Plone."""
    solr: bool | None = False
    """Whether `@solrsearch` works. None until the first search has tried it."""
    lapses: int = 0

    @property
    def is_gever(self) -> bool:
        return bool(self.config)

    def path_of(self, url: str) -> str:
        """An object's path below the site. Requests go there, never to an address that a reply names."""
        url = url.partition("?")[0]
        if not url.startswith(self.root + "/"):
            raise BadReply(
                "GEVER lists an object outside its own address. Check the virtual hosting rules of its proxy."
            )
        return url[len(self.root) :]

    async def confirm_login(self) -> None:
        """Plone can serve a lapsed login as an anonymous visitor, to whom the site looks empty."""
        await open_site(self.client)
        if self.client.lapses != self.lapses:
            raise TryLater("The login to GEVER expired during the sync, so nothing was removed. Try again.")


async def site_of(walk: Walk[Client]) -> Site:
    return await walk.shared("site", lambda: open_site(walk.client))


async def open_site(client: Client) -> Site:
    header = await client.login.header()
    site = await _signed_in(client)
    if site is None:
        client.lapses += 1
        if await client.login.renew(header) == header or (site := await _signed_in(client)) is None:
            raise client.login.refused()
    client.login.proven = True
    site.lapses = client.lapses
    return site


async def _signed_in(client: Client) -> Site | None:
    reply = await client.request("GET", "/@config")
    if reply.status == 404:
        return await _signed_in_to_plone(client)
    config = client.body(reply)
    root = config.get("root_url")
    if not isinstance(root, str):
        raise reply.unexpected()
    # Anonymous visitors get a `@config` too, without this entry.
    if not (user := config.get("current_user")):
        return None
    if config.get("@id", f"{root}/@config") != f"{root}/@config":
        raise InvalidRequest(f"The address is that of an object in GEVER. Use the site's own: {root}")
    solr = None if config.get("features", {}).get("solr", True) else False
    return Site(client, root.rstrip("/"), user["id"], config, solr)


async def _signed_in_to_plone(client: Client) -> Site | None:
    reply = await client.request("GET", "", params={"expand": "actions", "include_items": "false"})
    portal = {} if reply.status == 404 else client.body(reply)
    if portal.get("@type") != "Plone Site":
        raise InvalidRequest(
            "There is no GEVER or Plone site at this address. Use the address of its start page, "
            "such as https://gever.example.org/fd"
        )
    if not any(entry["id"] == "logout" for entry in portal["@components"]["actions"].get("user", ())):
        return None
    return Site(client, portal["@id"].partition("?")[0].rstrip("/"), client.login.user)


def moment(item: Mapping[str, Any], name: str) -> datetime:
    when = datetime.fromisoformat(item[name])
    return when if when.tzinfo else when.replace(tzinfo=SWISS_TIME)
