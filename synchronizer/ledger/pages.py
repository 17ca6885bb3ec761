"""Read rows back, as the JSON that was stored."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import takewhile
from operator import itemgetter
from typing import Any

import orjson
from sqlalchemy import Connection, func, select

from synchronizer.keys import Box
from synchronizer.ledger.scopes import StoredScope
from synchronizer.ledger.sql import bare, look_up, plain, streamed
from synchronizer.ledger.tables import rows

MAX_PAGE_BYTES = 4 * 2**20
_FEW_CHANGES = 20_000
_REMOVAL_END = b'"__syncAction":"REMOVE"}'
_ID, _SEALED = itemgetter(0), itemgetter(1)


@dataclass(frozen=True)
class Page:
    items: list[bytes]
    next_after: str | None
    """The last id of the page, when more rows follow."""

    @property
    def removals(self) -> int:
        """They come last."""
        return sum(1 for _ in takewhile(lambda item: item.endswith(_REMOVAL_END), reversed(self.items)))


def by_id(
    connection: Connection, box: Box, scope: StoredScope, baseline: int | None, after: str, size: int
) -> Page:
    """Live rows, or with a baseline every row and tombstone above it.

    In order of id, so that a row which changes between two pages is sent exactly once.
    """
    if baseline is not None and scope.head - baseline <= _FEW_CHANGES:
        return _few_changes(connection, box, scope, baseline, after, min(size, _FEW_CHANGES))
    # As a sum, the number cannot draw either planner away from the index of ids.
    wanted, values = ("part IS NOT NULL", ()) if baseline is None else ("seq + 0 > ?", (baseline,))
    where = f"scope = ? AND id > ? AND {wanted} ORDER BY id"
    return _stream(connection, box, where, (scope.id, after, *values), size)


def _few_changes(
    connection: Connection, box: Box, scope: StoredScope, baseline: int, after: str, size: int
) -> Page:
    """Sorting a few changes beats going through all ids to find them."""
    query = """
        WITH recent AS MATERIALIZED (
            SELECT id, length(sealed) AS length FROM rows WHERE scope = ? AND seq > ? ORDER BY seq
        )
        SELECT id, length FROM recent WHERE id > ? ORDER BY id LIMIT ?
    """
    changes = bare(plain(connection, query, (scope.id, baseline, after, size + 1)))
    ids = _that_fit(changes[:size])
    items = _items(box, look_up(connection, "id, sealed", scope.id, ids))
    return Page(items, ids[-1] if len(ids) < len(changes) else None)


def by_range(
    connection: Connection, box: Box, scope: StoredScope, after: int, through: int, size: int
) -> Page:
    where = "scope = ? AND seq > ? AND seq <= ? ORDER BY seq"
    return _stream(connection, box, where, (scope.id, after, through), size)


def end_of_range(connection: Connection, scope_id: int, after: int, size: int) -> int | None:
    """The number up to which the changes after `after` fill one page. None if there are none.

    A row that changes later leaves the range and none enters it, so the page can only shrink.
    """
    query = select(rows.c.seq, func.length(rows.c.sealed)).where(rows.c.scope == scope_id, rows.c.seq > after)
    fitting: list[int] = _that_fit(connection.execute(query.order_by(rows.c.seq).limit(size)).all())
    return fitting[-1] if fitting else None


def _that_fit(lengths: Iterable[Sequence[Any]]) -> list[Any]:
    """Of keys with their rows' lengths, those that one page has room for."""
    keys: list[Any] = []
    total = 0
    for key, length in lengths:
        total += length or 0
        if keys and total > MAX_PAGE_BYTES:
            break
        keys.append(key)
    return keys


def _stream(connection: Connection, box: Box, where: str, values: tuple[Any, ...], size: int) -> Page:
    """A few rows at a time, since a page's worth of huge ones would not fit in memory."""
    found: list[Any] = []
    total = 0
    query = f"SELECT id, sealed FROM rows WHERE {where} LIMIT ?"
    with closing(streamed(connection, query, (*values, size + 1))) as stream:
        for some in stream:
            found += some
            total += sum(map(len, filter(None, map(_SEALED, some))))
            if total > MAX_PAGE_BYTES:
                size = min(size, len(_that_fit((row_id, len(sealed or b"")) for row_id, sealed in found)))
                break
    return Page(_items(box, found[:size]), found[size - 1][0] if len(found) > size else None)


def _items(box: Box, stored: Sequence[Any]) -> list[bytes]:
    """From pairs of id and sealed content. Each id comes once, so their order does not matter."""
    live = [row for row in stored if row[1] is not None]
    items = box.open_all(list(map(_SEALED, live)), map(_ID, live))
    if len(live) < len(stored):
        items += [
            orjson.dumps({"id": id, "__syncAction": "REMOVE"}) for id, sealed in stored if sealed is None
        ]
    return items
