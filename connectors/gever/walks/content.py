"""The walk of one content type, at a cost that follows the change rather than the site."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from connectors import Batch, Kept, Listed, Removed, Seen, Step, Walk
from connectors.gever.client import Client
from connectors.gever.client.kinds import FOLDER, kind_of
from connectors.gever.client.paths import outermost
from connectors.gever.client.queries import Query
from connectors.gever.client.replies import Item
from connectors.gever.client.search import (
    PAGE_SIZE,
    count,
    each_within,
    few_at_a_time,
    find,
    pages,
    pages_of_both,
)
from connectors.gever.client.site import Site
from connectors.gever.walks.changes import Changes
from connectors.gever.walks.checkpoints import FORMAT, Checkpoint, Inputs, Position
from connectors.gever.walks.people import differing
from connectors.gever.walks.selection import Content, Selection
from connectors.gever.walks.unmarked import look_at_unmarked, unmarked_changes
from schema import Key

_LONG_DELTA = 10
"""Pages, of which a full one counts as five."""
_MOST_ACTORS_SEARCHED = 1000
_ATTEMPTS = 3


@dataclass(frozen=True)
class Stored:
    """What the ledger has of one kind's objects, by UID."""

    checkpoint: Checkpoint | None
    position: Position | None
    count: Callable[[], Awaitable[int]]
    unknown: Callable[[Iterable[Key]], Awaitable[list[Key]]]
    outdated: Sequence[str] = ()
    """Objects that a delta is to give although they are not modified."""


async def walk_content(content: Content, walk: Walk[Client]) -> AsyncIterator[Step]:
    """The walk of a type whose rows are made from searches alone."""
    selection = await Selection.of(walk, content)
    stored = Stored(walk.checkpoints.get(""), walk.position, walk.count, walk.unknown)
    async for step in Reader(walk, selection, stored).steps():
        yield step


