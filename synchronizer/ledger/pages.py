"""Read rows back, as the JSON that was stored."""

from dataclasses import dataclass
from typing import Any

import orjson
from cryptography.exceptions import InvalidTag
from sqlalchemy import Connection, Select, func, select

from synchronizer.keys import NONCE_BYTES, Unsealable
from synchronizer.ledger.scopes import Scope, State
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
    query = select(rows.c.id, rows.c.sealed).where(rows.c.scope == state.id)
    if baseline is None:
        query = query.where(rows.c.id > after, rows.c.part.is_not(None))
    elif state.head - baseline > _FEW_CHANGES:
        query = query.where(rows.c.id > after, rows.c.seq > baseline)
    else:
        # Sorting a few changes beats going through all ids to find them.
        recent = (
            select(rows.c.id)
            .where(rows.c.scope == state.id, rows.c.seq > baseline)
            .cte()
            .prefix_with("MATERIALIZED")
        )
        query = query.where(
            rows.c.id.in_(
                select(recent.c.id).where(recent.c.id > after).order_by(recent.c.id).limit(size + 1)
            )
        )
    return _open(connection, scope, query.order_by(rows.c.id).limit(size + 1), size)


def by_range(connection: Connection, scope: Scope, state: State, after: int, through: int, size: int) -> Page:
    query = select(rows.c.id, rows.c.sealed).where(
        rows.c.scope == state.id, rows.c.seq > after, rows.c.seq <= through
    )
    return _open(connection, scope, query.order_by(rows.c.seq).limit(size + 1), size)


def end_of_range(connection: Connection, scope_id: int, after: int, size: int) -> int | None:
    """The number up to which the changes after `after` fill one page. None if there are none.

    A row that changes later leaves the range and none enters it, so the page can only shrink.
    """
    query = select(rows.c.seq, func.length(rows.c.sealed)).where(rows.c.scope == scope_id, rows.c.seq > after)
    through, total = None, 0
    for seq, length in connection.execute(query.order_by(rows.c.seq).limit(size)).all():
        total += length or 0
        if through and total > MAX_PAGE_BYTES:
            break
        through = seq
    return through


def _open(connection: Connection, scope: Scope, query: Select[Any, Any], size: int) -> Page:
    decrypt = scope.box.cipher.decrypt
    items: list[bytes] = []
    total, last_id = 0, None
    with connection.execute(query.execution_options(yield_per=256)) as result:
        for row_id, sealed in result:
            total += len(sealed or b"")
            if len(items) == size or (items and total > MAX_PAGE_BYTES):
                return Page(items, last_id)
            last_id = row_id
            if sealed is None:
                items.append(orjson.dumps({"id": row_id, "__syncAction": "REMOVE"}))
                continue
            try:
                items.append(decrypt(sealed[:NONCE_BYTES], sealed[NONCE_BYTES:], row_id.encode()))
            except (InvalidTag, ValueError, TypeError):
                raise Unsealable from None
    return Page(items, None)
