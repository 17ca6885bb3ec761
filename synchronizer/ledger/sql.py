"""The things that SQLAlchemy Core does not give alike, or fast enough, on both databases.

Core takes ten times as long to build a statement as SQLite takes to run it. So the statements of every
run are plain SQL, or, where they need Core's types or dialects, are built once, at import.
"""

from collections.abc import Collection, Generator, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any, Literal

import orjson
from sqlalchemy import Connection, CursorResult, Insert, Table
from sqlalchemy.dialects import postgresql, sqlite

_ROWS_PER_INSERT = _ROWS_PER_FETCH = 256


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that has `on_conflict_do_update` and `on_conflict_do_nothing`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def insert_if_new(connection: Connection, table: Table, line: Mapping[str, Any]) -> None:
    connection.execute(_insert_if_new(connection.dialect.name, table), line)


@cache
def _insert_if_new(dialect: str, table: Table) -> Insert:
    return (
        sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    ).on_conflict_do_nothing()


def plain(
    connection: Connection, statement: str, values: tuple[Any, ...] | Sequence[tuple[Any, ...]]
) -> CursorResult[*tuple[Any, ...]]:
    """Run SQL with `?` marks, once or for a list of tuples. SQLite gives a boolean as 0 or 1."""
    if connection.dialect.name != "sqlite":
        statement = statement.replace("?", "%s")
    return connection.exec_driver_sql(statement, values)


def update_lines(connection: Connection, table: Table, values: Mapping[str, Any], **where: Any) -> int:
    """Set `values` in the lines whose columns equal `where`. Gives how many there are."""
    columns = ", ".join(f"{name} = ?" for name in values)
    conditions = " AND ".join(f"{name} = ?" for name in where)
    statement = f"UPDATE {table.name} SET {columns} WHERE {conditions}"
    return plain(connection, statement, (*values.values(), *where.values())).rowcount


def bare(result: CursorResult[*tuple[Any, ...]]) -> Sequence[tuple[Any, ...]]:
    """All rows as the driver's own tuples, at half the cost of `Row`s."""
    with result:
        return result.cursor.fetchall()


def streamed(connection: Connection, query: str, values: tuple[Any, ...]) -> Generator[Sequence[Any]]:
    """A few rows at a time. SQLite's cursor does that by itself; PostgreSQL must be asked to."""
    if connection.dialect.name == "sqlite":
        with plain(connection, query, values) as result:
            yield from iter(partial(result.cursor.fetchmany, _ROWS_PER_FETCH), [])
    else:
        options = {"stream_results": True, "max_row_buffer": _ROWS_PER_FETCH}
        with connection.exec_driver_sql(query.replace("?", "%s"), values, options) as result:
            yield from result.partitions(_ROWS_PER_FETCH)


def insert_many(connection: Connection, statement: str, columns: Sequence[Iterable[Any]], count: int) -> int:
    """Fills `{}` with many rows at a time. `executemany` gives up the GIL, and must win it back, for each."""
    width, written = len(columns), 0
    values: list[Any] = [None] * (width * count)
    for place, column in enumerate(columns):
        values[place::width] = column
    for start in range(0, len(values), width * _ROWS_PER_INSERT):
        some = tuple(values[start : start + width * _ROWS_PER_INSERT])
        marks = ",".join([f"({','.join('?' * width)})"] * (len(some) // width))
        written += plain(connection, statement.format(marks), some).rowcount
    return written


def look_up(
    connection: Connection,
    columns: str,
    scope_id: int,
    keys: Collection[Any],
    by: Literal["id", "seq"] = "id",
) -> Sequence[tuple[Any, ...]]:
    """These rows and tombstones, in any order, at one probe of the index each."""
    distinct = list(dict.fromkeys(keys))
    # Given IN, or a join that it may reorder, either planner can choose to filter the whole scope.
    if connection.dialect.name == "sqlite":
        query = f"""
            SELECT {columns} FROM (SELECT value AS wanted FROM json_each(?))
            CROSS JOIN rows ON scope = ? AND {by} = wanted
        """
        return bare(plain(connection, query, (orjson.dumps(distinct).decode(), scope_id)))
    query = f"""
        SELECT found.* FROM unnest(?::{"text" if by == "id" else "bigint"}[]) AS wanted,
        LATERAL (SELECT {columns} FROM rows WHERE scope = ? AND {by} = wanted LIMIT 1) AS found
    """
    return bare(plain(connection, query, (distinct, scope_id)))
