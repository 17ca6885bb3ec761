"""Which objects of one kind a sync takes, and the records that it makes of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any

from connectors import TryLater, Walk
from connectors.gever import filters
from connectors.gever.client import Client
from connectors.gever.client.kinds import DOCUMENT, DOSSIER, FOLDER, Kind, kind_of
from connectors.gever.client.paths import is_within
from connectors.gever.client.queries import Query
from connectors.gever.client.search import BASIC, Item
from connectors.gever.client.site import SWISS_TIME, Site, moment, site_of
from connectors.gever.walks.directory import People, people_of
from connectors.gever.walks.tree import Tree

_EARLIEST = date(1900, 1, 1)


@dataclass(frozen=True)
class Content:
    """Where objects of one kind stand in the site."""

    kind: Kind
    links: Sequence[Kind] = ()
    """Its record gets the UID of the nearest container of each of these kinds, under the kind's name."""
    inside: Sequence[Kind] = ()
    """All kinds of container that can carry it along when they move."""
    dated: bool = False
    """Whether "created since" applies."""

    @property
    def roles(self) -> list[str]:
        """The columns that name a user."""
        return [role for role in ("responsible", "issuer") if role in self.kind.columns.split()]


class Selection:
    def __init__(
        self, walk: Walk[Client], content: Content, site: Site, folders: list[str], people: People
    ) -> None:
        self.site = site
        self.kind = kind = content.kind
        self.folders = folders
        self.columns = [*BASIC, "title", "description", *kind.columns.split()]
        self.people = people
        self.roles = content.roles
        self._filter = walk.filter
        self._states = walk.filter.get(filters.STATES.id, ()) if DOSSIER in content.inside else ()
        day = walk.filter.get(filters.CREATED_SINCE.id) if content.dated else None
        self._created_since = day and datetime.combine(max(day, _EARLIEST), time(), SWISS_TIME)
        self.countable = kind is DOSSIER or not self._states
        """Whether `query` gives the selection exactly. No search knows the state of an object's dossier."""
        self.query = Query(
            [kind],
            within=folders,
            states=self._states if kind is DOSSIER else (),
            created_since=self._created_since,
        )
        self.links = [
            link
            for link in content.links
            if link.type_id in walk.types or (link is DOSSIER and not self.countable)
        ]
        self.tree = Tree(site, self.links)

    @classmethod
    async def of(cls, walk: Walk[Client], content: Content) -> "Selection":
        site, folders, people = await site_of(walk), [], People({}, {})
        if FOLDER in content.inside and (uids := walk.filter.get(filters.FOLDERS.id)):
            folders = await walk.shared("folders", lambda: filters.folder_paths(site, uids))
        if content.roles:
            people = await people_of(walk)
        return cls(walk, content, site, folders, people)

    async def sort(self, items: list[Item]) -> tuple[list[Item], list[str]]:
        """The records of the items that the sync takes, and the UIDs of the others of this kind."""
        items = [item for item in items if kind_of(item) is self.kind]
        wanted = [item for item in items if self._wanted(item)]
        await self.tree.look_up(wanted)
        records = [self._record(item) for item in wanted if self._in_wanted_state(item)]
        taken = {record["UID"] for record in records}
        return records, [item["UID"] for item in items if item["UID"] not in taken]

    async def confirm(self) -> None:
        """Make sure that what the walk did not find is really not there."""
        await self.site.confirm_login()
        uids = self._filter.get(filters.FOLDERS.id, ())
        if self.folders and self.folders != await filters.folder_paths(self.site, uids):
            raise TryLater("A chosen repository folder was moved during the sync. Try again.")

    def _wanted(self, item: Item) -> bool:
        return (
            not item.get("trashed")
            and (not self.folders or is_within(item["path"], self.folders))
            and (not self._created_since or moment(item, "created") >= self._created_since)
        )

    def _in_wanted_state(self, item: Item) -> bool:
        if not self._states:
            return True
        if self.kind is DOSSIER:
            return item["review_state"] in self._states
        dossier = self.tree.nearest(item, DOSSIER)
        return dossier is None or dossier.state in self._states

    def _record(self, item: Item) -> Item:
        item["title"] = filters.title_of(self.site, item)
        item["url"] = self.site.root + item["path"]
        for link in self.links:
            container = self.tree.nearest(item, link)
            item[link.name] = container and container.uid
        for role in self.roles:
            if actor := item.get(role):
                # An actor can also be a team or an inbox, which has a name but no user.
                user = self.people.by_id.get(actor, {})
                item[f"{role}_user"], item[f"{role}_email"] = user.get("userid"), user.get("email")
                item[f"{role}_name"] = user.get("title") or item.get(f"{role}_fullname") or actor
        if self.kind is DOCUMENT and filters.NO_FILES.id not in self._filter:
            item["file"] = self._file(item)
        return item

    def _file(self, item: Item) -> dict[str, Any] | None:
        # Plain Plone lists no file names.
        if item.get("filename") or (not self.site.is_gever and item.get("getObjSize") not in (None, "0 KB")):
            version = item.get("bumblebee_checksum") or int(moment(item, "modified").timestamp())
            return {"uid": item["UID"], "version": version}
        return None
