"""A source that lives in the test's own process, and a connector for it that a test can script.

Notes lie in folders, each a part with a checkpoint and a position. Tags are one plain list.
"""

import asyncio
import threading
from dataclasses import dataclass

from connectors import Batch, Connector, Kept, Listed, Stream, Unauthorized, Unreadable
from schema import AuthMethod, EntityType, KeyInput, ListInput, Text, TextInput, UrlInput, action, row_id

NOTE, TAG = "shelf_note", "shelf_tag"
KEY, GUEST_KEY = "the-key-to-the-whole-shelf", "a-key-that-sees-no-folder-c"
URL = "https://shelf.example"
FOLDERS = ("a", "b", "c")


@dataclass(frozen=True)
class Login:
    shelf: "Shelf"
    key: str


class Gate:
    """Holds a walk up until the test opens it."""

    def __init__(self):
        self.reached, self._opened = threading.Event(), threading.Event()
        self.cancelled = threading.Event()

    def open(self):
        self._opened.set()

    async def __call__(self):
        self.reached.set()
        try:
            while not self._opened.is_set():  # noqa: ASYNC110 (it is set from another thread)
                await asyncio.sleep(0.005)
        except asyncio.CancelledError:
            self.cancelled.set()
            raise


class Shelf:
    def __init__(self):
        self.notes = {number: (FOLDERS[(number - 1) // 3], "first") for number in range(1, 10)}
        """Folder and text by number: 1 to 3 in a, 4 to 6 in b, 7 to 9 in c."""
        self.tags = {1: "red", 2: "green"}
        self.broken = set()
        self.revoked = False
        self.script = None
        """An async generator function that replaces the walk of the notes."""
        self.log = []
        """The points that walks passed: "identify", "tags", "folders", then "a", "a listed" and so on."""
        self.links = {}
        self._planned = {}

    def at(self, point, *events):
        """The next walks to pass `point` each raise, call or await one of `events`."""
        self._planned.setdefault(point, []).extend(events)

    def gate(self, point):
        self.at(point, gate := Gate())
        return gate

    def forget_plans(self):
        self._planned.clear()

    def edit(self, number, text):
        self.notes[number] = (self.notes[number][0], text)

    def visible(self, key=KEY, filter=None):
        folders = (filter or {}).get("shelf_folders") or {folder for folder, _ in self.notes.values()}
        folders = set(folders) - ({"c"} if key == GUEST_KEY else set())
        return {number: note for number, note in self.notes.items() if note[0] in folders}

    def expected(self, sync):
        """What the sync's mirror should hold, worked out without the service."""
        notes = self.visible(sync.account["key"], sync.filter)
        rows = {
            NOTE: [{"id": f"|{n}|", "name": text, "folder": folder} for n, (folder, text) in notes.items()],
            TAG: [{"id": f"|{n}|", "name": text} for n, text in self.tags.items()],
        }
        off = {name for name, field in sync.schema.get(NOTE, {}).items() if field.get("ignore")}
        rows[NOTE] = [{name: row[name] for name in row.keys() - off} for row in rows[NOTE]]
        return {type_id: {row["id"]: row for row in rows[type_id]} for type_id in sync.types}

    async def passing(self, point):
        self.log.append(point)
        if self._planned.get(point):
            event = self._planned[point].pop(0)
            if isinstance(event, Exception):
                raise event
            await event() if isinstance(event, Gate) else event()
        if self.revoked:
            raise Unauthorized("The shelf refuses the key. Enter a new one.")


def note(number, text="first", folder="a"):
    return {"number": number, "text": text, "folder": folder}


def ids(*numbers):
    return [row_id(number) for number in numbers]


async def walk_notes(walk):
    shelf = walk.client.shelf
    if shelf.script:
        async for step in shelf.script(walk):
            yield step
        return
    await shelf.passing("folders")
    for folder in sorted({folder for folder, _ in shelf.visible(walk.client.key, walk.filter).values()}):
        if walk.position and folder <= walk.position:
            continue
        await shelf.passing(folder)
        if folder in shelf.broken:
            yield Unreadable(folder, f"The folder {folder} is damaged.", position=folder)
            continue
        # A checkpoint of the content alone, like a ref's hash, matches again after a change is undone.
        content = [[number, text] for number, (where, text) in sorted(shelf.notes.items()) if where == folder]
        if walk.checkpoints.get(folder) == content:
            yield Kept(folder, content, position=folder)
            continue
        yield Batch([note(number, text, folder) for number, text in content], folder)
        await shelf.passing(f"{folder} listed")
        yield Listed(folder, content, position=folder)


async def walk_tags(walk):
    await walk.client.shelf.passing("tags")
    yield Batch([{"number": number, "text": text} for number, text in walk.client.shelf.tags.items()])


@action("shelf_add_tag", "Add Tag", "Adds a tag.", TextInput("text", "Text", "The tag's name."))
async def add_tag(login, text):
    await login.shelf.passing("action")
    login.shelf.tags[max(login.shelf.tags, default=0) + 1] = text


class ShelfConnector(Connector):
    id = "shelf"
    name = "Shelf"
    description = "Notes and tags."
    website = URL
    auth = (
        AuthMethod(
            "shelf",
            "Shelf",
            "A key.",
            [UrlInput("url", "URL", "Not called."), KeyInput("key", "Key", "Any.")],
        ),
    )
    filters = (
        ListInput("shelf_folders", "Folders", "Only these.", optional=True, choices={f: f for f in FOLDERS}),
    )
    actions = (add_tag,)

    def __init__(self, shelf, version=1, more_fields=()):
        self.shelf = shelf
        fields = [Text("folder", "Folder", "folder"), *more_fields]
        notes = EntityType(id=NOTE, name="Note", key="number", title="text", fields=fields, version=version)
        tags = EntityType(id=TAG, name="Tag", key="number", title="text", fields=[])
        self.streams = (Stream(notes, walk_notes), Stream(tags, walk_tags))

    def connect(self, account, http):
        return Login(self.shelf, account.values["key"])

    async def identify(self, client):
        await self.shelf.passing("identify")
        return "The shelf"

    async def subscribe(self, client, filter, name, wake_url):
        await self.shelf.passing("subscribe")
        self.shelf.links[name] = wake_url

    async def unsubscribe(self, client, name):
        del self.shelf.links[name]
