"""The two things that SQLAlchemy Core does not give alike, or fast enough, on both databases."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, CursorResult, Table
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
