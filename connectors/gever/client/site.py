"""What kind of site this is, and the proof that it knows who we are."""

import asyncio
import re
from dataclasses import dataclass, field, replace
from datetime import datetime
from zoneinfo import ZoneInfo

from connectors import BadReply, InvalidRequest, TryLater, Walk
from connectors.gever.client.replies import Config, Portal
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
    config: Config = field(default_factory=lambda: Config())
    """GEVER's `@config`. Empty for plain Plone."""
    solr: bool | None = False
    """Whether `@solrsearch` works. None until the first search has tried it."""
    trying_solr: asyncio.Lock = field(default_factory=asyncio.Lock)
    stands_in_for_solr: bool = False
    """Whether this is the `catalog` of a site that has Solr."""
    lapses: int = 0

    @property
    def is_gever(self) -> bool:
        return bool(self.config)

    @property
    def catalog(self) -> "Site":
        """The same site, searched without Solr."""
        return replace(self, solr=False, stands_in_for_solr=bool(self.solr))

    def is_older_than(self, year: int, release: int) -> bool:
        """False for plain Plone, and for a GEVER that does not tell its version."""
        version = re.match(r"(\d{1,4})\.(\d{1,4})", str(self.config.get("version")))
        return version is not None and (int(version[1]), int(version[2])) < (year, release)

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
    """The site, opened once for all types of a run."""
    return await walk.shared("site", lambda: open_site(walk.client))


async def open_site(client: Client) -> Site:
    """Prove the login, and learn what the site is."""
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
    reply = await client.unless_refused([404], "GET", "/@config")
    if reply is None:
        return await _signed_in_to_plone(client)
    config = client.body(reply, Config)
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
    portal = None if reply.status == 404 else client.body(reply, Portal)
    if not portal or portal.get("@type") != "Plone Site":
        raise InvalidRequest(
            "There is no GEVER or Plone site at this address. Use the address of its start page, "
            "such as https://gever.example.org/fd"
        )
    if not any(entry["id"] == "logout" for entry in portal["@components"]["actions"].get("user", ())):
        return None
    return Site(client, portal["@id"].partition("?")[0].rstrip("/"), client.login.user)


def with_zone(text: str) -> datetime:
    """A time of a reply."""
    when = datetime.fromisoformat(text)
    return when if when.tzinfo else when.replace(tzinfo=SWISS_TIME)


def moment(text: str | None) -> datetime | None:
    """The same for a walk, which one object's missing or damaged time must not stop."""
    try:
        return with_zone(text or "")
    except (ValueError, TypeError):
        return None
