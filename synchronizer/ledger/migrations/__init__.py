"""Versioned migrations. A released one is never edited: add the next, and raise LATEST."""

import threading
from pathlib import Path

from sqlalchemy import Connection, inspect

from synchronizer.ledger.tables import metadata
from synchronizer.settings import BadSetting

LATEST = "0002"
_ADVISORY_LOCK = 0x_F1BE_C0DE
_alembic = threading.Lock()  # its context is a global


def migrate(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":
        # Replicas may start together.
        connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
    version = None
    if inspect(connection).has_table("alembic_version"):
        version = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if version == LATEST:
        return
    if version is None:
        _create(connection)
    elif version.isdigit() and version < LATEST:
        upgrade(connection)
    else:
        raise BadSetting(
            f"The ledger has format {version}, and this release reads up to {LATEST}. Run the newer release "
            "again, or give this one an empty database."
        )


def _create(connection: Connection) -> None:
    """The same tables that the migrations arrive at, without Alembic's 15 MiB staying in memory."""
    metadata.create_all(connection, checkfirst=False)
    connection.exec_driver_sql("CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL PRIMARY KEY)")
    connection.exec_driver_sql(f"INSERT INTO alembic_version VALUES ('{LATEST}')")


def upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    with _alembic:
        command.upgrade(config, LATEST)
