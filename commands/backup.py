"""`fibery-connectors backup`, `restore` and `finish-restore`."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from synchronizer.settings import Settings

_AFTER_A_RESTORE = (
    "Start the service with the secret that it had then. Each sync's next run is full. "
    "Webhooks that were switched on after the backup must be switched off and on in Fibery."
)


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True, readable=False))
def backup(file: str) -> None:
    """Copy the SQLite ledger to FILE, while the service runs.

    FILE may be an earlier backup, or - for standard output. The service's secret is not in it.
    """
    from synchronizer.ledger import sqlite_file

    with _settings() as settings:
        ledger = _sqlite_ledger(settings, "Back it up with `pg_dump --format=custom`.")
        if file != "-":
            sqlite_file.back_up(ledger, Path(file))
            click.echo(f"Wrote {file}. Keep the service's secret too, in another place.", err=True)
        elif sys.stdout.isatty():
            raise click.ClickException("A terminal would garble the backup. Redirect it; give Compose -T.")
        else:
            with _scratch_file(settings) as copy:
                sqlite_file.back_up(ledger, copy)
                with copy.open("rb") as content:
                    shutil.copyfileobj(content, sys.stdout.buffer)
                sys.stdout.buffer.flush()


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
def restore(file: str) -> None:
    """Put a backup in place of the SQLite ledger.

    Stop the service first. FILE may be - for standard input.
    """
    from synchronizer.ledger import sqlite_file

    with _settings() as settings:
        ledger = _sqlite_ledger(settings, "Use `pg_restore`, and then `fibery-connectors finish-restore`.")
        if file != "-":
            sqlite_file.restore(Path(file), ledger)
        else:
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            with _scratch_file(settings) as copy:
                with copy.open("wb") as content:
                    shutil.copyfileobj(sys.stdin.buffer, content)
                sqlite_file.restore(copy, ledger)
    click.echo(f"Restored {ledger}. {_AFTER_A_RESTORE}", err=True)


@click.command()
def finish_restore() -> None:
    """The last step after pg_restore, or after a snapshot was rolled back.

    Fibery may hold newer rows than the ledger knows of. This empties the table `runs`, so that each
    sync's next run is full. Run it before the service starts.
    """
    from sqlalchemy import delete, exc

    from synchronizer.ledger import engines, sqlite_file, tables

    with _settings() as settings:
        if settings.database_url:
            engine = engines.postgresql_engine(settings.database_url.get_secret_value())
        elif (ledger := settings.data_dir / sqlite_file.NAME).exists():
            engine = engines.sqlite_engine(ledger)
        else:
            raise click.ClickException(
                f"There is no ledger at {ledger}. Set CONNECTORS_DATA_DIR or CONNECTORS_DATABASE_URL as "
                "the service has it."
            )
        try:
            with engine.begin() as connection:
                connection.execute(delete(tables.runs))
        except exc.DBAPIError as error:
            raise click.ClickException(
                f"Cannot empty the table `runs` ({str(error.orig).splitlines()[0]}). Check that the "
                "database is up and holds the restored ledger."
            ) from None
        finally:
            engine.dispose()
    click.echo(f"The restore is finished. {_AFTER_A_RESTORE}", err=True)


@contextmanager
def _settings() -> Iterator["Settings"]:
    """Also turns the block's failures into one line."""
    from connectors import ConnectorError
    from synchronizer.settings import load_settings

    try:
        yield load_settings()
    except ConnectorError as error:
        raise click.ClickException(error.message) from None
    except OSError as error:
        place = Path(error.filename).parent if error.filename else "the file"
        raise click.ClickException(
            f"Cannot write to {place} ({error.strerror}). Check its name, the rights and the free space."
        ) from None


def _sqlite_ledger(settings: "Settings", otherwise: str) -> Path:
    from synchronizer.ledger import sqlite_file

    if settings.database_url:
        raise click.ClickException(f"The ledger is in PostgreSQL. {otherwise}")
    return settings.data_dir / sqlite_file.NAME


@contextmanager
def _scratch_file(settings: "Settings") -> Iterator[Path]:
    """In the data folder if there is one, since a container's /tmp is memory."""
    folder = settings.data_dir if settings.data_dir.is_dir() else None
    with tempfile.TemporaryDirectory(prefix=".backup-", dir=folder) as scratch:
        yield Path(scratch) / "backup"
