"""The users, teams and inboxes that rows name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from connectors import Walk
from connectors.gever.client import Client
from connectors.gever.client.directory import actor_names, list_users
from connectors.gever.client.replies import User
from connectors.gever.client.site import Site, site_of
from connectors.gever.walks.changes import mark_of


@dataclass(frozen=True)
class People:
    """The directory of users, as one run has read it."""

    by_id: Mapping[str, User]
    marks: dict[str, str]
    """By user id: a mark of all that other types' rows take from that user."""

    def columns(self, role: str, actor: str, name: str | None) -> dict[str, str | None]:
        """What a record gains for an actor. `name` serves for one who is no user."""
        user = self.by_id.get(actor)
        return {
            f"{role}_user": user["userid"] if user else None,
            f"{role}_email": user.get("email") if user else None,
            f"{role}_name": (user.get("title") if user else None) or name or actor,
        }


async def people_of(walk: Walk[Client]) -> People:
    """The users, read once for all types of a run."""

    async def read() -> People:
        site = await site_of(walk)
        users = await list_users(site) if site.is_gever else {}
        return People(
            users, {id: mark_of(user.get("email"), user.get("title")) for id, user in users.items()}
        )

    return await walk.shared("people", read)


class Actors:
    """The names of the actors who are not in the directory of users, asked for many at a time."""

    def __init__(self, site: Site, people: People) -> None:
        self.names: dict[str, str | None] = {}
        self._site = site
        self._people = people

    async def look_up(self, ids: Iterable[str]) -> None:
        """Fill `names`, with None for an id that GEVER does not know."""
        new = sorted({id for id in ids if id not in self._people.by_id and id not in self.names})
        self.names |= dict.fromkeys(new) | await actor_names(self._site, new)

    @property
    def marks(self) -> dict[str, str]:
        """Of teams and inboxes. Contacts can be too many to ask for in every walk."""
        return {id: mark_of(name) for id, name in self.names.items() if id.startswith(("team:", "inbox:"))}


def differing(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Who has come, gone or changed between two sets of marks."""
    return sorted({id for id, _ in before.items() ^ now.items()})
