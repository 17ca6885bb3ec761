"""How each database is opened."""

import sqlite3
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from synchronizer.settings import BadSetting

POSTGRESQL_CONNECTIONS = 8
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "tcp_user_timeout": "15000",
    "application_name": "fibery-connectors",
}


def sqlite_engine(path: Path) -> Engine:
    engine = create_engine(
        URL.create("sqlite", database=str(path)), connect_args={"timeout": 15}, hide_parameters=True
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, record: Any) -> None:
        connection.isolation_level = None
        connection.execute("PRAGMA page_size = 16384")
        connection.execute("PRAGMA journal_mode = WAL")
        # A commit undone by a power cut would forget rows that Fibery already has.
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA cell_size_check = ON")
        connection.execute("PRAGMA temp_store = MEMORY")
        connection.execute("PRAGMA wal_autocheckpoint = 500")
        connection.execute("PRAGMA journal_size_limit = 16777216")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

    return engine


def postgresql_engine(address: str) -> Engine:
    try:
        url = make_url(address).set(drivername="postgresql+psycopg")
    except (ArgumentError, ValueError):
        raise BadSetting(
            "CONNECTORS_DATABASE_URL: cannot be read. Write it like "
            "postgresql://user:password@host:5432/name, with special characters percent-encoded."
        ) from None
    engine = create_engine(
        # In a database's own encoding, if that is SQL_ASCII, the driver would give bytes for text.
        url.set(query={**_POSTGRESQL_DEFAULTS, **url.query, "client_encoding": "utf8"}),
        pool_size=POSTGRESQL_CONNECTIONS,
        pool_pre_ping=True,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        # A replica that freezes inside a transaction must not hold its scope for ever.
        connection.execute("SET idle_in_transaction_session_timeout = '60s'")
        connection.execute("SET lock_timeout = '15s'")
        # Statistics know nothing of a scope that was just filled, and the planner would go through all
        # of it for each batch. Every large query here has an index that gives its order.
        for method in ("enable_seqscan", "enable_bitmapscan", "enable_sort", "jit"):
            connection.execute(f"SET {method} = off")
        connection.commit()

    return engine
