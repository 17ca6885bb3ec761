"""The walks of tasks, their responses and to-dos, whose rows need a request for each object.

`Reader` finds the objects as it does for any content. Each object's rows are a part of their own, with a
mark of the search hit that they were made from. So an object is asked for only when that mark changes.
"""

import asyncio
import heapq
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from typing import cast

from connectors import Batch, Kept, Listed, Removed, Seen, Step, Unreadable, Walk
from connectors.gever.client import Client
from connectors.gever.client.details import read_details
from connectors.gever.client.kinds import TASK
from connectors.gever.client.replies import Details, Item
from connectors.gever.client.search import few_at_a_time
from connectors.gever.types.responses import TASK_RESPONSE
from connectors.gever.walks.checkpoints import DetailsCheckpoint, DetailsPosition, ObjectCheckpoint, Position
from connectors.gever.walks.content import Reader, Stored
from connectors.gever.walks.selection import Content, Selection
from schema import Key, Record, digest

REREAD_A_DAY = 2000
"""An edited comment leaves no trace in any search, so the daily walk reads this many objects again."""
_MOST_DAYS = 30
_MOST_SHARED = 10_000
_AT_ONCE = 4
_PER_POSITION = 20
_UNREADABLE = (
    "GEVER lists the object, but does not give it. Open it there, or ask the operator to check the index."
)


async def walk_with_details(content: Content, walk: Walk[Client]) -> AsyncIterator[Step]:
    """A row for each task or to-do."""
    async for step in _Objects(walk, await Selection.of(walk, content)).steps():
        yield step


async def walk_responses(content: Content, walk: Walk[Client]) -> AsyncIterator[Step]:
    """A row for each response of each task."""
    async for step in _Responses(walk, await Selection.of(walk, content)).steps():
        yield step


