"""The walk of one content type, at a cost that follows the change rather than the site."""

from collections.abc import AsyncIterator, Mapping
from dataclasses import replace
from typing import Any

from connectors import Batch, Kept, Listed, Removed, Seen, Step, Walk
from connectors.gever.client import Client
from connectors.gever.client.kinds import FOLDER
from connectors.gever.client.paths import outermost
from connectors.gever.client.queries import Query
from connectors.gever.client.search import MAX_TERMS, PAGE_SIZE, count, each_within, find, pages
from connectors.gever.walks.changes import Changes
from connectors.gever.walks.selection import Content, Selection

PAGES_PER_POSITION = 10
_ATTEMPTS = 3


async def walk_content(content: Content, walk: Walk[Client]) -> AsyncIterator[Step]:
    reader = _Reader(walk, content, await Selection.of(walk, content))
    async for step in reader.steps():
        yield step


class _Reader:
    def __init__(self, walk: Walk[Client], content: Content, selection: Selection) -> None:
        self._walk = walk
        self._selection = selection
        self._site = selection.site
        self._containers = set(content.inside)
        # Rows link to these, so one that appears or vanishes unannounced can change any row.
        self._counted = {*selection.links, *(() if selection.countable else [content.kind])}

    async def steps(self) -> AsyncIterator[Step]:
        total = await count(self._site, self._selection.query)
        inputs = {"site": [self._site.root, self._site.solr], "users": self._selection.people.marks}
        position, last = self._walk.position, self._walk.checkpoints.get("")
        # Rows read before a walk was cut off count only if they were made from the same inputs.
        if (
            position
            and position["checkpoint"]["inputs"] == inputs
            and position["folders"] == self._selection.folders
        ):
            steps = self._list(position["checkpoint"], position["after"], total)
        elif last and not position and (users := self._changed_users(last["inputs"], inputs)) is not None:
            steps = self._delta(last, inputs, users, total)
        else:
            steps = self._everything(inputs, total)
        async for step in steps:
            yield step

    def _changed_users(self, before: Mapping[str, Any], inputs: Mapping[str, Any]) -> list[str] | None:
        """Whose rows a delta must read again. None if no search can single out what has changed."""
        users = self._selection.people.changed_since(before["users"])
        searchable = MAX_TERMS if self._site.solr else 0
        return users if before["site"] == inputs["site"] and len(users) <= searchable else None

    async def _delta(
        self, last: Mapping[str, Any], inputs: Any, users: list[str], total: int
    ) -> AsyncIterator[Step]:
        """`total` was counted first: an addition after that cannot make up for a deletion before it."""
        selection = self._selection
        changes = Changes(self._walk.began, last, self._containers, self._counted)
        agreed, removed = False, False
        yield Kept("", last)
        for role in selection.roles if users else ():
            async for step in self._read(replace(selection.query, actors={role: users})):
                removed = removed or isinstance(step, Removed)
                yield step
        for _ in range(_ATTEMPTS):
            async for step in self._modified(changes):
                removed = removed or isinstance(step, Removed)
                yield step
            if agreed := (not selection.countable or total == await self._walk.count()):
                break
            # On a busy site, counts disagree because something was added meanwhile.
            before, total = total, await count(self._site, selection.query)
            if total == before:
                break
        if changes.lost_recent() or changes.census != await self._census(changes):
            rest = self._everything(inputs, total)
        elif not agreed:
            rest = self._sweep(changes.checkpoint(inputs))
        else:
            # A census that finds everything has proved the login already.
            if removed or not changes.census:
                await selection.confirm()
            yield Kept("", changes.checkpoint(inputs))
            return
        async for step in rest:
            yield step

    async def _modified(self, changes: Changes) -> AsyncIterator[Step]:
        """Reads beyond the filter, since that is where an object is after leaving it."""
        selection = self._selection
        query = Query({selection.kind, *self._containers}, modified_since=changes.since, trashed_too=True)
        async for step in self._read(query, changes):
            yield step
        contents = Query([selection.kind], created_since=selection.query.created_since, trashed_too=True)
        if stirred := outermost(changes.take_stirred()):
            # The checkpoint will vouch for these containers as just noted, so no older look-up may count.
            selection.tree.forget()
        for query in each_within(self._site, contents, stirred):
            async for step in self._read(query):
                yield step

    async def _read(self, query: Query, changes: Changes | None = None) -> AsyncIterator[Step]:
        async for page in pages(self._site, query, self._selection.columns):
            if changes:
                changes.note(page)
            records, left_out = await self._selection.sort(page)
            if records:
                yield Batch(records)
            if left_out and (stored := set(left_out).difference(await self._walk.unknown(left_out))):
                yield Removed(sorted(stored))

    async def _sweep(self, checkpoint: Mapping[str, Any]) -> AsyncIterator[Step]:
        query = self._selection.query
        async for page in pages(self._site, query, ["UID"]):
            uids = [item["UID"] for item in page]
            yield Seen(uids)
            unknown = [str(uid) for uid in await self._walk.unknown(uids)]
            for start in range(0, len(unknown), MAX_TERMS):
                async for step in self._read(replace(query, uids=unknown[start : start + MAX_TERMS])):
                    yield step
        await self._selection.confirm()
        yield Listed("", checkpoint)

    async def _everything(self, inputs: Any, total: int) -> AsyncIterator[Step]:
        """The checkpoint is taken first, so whatever changes during the listing differs from it."""
        changes = Changes(self._walk.began, {}, self._containers, self._counted)
        changes.census = await self._census(changes)
        if FOLDER in self._containers:
            changes.note(await self._walk.shared("repository", lambda: find(self._site, Query([FOLDER]))))
        if kinds := self._containers | self._counted:
            async for page in pages(self._site, Query(kinds, modified_since=changes.since, trashed_too=True)):
                changes.note(page)
        async for step in self._list(changes.checkpoint(inputs), "", total):
            yield step

    async def _list(self, checkpoint: Mapping[str, Any], after: str, total: int) -> AsyncIterator[Step]:
        selection = self._selection
        selection.tree.forget()
        if total > PAGE_SIZE:
            await selection.tree.load(selection.folders)
        unsaved = 0
        async for page in pages(self._site, selection.query, selection.columns, after):
            records, _ = await selection.sort(page)
            yield Batch(records)
            if (unsaved := (unsaved + 1) % PAGES_PER_POSITION) == 0:
                # A position vouches for every page before it.
                await selection.confirm()
                place = {"folders": selection.folders, "after": page[-1]["UID"]}
                yield Step(position={"checkpoint": checkpoint, **place})
        await selection.confirm()
        yield Listed("", checkpoint)

    async def _census(self, changes: Changes) -> int:
        query = Query(self._counted, created_before=changes.since, trashed_too=True)
        return await count(self._site, query) if self._counted else 0
