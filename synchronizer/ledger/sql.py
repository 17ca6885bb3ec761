"""The few things that SQLAlchemy Core does not give alike, or fast enough, on both databases."""

from collections.abc import Collection, Sequence
from typing import Any

import orjson
from sqlalchemy import Connection, CursorResult, Row, Table
from sqlalchemy.dialects import postgresql, sqlite


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that has `on_conflict_do_update` and `on_conflict_do_nothing`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def plain(
    connection: Connection, statement: str, values: tuple[Any, ...] | Sequence[tuple[Any, ...]]
) -> CursorResult[*tuple[Any, ...]]:
    """Run SQL with `?` marks, once or for a list of tuples. Core's binding costs more than a row does."""
    if connection.dialect.name != "sqlite":
        statement = statement.replace("?", "%s")
    return connection.exec_driver_sql(statement, values)


def look_up(
    connection: Connection, columns: str, scope_id: int, ids: Collection[str]
) -> Sequence[Row[*tuple[Any, ...]]]:
    """These rows and tombstones, in any order, at one probe of the index each."""
    distinct = list(dict.fromkeys(ids))
    # Given IN, or a join that it may reorder, either planner can choose to filter the whole scope.
    if connection.dialect.name == "sqlite":
        query = f"""
            SELECT {columns} FROM (SELECT value AS wanted FROM json_each(?))
            CROSS JOIN entries ON scope = ? AND id = wanted
        """
        return plain(connection, query, (orjson.dumps(distinct).decode(), scope_id)).all()
    query = f"""
        SELECT found.* FROM unnest(?::text[]) AS wanted,
        LATERAL (SELECT {columns} FROM entries WHERE scope = ? AND id = wanted LIMIT 1) AS found
    """
    return plain(connection, query, (distinct, scope_id)).all()