class _Objects:
    def __init__(self, walk: Walk[Client], selection: Selection) -> None:
        self._walk = walk
        self._selection = selection
        self._parts: dict[str, ObjectCheckpoint] = dict(walk.earlier_checkpoints)
        self._parts.pop("", None)
        # Version 1.0.0 stored the listing's checkpoint and position as they are.
        last = walk.earlier_checkpoints.get("", {})
        self._last: DetailsCheckpoint | None = last if "listing" in last else None
        self._position = DetailsPosition(listing=None, passed=0, read={}, failed=[])
        if walk.position and "listing" in walk.position:
            self._position = walk.position
        self._failed_before = set(self._last["failed"] if self._last else ())
        self._known = {*self._parts, *self._failed_before}
        self._mentioned = set(self._position["read"])
        self._due = self._failed_before | {
            uid for uid, part in self._parts.items() if self._names_changed_user(part)
        }
        both_types = selection.kind is TASK and {TASK.type_id, TASK_RESPONSE.id} <= set(walk.types)
        self._room_to_share = _MOST_SHARED if both_types else 0

    async def steps(self) -> AsyncIterator[Step]:
        # A failed walk takes the checkpoint from each part that it changed. Only a listing finds those.
        is_whole = self._last and self._last["objects"] == len(self._known)
        last = self._last["listing"] if self._last and is_whole and self._walk.checkpoints else None
        stored = Stored(last, self._position["listing"], self._count, self._unknown, sorted(self._due))
        self._known |= self._mentioned
        if not self._walk.checkpoints:
            most = max(REREAD_A_DAY, len(self._parts) // _MOST_DAYS + 1)
            self._due.update(
                heapq.nsmallest(most, self._parts, lambda uid: (self._parts[uid]["read_at"], uid))
            )
        async for step in Reader(self._walk, self._selection, stored).steps():
            if isinstance(step, Batch):
                async for each in self._read(step.records):
                    yield each
            else:
                for each in self._translate(step):
                    yield each

    def _translate(self, step: Step) -> Iterator[Step]:
        match step:
            case Seen(keys):
                yield from self._keep(self._known.intersection(map(str, keys)))
            case Removed(keys):
                # A part that the walk does not mention loses its rows.
                self._known.difference_update(keys)
            case Kept() | Listed():
                if isinstance(step, Kept):
                    yield from self._keep(self._known)
                objects = self._position["passed"] + len(self._mentioned & self._known)
                failed = sorted(self._known.intersection(self._position["failed"]))
                yield Listed("", DetailsCheckpoint(listing=step.checkpoint, objects=objects, failed=failed))
            case _:
                yield self._advance(step.position)

    def _advance(self, listing: Position) -> Step:
        position = self._position
        passed = {uid for uid in self._mentioned if uid <= listing["after"]}
        self._mentioned -= passed
        position["listing"] = listing
        position["passed"] = position["passed"] + len(passed) if listing["after"] else 0
        position["read"] = {uid: mark for uid, mark in position["read"].items() if uid not in passed}
        return Step(position=position)

    def _keep(self, uids: Iterable[str]) -> Iterator[Step]:
        for uid in sorted(set(uids) - self._mentioned):
            self._mentioned.add(uid)
            if uid in self._failed_before:
                self._position["failed"].append(uid)
                yield Unreadable(uid, _UNREADABLE)
            else:
                yield Kept(uid, self._parts[uid])

    async def _read(self, records: Sequence[Record]) -> AsyncIterator[Step]:
        changed, unchanged = [], []
        for record in records:
            uid, mark = record["UID"], self._mark(record)
            self._known.add(uid)
            if uid in self._position["read"]:
                if self._position["read"][uid] != mark:
                    changed.append(record)
            elif uid in self._parts and uid not in self._due and self._parts[uid]["mark"] == mark:
                unchanged.append(uid)
            else:
                changed.append(record)
        for step in self._keep(unchanged):
            yield step
        for some in few_at_a_time(changed, _PER_POSITION):
            results, failure = await self._fetch(some)
            for record, details in results:
                for step in await self._steps_of(record, details):
                    yield step
            yield Step(position=self._position)
            if failure:
                raise failure

    async def _fetch(
        self, records: Sequence[Record]
    ) -> tuple[list[tuple[Record, Details | None]], BaseException | None]:
        """What could be read, and the error that stopped it."""
        results = []
        for some in few_at_a_time(records, _AT_ONCE):
            replies = await asyncio.gather(*map(self._details, some), return_exceptions=True)
            results += [
                (r, reply)
                for r, reply in zip(some, replies, strict=True)
                if not isinstance(reply, BaseException)
            ]
            if failures := [reply for reply in replies if isinstance(reply, BaseException)]:
                return results, failures[0]
        return results, None

    async def _details(self, record: Record) -> Details | None:
        site, item = self._selection.site, cast(Item, record)
        if not self._room_to_share:
            return await read_details(site, item)
        self._room_to_share -= 1
        return await self._walk.shared((item["UID"], _version(record)), lambda: read_details(site, item))

    async def _steps_of(self, record: Record, details: Details | None) -> list[Step]:
        uid, mark, now = record["UID"], self._mark(record), int(self._walk.began.timestamp())
        self._mentioned.add(uid)
        self._position["read"][uid] = mark
        if details is None:
            self._position["failed"].append(uid)
            if not await self._is_better_than_nothing(uid):
                return [Unreadable(uid, _UNREADABLE)]
            details, mark = {}, ""
        checkpoint = ObjectCheckpoint(mark=mark, read_at=now, users=self._users(details))
        return [Batch(self._records(record, details), uid), Listed(uid, checkpoint)]

    async def _count(self) -> int:
        return len(self._known)

    async def _unknown(self, keys: Iterable[Key]) -> list[Key]:
        return [key for key in keys if key not in self._known]

    def _names_changed_user(self, part: ObjectCheckpoint) -> bool:
        marks = self._selection.people.marks
        return any(marks.get(userid, "") != mark for userid, mark in part["users"].items())

    def _mark(self, record: Record) -> str:
        return digest(repr(sorted(record.items())))

    def _records(self, record: Record, details: Details) -> list[Record]:
        # For a task that Solr lacks, the record has no label of its type.
        task_type = details.get("task_type")
        label = record.get("task_type") or (task_type["title"] if isinstance(task_type, dict) else None)
        return [{**details, **record, "task_type": label, "responses": None}]

    def _users(self, details: Details) -> dict[str, str]:
        return {}

    async def _is_better_than_nothing(self, uid: str) -> bool:
        """Whether to store a row from the search hit alone. It must not replace one that has a text."""
        return (uid in self._parts and not self._parts[uid]["mark"]) or not await self._walk.count(uid)


class _Responses(_Objects):
    def _mark(self, record: Record) -> str:
        return _version(record)

    def _records(self, record: Record, details: Details) -> list[Record]:
        records: list[Record] = []
        for response in details.get("responses", ()):
            creator = response.get("creator")
            author = (
                self._selection.people.columns("author", creator["token"], creator["title"])
                if creator
                else {}
            )
            records.append({**response, **author, "task": record["UID"]})
        return records

    def _users(self, details: Details) -> dict[str, str]:
        authors = [
            creator["token"] for each in details.get("responses", ()) if (creator := each.get("creator"))
        ]
        return {userid: self._selection.people.marks.get(userid, "") for userid in authors if userid}

    async def _is_better_than_nothing(self, uid: str) -> bool:
        return False


def _version(record: Record) -> str:
    """`modified` comes in whole seconds. Solr's `changed` also tells two changes in one second apart."""
    return digest(repr([record.get(name) for name in ("modified", "changed", "review_state")]))