class Reader:
    """Gives the steps of a delta or of a listing, all in one part. The last is `Kept` or `Listed`."""

    def __init__(self, walk: Walk[Client], selection: Selection, stored: Stored) -> None:
        self._walk = walk
        self._selection = selection
        self._stored = stored
        self._site = selection.site
        self._containers = set(selection.containers)
        # Rows link to these, so one that appears or vanishes unannounced can change any row.
        self._counted = {*selection.links, *(() if selection.countable else [selection.kind])}
        self._pages = 0

    async def steps(self) -> AsyncIterator[Step]:
        """Carry on with a listing, or else make a delta if that will do, or else list everything."""
        selection, position, last = self._selection, self._stored.position, self._stored.checkpoint
        total = await count(self._site, selection.query)
        site: list[str | int | None] = [self._site.root, self._site.solr, FORMAT]
        inputs: Inputs = {"site": site, "users": selection.people.marks if selection.roles else {}}
        begun = position["checkpoint"] if position and position["folders"] == selection.folders else None
        # Rows read before a walk was cut off count only if they were made from the same inputs.
        if position and begun and begun["inputs"] == inputs:
            steps = self._list(begun, position["after"])
        elif (
            last and not position and (actors := await self._changed_actors(last, inputs, total)) is not None
        ):
            steps = self._delta(last, inputs, actors, total)
        else:
            steps = self._everything(inputs, total)
        async for step in steps:
            yield step

    async def _changed_actors(self, last: Checkpoint, inputs: Inputs, total: int) -> list[str] | None:
        """Whose rows a delta must read again. None if no search can single out what has changed."""
        if last["inputs"]["site"] != inputs["site"]:
            return None
        # While Solr is rebuilt, it gains objects that are not modified, and whose edits it never showed.
        gap = last["unindexed"] - last["stale"]
        if last["unindexed"] and await count(self._site.catalog, self._selection.query) - total != gap:
            return None
        actors = self._selection.actors
        await actors.look_up(last["actors"])
        changed = differing(last["inputs"]["users"] | last["actors"], inputs["users"] | actors.marks)
        return changed if len(changed) <= (_MOST_ACTORS_SEARCHED if self._site.solr else 0) else None

    async def _delta(
        self, last: Checkpoint, inputs: Inputs, actors: list[str], total: int
    ) -> AsyncIterator[Step]:
        """`total` was counted first: an addition after that cannot make up for a deletion before it."""
        selection = self._selection
        changes = Changes(self._walk.began, last["modifications"], self._containers, self._counted)
        unmarked = await look_at_unmarked(self._site, selection.query, changes.since)
        agreed, removed = False, False
        for _ in range(_ATTEMPTS):
            async for step in self._modified(changes):
                removed = removed or isinstance(step, Removed)
                yield step
            if agreed := (not selection.countable or total + last["unindexed"] == await self._stored.count()):
                break
            # On a busy site, counts disagree because something was added meanwhile.
            before, total = total, await count(self._site, selection.query)
            if total == before:
                break
        if changes.lost_recent() or changes.census != await self._census(changes):
            async for step in self._everything(inputs, total):
                yield step
            return
        silent = unmarked_changes(selection.query, last["unmarked"], unmarked, changes.met_approval)
        for query in (*silent, *self._outdated(actors)):
            async for step in self._read(query):
                removed = removed or isinstance(step, Removed)
                yield step
        checkpoint = last.copy()
        checkpoint.update(
            {
                "inputs": inputs,
                "modifications": changes.for_checkpoint(),
                "unmarked": unmarked,
                "actors": selection.actors.marks,
            }
        )
        if not agreed:
            async for step in self._sweep(checkpoint):
                yield step
            return
        if removed:
            await selection.confirm()
        elif not changes.census:
            # A census that finds everything has proved the login already.
            await self._site.confirm_login()
        yield Kept("", checkpoint)

    def _outdated(self, actors: list[str]) -> Iterator[Query]:
        query = self._selection.query
        for role in self._selection.roles:
            yield from (replace(query, actors={role: some}) for some in few_at_a_time(actors))
        yield from (replace(query, uids=some) for some in few_at_a_time(self._stored.outdated))

    async def _modified(self, changes: Changes) -> AsyncIterator[Step]:
        """Reads beyond the filter, since that is where an object is after leaving it."""
        selection = self._selection
        anywhere = Query({selection.kind, *self._containers}, trashed_too=True)
        queries = [replace(anywhere, modified_since=changes.since)]
        if self._site.is_older_than(2024, 2):
            # There a transition sets only `changed`.
            if self._site.solr:
                queries = [replace(queries[0], changed_since=changes.since)]
            else:
                queries.append(replace(anywhere, changed_since=changes.since))
        for query in queries:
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
            if records := await self._selection.records(page):
                yield Batch(records)
            left_out = {item["UID"] for item in page if kind_of(item) is self._selection.kind}
            left_out.difference_update(record["UID"] for record in records)
            if left_out and (stored := left_out.difference(await self._stored.unknown(left_out))):
                yield Removed(sorted(stored))
            for step in self._after_page_of_delta(page):
                yield step

    def _after_page_of_delta(self, page: list[Item]) -> Iterator[Step]:
        """A long delta might never get through a quota of requests. A listing does, try by try."""
        self._pages += 5 if len(page) >= PAGE_SIZE else 1
        if self._pages >= _LONG_DELTA:
            yield Step(position=Position(checkpoint=None, folders=[], after=""))

    async def _sweep(self, checkpoint: Checkpoint) -> AsyncIterator[Step]:
        checkpoint["unindexed"] = checkpoint["stale"] = 0
        async for page, stale in pages_of_both(self._site, self._selection.query, ["UID"]):
            unindexed = [item["UID"] for item in page if item.get("unindexed")]
            async for step in self._keep(
                self._site, [item["UID"] for item in page if not item.get("unindexed")]
            ):
                yield step
            async for step in self._keep(self._site.catalog, unindexed):
                yield step
            checkpoint["unindexed"] += len(unindexed)
            checkpoint["stale"] += stale
            for step in self._after_page_of_delta(page):
                yield step
        await self._selection.confirm()
        checkpoint["actors"] = self._selection.actors.marks
        yield Listed("", checkpoint)

    async def _keep(self, site: Site, uids: list[str]) -> AsyncIterator[Step]:
        """Leave the stored rows of these objects as they are, and read the others."""
        if not uids:
            return
        selection = self._selection
        yield Seen(uids)
        for some in few_at_a_time([str(uid) for uid in await self._stored.unknown(uids)]):
            yield Batch(
                await selection.records(
                    await find(site, replace(selection.query, uids=some), selection.columns)
                )
            )

    async def _everything(self, inputs: Inputs, total: int) -> AsyncIterator[Step]:
        """The checkpoint is taken first, so whatever changes during the listing differs from it."""
        selection = self._selection
        changes = Changes(self._walk.began, None, self._containers, self._counted)
        changes.census = await self._census(changes)
        if FOLDER in self._containers:
            changes.note(await self._walk.shared("repository", lambda: find(self._site, Query([FOLDER]))))
        if kinds := self._containers | self._counted:
            async for page in pages(self._site, Query(kinds, modified_since=changes.since, trashed_too=True)):
                changes.note(page)
        checkpoint: Checkpoint = {
            "inputs": inputs,
            "modifications": changes.for_checkpoint(),
            "unmarked": await look_at_unmarked(self._site, selection.query, changes.since),
            "actors": {},
            "unindexed": 0,
            "stale": 0,
        }
        yield Step(position=Position(checkpoint=checkpoint, folders=selection.folders, after=""))
        selection.tree.forget()
        if total > PAGE_SIZE:
            await selection.tree.load(selection.folders)
        async for step in self._list(checkpoint, ""):
            yield step

    async def _list(self, checkpoint: Checkpoint, after: str) -> AsyncIterator[Step]:
        selection, checkpoint = self._selection, checkpoint.copy()
        async for page, stale in pages_of_both(self._site, selection.query, selection.columns, after):
            # The catalog has fewer columns, so a stored row is better than one made from it.
            unindexed = [item for item in page if item.get("unindexed")]
            async for step in self._keep(
                self._site.catalog, [item["UID"] for item in await selection.taken(unindexed)]
            ):
                yield step
            yield Batch(await selection.records([item for item in page if not item.get("unindexed")]))
            checkpoint["unindexed"] += len(unindexed)
            checkpoint["stale"] += stale
            checkpoint["actors"] = selection.actors.marks | checkpoint["actors"]
            if len(page) >= PAGE_SIZE:
                # A position vouches for every page before it.
                await selection.confirm()
                yield Step(
                    position=Position(
                        checkpoint=checkpoint.copy(), folders=selection.folders, after=page[-1]["UID"]
                    )
                )
        await selection.confirm()
        yield Listed("", checkpoint)

    async def _census(self, changes: Changes) -> int:
        query = Query(self._counted, created_before=changes.since, trashed_too=True)
        return await count(self._site, query) if self._counted else 0
