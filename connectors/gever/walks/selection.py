"""Which objects of one kind a sync takes, and the records that it makes of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time

from connectors import TryLater, Walk
from connectors.gever import filters
from connectors.gever.client import Client
from connectors.gever.client.kinds import COMMITTEE, DOCUMENT, DOSSIER, FOLDER, TEMPLATE_FOLDER, Kind, kind_of
from connectors.gever.client.paths import above, is_within
from connectors.gever.client.queries import Query
from connectors.gever.client.replies import Item
from connectors.gever.client.search import BASIC, complete, find
from connectors.gever.client.site import SWISS_TIME, Site, moment, site_of
from connectors.gever.walks.people import Actors, People, people_of
from connectors.gever.walks.tree import Tree
from schema import Record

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
    names_actors: bool = True
    """Whether its record gets the users and names of the kind's roles."""


class Selection:
    """One walk's filter, applied to one kind."""

    def __init__(
        self, walk: Walk[Client], content: Content, site: Site, folders: list[str], people: People
    ) -> None:
        self.site = site
        self.kind = kind = content.kind
        self.containers = content.inside
        self.folders = folders
        self.roles = kind.roles if content.names_actors else ()
        self.columns = [*BASIC, "title", "description", *kind.columns.split(), *self.roles]
        self.people = people
        self.actors = Actors(site, people)
        self._walk = walk
        self._states = walk.filter.get(filters.STATES.id, ()) if DOSSIER in content.inside else ()
        day = walk.filter.get(filters.CREATED_SINCE.id) if content.dated else None
        self._created_since = datetime.combine(max(day, _EARLIEST), time(), SWISS_TIME) if day else None
        self.countable = kind is DOSSIER or not self._states
        """Whether `query` gives the selection exactly. No search knows the state of an object's dossier."""
        self.query = Query(
            [kind],
            within=folders,
            states=self._states if kind is DOSSIER else (),
            created_since=self._created_since,
        )
        self.links = [link for link in content.links if link.type_id in walk.types]
        if not self.countable and DOSSIER not in self.links:
            self.links.append(DOSSIER)
        self.tree = Tree(site, self.links, content.inside)

    @classmethod
    async def of(cls, walk: Walk[Client], content: Content) -> "Selection":
        """Make one, with what all types of the run share."""
        site, folders = await site_of(walk), []
        if FOLDER in content.inside and (uids := walk.filter.get(filters.FOLDERS.id)):
            folders = await walk.shared("folders", lambda: filters.folder_paths(site, uids))
        return cls(walk, content, site, folders, await people_of(walk))

    async def taken(self, items: list[Item]) -> list[Item]:
        """Those of the items that the sync takes."""
        items = [item for item in items if kind_of(item) is self.kind]
        await complete(self.site, items, self.columns)
        wanted = [item for item in items if self._wanted(item)]
        await self.tree.look_up(wanted)
        return [item for item in wanted if self._in_wanted_state(item)]

    async def records(self, items: list[Item]) -> list[Record]:
        """The records of those of the items that the sync takes."""
        items = await self.taken(items)
        await self.actors.look_up(
            str(actor) for item in items for role in self.roles if (actor := item.get(role))
        )
        shelves = {}
        if self.kind is DOCUMENT and self.site.is_gever and not all(map(self._is_filed, items)):
            shelves = await self._walk.shared("shelves", self._shelves)
        return [self._record(item, shelves) for item in items]

    async def confirm(self) -> None:
        """Make sure that what the walk did not find is really not there."""
        await self.site.confirm_login()
        uids = self._walk.filter.get(filters.FOLDERS.id, ())
        if self.folders and self.folders != await filters.folder_paths(self.site, uids):
            raise TryLater("A chosen repository folder was moved during the sync. Try again.")

    async def _shelves(self) -> dict[str, str]:
        """By path, the kind of each container whose documents are no ordinary ones."""
        hits = await find(self.site.catalog, Query([TEMPLATE_FOLDER, COMMITTEE]))
        return {hit["path"]: kind_of(hit).name for hit in hits}

    def _is_filed(self, item: Item) -> bool:
        return any(self.tree.nearest(item, link) for link in self.links)

    def _wanted(self, item: Item) -> bool:
        if item.get("trashed") or (self.folders and not is_within(item["path"], self.folders)):
            return False
        if self._created_since and (created := moment(item.get("created"))):
            return created >= self._created_since
        return True

    def _in_wanted_state(self, item: Item) -> bool:
        if not self._states:
            return True
        if self.kind is DOSSIER:
            return item.get("review_state") in self._states
        dossier = self.tree.nearest(item, DOSSIER)
        return dossier is None or dossier.state in self._states

    def _record(self, item: Item, shelves: dict[str, str]) -> Record:
        record = {**item, "title": filters.title_of(self.site, item), "url": self.site.root + item["path"]}
        for link in self.links:
            container = self.tree.nearest(item, link)
            record[link.name] = container and container.uid
        for role in self.roles:
            if actor := str(item.get(role) or ""):
                record |= self.people.columns(role, actor, self.actors.names.get(actor))
        responsible = str(item.get("responsible") or "")
        if responsible.startswith("team:") and self.actors.names.get(responsible):
            record["team"] = responsible.removeprefix("team:")
        if self.kind is DOCUMENT:
            record["shelf"] = next(filter(None, map(shelves.get, above(item["path"]))), None)
            if filters.NO_FILES.id not in self._walk.filter:
                record["file"] = self._file(item)
        return record

    def _file(self, item: Item) -> dict[str, str | int] | None:
        # Plain Plone lists no file names.
        if item.get("filename") or (not self.site.is_gever and item.get("getObjSize") not in (None, "0 KB")):
            modified = moment(item.get("modified"))
            version = item.get("bumblebee_checksum") or (int(modified.timestamp()) if modified else 0)
            return {"uid": item["UID"], "version": version}
        return None
