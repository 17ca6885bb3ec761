"""Walk what belongs to issues, without reading the long-closed ones again and again.

Issues that closed before a boundary are the archive: a part that deltas keep. The boundary stays
where a complete walk put it, so the issues that closed since then are read along with the open ones.
"""

from collections.abc import AsyncIterator, Callable, Sequence
from datetime import timedelta
from typing import TypedDict

from connectors import Batch, Kept, Listed, Step, Walk
from connectors.liquidfeedback.client.lfapi import Cursor, Lfapi, Query, Reader
from connectors.liquidfeedback.client.lfapi.endpoints import ISSUE
from schema import Record

ARCHIVE = "archive"
SMALLEST_ARCHIVE = 100
"""With fewer closed issues, reading everything takes no more requests than keeping them apart."""
_SETTLING = timedelta(hours=1)
"""Core 2.1 counts the votes some time after it has closed an issue."""

Pages = Callable[[Query, Cursor | None], AsyncIterator[tuple[Sequence[Record], Cursor | None]]]


class Archive(TypedDict):
    """The checkpoint: the issues that closed before the boundary."""

    boundary: str
    count: int
    last: int | None
    """The highest id among them."""
    view: list[int]


Position = tuple[int, Cursor | None, Archive | None]
"""The stage (open issues, lately closed ones, the archive), the place in it, and the archive's extent."""


async def walk_issues(walk: Walk[Lfapi], reader: Reader, query: Query, pages: Pages) -> AsyncIterator[Step]:
    """`query` selects the issues, and `pages` reads the rows of a narrower selection."""
    kept: Archive | None = walk.checkpoints.get(ARCHIVE)
    start: Position = walk.position or (0, None, kept)
    stage, cursor, archive = start
    if not (walk.position or kept):
        # Counting cannot be resumed. A walk that is cut off in it goes on with no archive.
        yield Step(position=start)
        archive = await _first_archive(walk, reader, query)
        yield Step(position=(0, None, archive))

    async def read(number: int, narrower: Query, part: str = "") -> AsyncIterator[Step]:
        if number >= stage:
            async for rows, after in pages({**query, **narrower}, cursor if number == stage else None):
                yield Batch(rows, part, position=after and (number, after, archive))

    if archive is None:
        async for step in read(0, {}):
            yield step
        return

    # Issues only ever move from open to closed. In this order, one that closes meanwhile is still met.
    boundary = archive["boundary"]
    recent: list[Query] = [{"issue_closed": 0}, {"issue_closed_after": boundary}]
    for number, narrower in enumerate(recent):
        async for step in read(number, narrower):
            yield step
    if stage < 2 and archive == kept:
        if await _unchanged(reader, query, archive):
            yield Kept(ARCHIVE, archive)
            return
        # Likewise here: it would go on with a checkpoint that no later walk finds unchanged.
        yield Step(position=(2, None, {**archive, "view": []}))
        archive = await _count(reader, query, boundary)
        yield Step(position=(2, None, archive))
    async for step in read(2, {"issue_closed_before": boundary}, ARCHIVE):
        yield step
    yield Listed(ARCHIVE, archive)


async def _first_archive(walk: Walk[Lfapi], reader: Reader, query: Query) -> Archive | None:
    boundary = (walk.began - _SETTLING).strftime("%Y-%m-%dT%H:00:00Z")
    archive = await walk.shared((ARCHIVE, boundary), lambda: _count(reader, query, boundary))
    return archive if archive["count"] >= SMALLEST_ARCHIVE else None


async def _count(reader: Reader, query: Query, boundary: str) -> Archive:
    """Counted before the rows are read, so that an issue which joins later shows as a difference."""
    count, last = 0, None
    async for issues, _ in reader.ordered(ISSUE, {**query, "issue_closed_before": boundary}):
        if issues:
            count, last = count + len(issues), issues[-1]["id"]
    return {"boundary": boundary, "count": count, "last": last, "view": _view(reader)}


async def _unchanged(reader: Reader, query: Query, archive: Archive) -> bool:
    """Whether the archive still ends where it did.

    This notices a deleted issue, and one that a slow clock in the source closed before the boundary.
    """
    end: Query = {
        "issue_closed_before": archive["boundary"],
        "offset": max(archive["count"] - 1, 0),
        "limit": 2,
    }
    ids = [issue["id"] for issue in await reader.rows(ISSUE, {**query, **end})]
    return archive["view"] == _view(reader) and ids == ([archive["last"]] if archive["count"] else [])


def _view(reader: Reader) -> list[int]:
    """What decides which fields the rows have."""
    return [reader.site.public_level, *reader.site.core]
