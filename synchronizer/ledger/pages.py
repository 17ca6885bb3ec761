"""Read rows back, as the JSON that was stored."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import orjson
from cryptography.exceptions import InvalidTag
from sqlalchemy import Connection, Row, Select, func, select

from synchronizer.keys import NONCE_BYTES, Unsealable
from synchronizer.ledger.scopes import Scope, State
from synchronizer.ledger.sql import look_up
from synchronizer.ledger.tables import rows

MAX_PAGE_BYTES = 4 * 2**20
_FEW_CHANGES = 20_000


@dataclass(frozen=True)
class Page:
    items: list[bytes]
    next_after: str | None
    """The last id of the page, when more rows follow."""


def by_id(
    connection: Connection, scope: Scope, state: State, baseline: int | None, after: str, size: int
) -> Page:
    """Live rows, or with a baseline every row and tombstone above it.

    In order of id, so that a row which changes between two pages is sent exactly once.
    """
    if baseline is not None and state.head - baseline <= _FEW_CHANGES:
        return _few_changes(connection, scope, state, baseline, after, min(size, _FEW_CHANGES))
    # As a sum, the number cannot draw either planner away from the index of ids.
    wanted = rows.c.part.is_not(None) if baseline is None else rows.c.seq + 0 > baseline
    query = select(rows.c.id, rows.c.sealed).where(rows.c.scope == state.id, rows.c.id > after, wanted)
    return _stream(connection, scope, query.order_by(rows.c.id), size)


def _few_changes(
    connection: Connection, scope: Scope, state: State, baseline: int, after: str, size: int
) -> Page:
    """Sorting a few changes beats going through all ids to find them."""
    recent = (
        select(rows.c.id, func.length(rows.c.sealed).label("length"))
        .where(rows.c.scope == state.id, rows.c.seq > baseline)
        .order_by(rows.c.seq)
        .cte()
        .prefix_with("MATERIALIZED")
    )
    query = select(recent).where(recent.c.id > after).order_by(recent.c.id).limit(size + 1)
    changes = connection.execute(query).all()
    ids = _that_fit(changes[:size])
    stored = {row_id: sealed for row_id, sealed in look_up(connection, "id, sealed", state.id, ids)}  # noqa: C416
    items = [_item(scope, row_id, stored[row_id]) for row_id in ids if row_id in stored]
    return Page(items, ids[-1] if len(ids) < len(changes) else None)


def by_range(connection: Connection, scope: Scope, state: State, after: int, through: int, size: int) -> Page:
    query = select(rows.c.id, rows.c.sealed).where(
        rows.c.scope == state.id, rows.c.seq > after, rows.c.seq <= through
    )
    return _stream(connection, scope, query.order_by(rows.c.seq), size)


def end_of_range(connection: Connection, scope_id: int, after: int, size: int) -> int | None:
    """The number up to which the changes after `after` fill one page. None if there are none.

    A row that changes later leaves the range and none enters it, so the page can only shrink.
    """
    query = select(rows.c.seq, func.length(rows.c.sealed)).where(rows.c.scope == scope_id, rows.c.seq > after)
    fitting: list[int] = _that_fit(connection.execute(query.order_by(rows.c.seq).limit(size)).all())
    return fitting[-1] if fitting else None


def _that_fit(lengths: Iterable[Row[Any, Any]]) -> list[Any]:
    """Of keys with their rows' lengths, those that one page has room for."""
    keys: list[Any] = []
    total = 0
    for key, length in lengths:
        total += length or 0
        if keys and total > MAX_PAGE_BYTES:
            break
        keys.append(key)
    return keys


def _stream(connection: Connection, scope: Scope, query: Select[Any, Any], size: int) -> Page:
    items: list[bytes] = []
    total, last_id = 0, None
    with connection.execute(query.limit(size + 1).execution_options(yield_per=256)) as result:
        for row_id, sealed in result:
            total += len(sealed or b"")
            if len(items) == size or (items and total > MAX_PAGE_BYTES):
                return Page(items, last_id)
            last_id = row_id
            items.append(_item(scope, row_id, sealed))
    return Page(items, None)


def _item(scope: Scope, row_id: str, sealed: bytes | None) -> bytes:
    if sealed is None:
        return orjson.dumps({"id": row_id, "__syncAction": "REMOVE"})
    try:
        return scope.box.cipher.decrypt(sealed[:NONCE_BYTES], sealed[NONCE_BYTES:], row_id.encode())
    except (InvalidTag, ValueError, TypeError):
        raise Unsealable from None
