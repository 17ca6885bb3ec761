"""Read whole lists from an API whose only paging is by offset, while the lists change."""

from bisect import bisect_right
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import TypeVar

from connectors import BadReply, ReplyTooLarge, TryLater, collecting
from connectors.liquidfeedback.client.lfapi.endpoints import NONE, POLICY, Endpoint
from connectors.liquidfeedback.client.lfapi.queries import Query
from connectors.liquidfeedback.client.lfapi.requests import Lfapi, Site
from connectors.liquidfeedback.client.records import Authored, BigId, Named, Policy

Row = TypeVar("Row", bound=Mapping[str, object])
Cursor = tuple[int, Sequence[int] | int]
"""The offset to try next, and the sort key of the last row read. 1.0.0 stored a key of one part bare."""
Page = tuple[list[Row], Cursor | None]
"""Rows, and where to carry on after them if that is known."""
Owner = Endpoint[Named | Authored]
"""A list by whose ids others can be narrowed."""

OVERLAP = 10
MOST_MISSES = 48
MOST_IDS = 501
"""Half of lfapi's usual page, and an address that stays below the 8 KB that proxies allow."""
_SMALLEST_LIKELY_DEFAULT = 10
_SHRINK = 8


class Reader:
    """The reads of one walk or action."""

    def __init__(self, client: Lfapi, site: Site) -> None:
        self.site = site
        self._client = client
        self._ids: dict[str, list[BigId]] = {}

    async def rows(self, endpoint: Endpoint[Row], query: Query) -> list[Row]:
        hidden = self.site.public_level < endpoint.level
        return await self._client.rows(endpoint, query, login=hidden and self._client.has_key)

    def page_size(self, endpoint: Endpoint[Row]) -> int:
        return min(self.site.page_size, self._client.smaller_pages.get(endpoint.name, self.site.page_size))

    async def page(self, endpoint: Endpoint[Row], query: Query, offset: int = 0) -> tuple[list[Row], bool]:
        """One page, and whether the list ends with it."""
        while True:
            size = self.page_size(endpoint)
            try:
                rows = await self.rows(endpoint, {**query, "limit": size, "offset": offset})
            except ReplyTooLarge:
                # Pages of one row could not overlap.
                if size <= 2:
                    raise
                self._client.smaller_pages[endpoint.name] = max(size // _SHRINK, 2)
                continue
            if len(rows) >= size:
                return rows, False
            if len(rows) < min(self.site.default_page_size, _SMALLEST_LIKELY_DEFAULT):
                return rows, True
            # Had the maximum been lowered meanwhile, this would be a page of the default size, not the end.
            self.site = await self._client.describe(login=self.site.public_level == NONE)
            if self.site.page_size >= size:
                return rows, True

    async def ordered(
        self, endpoint: Endpoint[Row], query: Query, cursor: Cursor | None = None
    ) -> AsyncIterator[Page[Row]]:
        """Each row that is in the list throughout, once and in order. The last page has no cursor.

        A page is one database snapshot. If it starts at offset 0, or at or before the last row read,
        it holds whatever follows that row, so nothing is skipped. Any other page is not used.
        """
        assert endpoint.order
        offset, stored = cursor or (0, ())
        last = (stored,) if isinstance(stored, int) else tuple(stored)
        search = _Search()
        while True:
            rows, final = await self.page(endpoint, query, offset)
            keys = list(map(endpoint.order, rows))
            if keys != sorted(keys):
                raise BadReply(
                    f"LiquidFeedback lists /{endpoint.name} in an order that lfapi does not use, so rows "
                    "could be missed. Ask its operator whether the server was modified."
                )
            known = bisect_right(keys, last)
            if offset and not known:
                offset = search.before(offset, self.page_size(endpoint))
            elif final:
                yield rows[known:], None
                return
            elif known == len(rows):
                offset = search.after(offset, self.page_size(endpoint))
            else:
                offset += len(rows) - min(OVERLAP, len(rows) // 2)
                last, search = keys[-1], _Search()
                yield rows[known:], (offset, last)

    async def all(self, endpoint: Endpoint[Row], query: Query) -> list[Row]:
        with collecting():
            return [row async for rows, _ in self.ordered(endpoint, query) for row in rows]

    async def about(self, endpoint: Endpoint[Row], owner: str, ids: Sequence[int]) -> AsyncIterator[Row]:
        """The rows of an ordered list that belong to the owners with these ids."""
        for start in range(0, len(ids), MOST_IDS):
            async for rows, _ in self.ordered(endpoint, {f"{owner}_id": ids[start : start + MOST_IDS]}):
                for row in rows:
                    yield row

    async def policies(self) -> list[Policy]:
        """Their order has ties and nothing can narrow them, so they must fit one page."""
        rows, final = await self.page(POLICY, {})
        if not final:
            raise BadReply(
                "LiquidFeedback has more policies than fit one page, and no safe way to page through "
                "them. Ask its operator to raise result_row_limit.max."
            )
        return rows

    async def unordered(
        self, endpoint: Endpoint[Row], query: Query, cursor: Cursor | None = None, *, by: tuple[Owner, Owner]
    ) -> AsyncIterator[Page[Row]]:
        """A list with no order, in slices that each fit a page. `by` names two owners that identify a row."""
        if cursor is None:
            rows, final = await self.page(endpoint, query)
            if final:
                yield rows, None
                return
        assert by[0].order
        offset = cursor[0] if cursor else 0
        async for owners, after in self.ordered(by[0], query, cursor):
            async for rows, done in self._sliced(endpoint, query, by, [owner["id"] for owner in owners]):
                yield rows, (offset, by[0].order(owners[done - 1])) if done else None
            offset = after[0] if after else offset

    async def _sliced(
        self, endpoint: Endpoint[Row], query: Query, by: Sequence[Owner], ids: Sequence[BigId]
    ) -> AsyncIterator[tuple[list[Row], int]]:
        """Rows, and for how many of the ids all rows have been given with them."""
        start, width = 0, MOST_IDS
        while chosen := ids[start : start + width]:
            narrow = {**query, f"{by[0].name}_id": chosen}
            rows, final = await self.page(endpoint, narrow)
            if final:
                yield rows, start + len(chosen)
                if len(rows) * 3 < self.page_size(endpoint):
                    width = min(width * 2, MOST_IDS)
            elif len(chosen) > 1:
                width = (len(chosen) + 3) // 4
                continue
            elif len(by) > 1:
                inner = await self._ids_allowed_by(query, by[1])
                async for rows, _ in self._sliced(endpoint, narrow, by[1:], inner):
                    yield rows, 0
                yield [], start + 1
            else:
                raise BadReply(
                    f"LiquidFeedback ignores the filters of /{endpoint.name}, so it cannot be read whole. "
                    "Ask its operator whether the server was modified."
                )
            start += len(chosen)

    async def _ids_allowed_by(self, query: Query, owner: Owner) -> Sequence[BigId]:
        """A slice takes the place of the query's own list of ids, so it must stay within that list."""
        if isinstance(chosen := query.get(f"{owner.name}_id"), list):
            return chosen
        if owner.name not in self._ids:
            self._ids[owner.name] = [row["id"] async for rows, _ in self.ordered(owner, {}) for row in rows]
        return self._ids[owner.name]


class _Search:
    """Finds the last row read in a list that has shifted: strides double, then halve once it is passed."""

    def __init__(self) -> None:
        self._misses = 0
        self._directions: set[int] = set()
        self._pages = 0.5

    def before(self, offset: int, page_size: int) -> int:
        return max(offset + self._stride(-1, page_size), 0)

    def after(self, offset: int, page_size: int) -> int:
        return offset + self._stride(1, page_size)

    def _stride(self, direction: int, page_size: int) -> int:
        self._misses += 1
        if self._misses > MOST_MISSES:
            raise TryLater("LiquidFeedback's lists shift faster than they can be read. Try again later.")
        self._directions.add(direction)
        self._pages *= 2 if len(self._directions) == 1 else 0.5
        if self._pages <= 1:
            # If this does not reach it, the list has shifted again.
            self._pages, self._directions = 1, {direction}
        # A stride one row short of a page cannot jump over every page that holds the seam.
        return direction * int(self._pages) * (page_size - 1)
