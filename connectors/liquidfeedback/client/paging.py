"""Read whole lists from an API whose only paging is by offset, while the lists change."""

from bisect import bisect_right
from collections.abc import AsyncIterator, Callable, Sequence
from operator import itemgetter
from typing import Any

from connectors import BadReply, TryLater
from connectors.liquidfeedback.client.lfapi import ANONYMOUS, FULL, NONE, PSEUDONYM, Client, Json, Site
from connectors.liquidfeedback.client.queries import Query

Cursor = Sequence[Any]
"""The offset to try next, and the sort key of the last row read."""
Page = tuple[list[Json], Cursor | None]
"""Rows, and where to carry on after them if that is known."""

OVERLAP = 10
MOST_MISSES = 48
MOST_IDS = 501
"""Half of lfapi's usual page, and an address that stays below the 8 KB that proxies allow."""
_SMALLEST_LIKELY_DEFAULT = 10
_NULLS_LAST = 2**31

_ORDER: dict[str, Callable[[Json], Any]] = {
    **dict.fromkeys(["unit", "area", "member", "issue", "initiative"], itemgetter("id")),
    "allowed_policy": itemgetter("area_id", "policy_id"),
    "membership": itemgetter("area_id", "member_id"),
    "privilege": itemgetter("unit_id", "member_id"),
    "initiator": itemgetter("initiative_id", "member_id"),
    "interest": itemgetter("issue_id", "member_id"),
    "supporter": itemgetter("issue_id", "initiative_id", "member_id"),
    # Under a newer database driver, lfapi gives these 64-bit ids as text.
    **dict.fromkeys(["draft", "suggestion"], lambda row: (row["initiative_id"], int(row["id"]))),
    "event": lambda row: -int(row["id"]),
    "battle": lambda row: (
        row["issue_id"],
        row.get("winning_initiative_id") or _NULLS_LAST,
        row.get("losing_initiative_id") or _NULLS_LAST,
    ),
}
_LEVEL_FOR_ALL_FIELDS = {
    **dict.fromkeys(["unit", "area", "policy", "allowed_policy"], ANONYMOUS),
    **dict.fromkeys(["issue", "initiative", "battle", "event"], ANONYMOUS),
    "member": FULL,
}


class Reader:
    """The reads of one walk or action."""

    def __init__(self, client: Client, site: Site) -> None:
        self.site = site
        self._client = client
        self._ids: dict[str, list[int]] = {}

    async def rows(self, endpoint: str, query: Query) -> list[Json]:
        hidden = self.site.public_level < _LEVEL_FOR_ALL_FIELDS.get(endpoint, PSEUDONYM)
        return await self._client.rows(endpoint, query, login=hidden and self._client.has_key)

    async def page(self, endpoint: str, query: Query, offset: int = 0) -> tuple[list[Json], bool]:
        """One page, and whether the list ends with it."""
        while True:
            size = self.site.page_size
            rows = await self.rows(endpoint, {**query, "limit": size, "offset": offset})
            if len(rows) >= size:
                return rows, False
            if len(rows) < min(self.site.default_page_size, _SMALLEST_LIKELY_DEFAULT):
                return rows, True
            # Had the maximum been lowered meanwhile, this would be a page of the default size, not the end.
            self.site = await self._client.describe(login=self.site.public_level == NONE)
            if self.site.page_size >= size:
                return rows, True

    async def ordered(self, endpoint: str, query: Query, cursor: Cursor | None = None) -> AsyncIterator[Page]:
        """Each row that is in the list throughout, once and in order. The last page has no cursor.

        A page is one database snapshot. If it starts at offset 0, or at or before the last row read,
        it holds whatever follows that row, so nothing is skipped. Any other page is not used.
        """
        offset, last = cursor or (0, None)
        last = tuple(last) if isinstance(last, list) else last
        search = _Search()
        while True:
            rows, final = await self.page(endpoint, query, offset)
            keys = list(map(_ORDER[endpoint], rows))
            if keys != sorted(keys):
                raise BadReply(
                    f"LiquidFeedback lists /{endpoint} in an order that lfapi does not use, so rows could "
                    "be missed. Ask its operator whether the server was modified."
                )
            known = 0 if last is None else bisect_right(keys, last)
            if offset and not known:
                offset = search.before(offset, self.site.page_size)
            elif final:
                yield rows[known:], None
                return
            elif known == len(rows):
                offset = search.after(offset, self.site.page_size)
            else:
                offset += len(rows) - min(OVERLAP, len(rows) // 2)
                last, search = keys[-1], _Search()
                yield rows[known:], (offset, last)

    async def all(self, endpoint: str, query: Query) -> list[Json]:
        return [row async for rows, _ in self.ordered(endpoint, query) for row in rows]

    async def about(self, endpoint: str, owner: str, ids: Sequence[int]) -> AsyncIterator[Json]:
        """The rows of an ordered list that belong to the owners with these ids."""
        for start in range(0, len(ids), MOST_IDS):
            async for rows, _ in self.ordered(endpoint, {f"{owner}_id": ids[start : start + MOST_IDS]}):
                for row in rows:
                    yield row

    async def policies(self) -> list[Json]:
        """Their order has ties and nothing can narrow them, so they must fit one page."""
        rows, final = await self.page("policy", {})
        if not final:
            raise BadReply(
                "LiquidFeedback has more policies than fit one page, and no safe way to page through "
                "them. Ask its operator to raise result_row_limit.max."
            )
        return rows

    async def unordered(
        self, endpoint: str, query: Query, cursor: Cursor | None = None, *, by: tuple[str, str]
    ) -> AsyncIterator[Page]:
        """A list with no order, in slices that each fit a page. `by` names two owners that identify a row."""
        if cursor is None:
            rows, final = await self.page(endpoint, query)
            if final:
                yield rows, None
                return
        async for owners, after in self.ordered(by[0], query, cursor):
            async for rows in self._sliced(endpoint, query, by, [owner["id"] for owner in owners]):
                yield rows, None
            yield [], after

    async def _sliced(
        self, endpoint: str, query: Query, by: Sequence[str], ids: Sequence[int | str]
    ) -> AsyncIterator[list[Json]]:
        start, width = 0, MOST_IDS
        while chosen := ids[start : start + width]:
            narrow = {**query, f"{by[0]}_id": chosen}
            rows, final = await self.page(endpoint, narrow)
            if final:
                yield rows
                if len(rows) * 3 < self.site.page_size:
                    width = min(width * 2, MOST_IDS)
            elif len(chosen) > 1:
                width = (len(chosen) + 3) // 4
                continue
            elif len(by) > 1:
                inner = await self._ids_allowed_by(query, by[1])
                async for rows in self._sliced(endpoint, narrow, by[1:], inner):
                    yield rows
            else:
                raise BadReply(
                    f"LiquidFeedback ignores the filters of /{endpoint}, so it cannot be read whole. Ask "
                    "its operator whether the server was modified."
                )
            start += len(chosen)

    async def _ids_allowed_by(self, query: Query, endpoint: str) -> Sequence[int | str]:
        """A slice takes the place of the query's own list of ids, so it must stay within that list."""
        if isinstance(chosen := query.get(f"{endpoint}_id"), list):
            return chosen
        if endpoint not in self._ids:
            self._ids[endpoint] = [row["id"] async for rows, _ in self.ordered(endpoint, {}) for row in rows]
        return self._ids[endpoint]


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
