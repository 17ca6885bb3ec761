"""The SQLite ledger as a file: find damage in it, set it aside, back it up and restore it."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from connectors import ConnectorError
from synchronizer.ledger.migrations import LATEST

NAME = "ledger.sqlite3"
_SIDE_FILES = ("-wal", "-shm")


class BadBackup(ConnectorError):
    """Nothing was backed up or restored. The message is one line for the operator."""


def means_damage(error: BaseException | None) -> bool:
    return _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def damage(path: Path) -> str | None:
    """The first fault in the file. Queries do not notice all: zeroed bytes read as rows of NULLs, or none."""
    try:
        with _connect(path) as connection:
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        return str(error) if means_damage(error) else None
    except UnicodeDecodeError:
        return "malformed database schema"
    return None if verdict == "ok" else " ".join(verdict.split())


def set_aside(path: Path) -> Path:
    """Leave an empty file in its place. The latest damaged one is kept for inspection."""
    kept = path.with_name(f"{path.name}.corrupt")
    with suppress(OSError):
        for suffix in (*_SIDE_FILES, ""):
            with suppress(FileNotFoundError):
                os.replace(f"{path}{suffix}", f"{kept}{suffix}")
        path.touch(mode=0o600)
    return kept


def back_up(ledger: Path, target: Path) -> None:
    """Copy one moment of the ledger, which may be in use. Only a whole backup replaces an earlier one."""
    if not ledger.exists():
        raise BadBackup(f"There is no ledger at {ledger}. Set CONNECTORS_DATA_DIR as the service has it.")
    if target.resolve() in {Path(f"{ledger.resolve()}{suffix}") for suffix in (*_SIDE_FILES, "")}:
        raise BadBackup(f"{target} is the ledger itself. Name another file.")
    if target.exists() and not (target.is_file() and (not target.stat().st_size or _format(target))):
        raise BadBackup(f"{target} exists and is no backup, so it is not replaced. Name another file.")
    with _copy(
        ledger, target.resolve().parent, "The service will replace it; keep your last backup."
    ) as copy:
        os.replace(copy, target.resolve())


def restore(backup: Path, ledger: Path) -> None:
    """Replace the ledger, unless it is in use or the backup is of no use."""
    version = _format(backup)
    if version is None:
        raise BadBackup("That file is no backup of a ledger, or is damaged. Name one that `backup` wrote.")
    if version > LATEST:
        raise BadBackup(
            f"The backup has format {version}, and this release reads up to {LATEST}. "
            "Restore it with the release that wrote it."
        )
    ledger.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with _copy(backup, ledger.parent, "Restore an earlier backup.") as copy:
        if os.name == "posix" and os.geteuid() == 0:
            # The service could not open a file of root's.
            folder = ledger.parent.stat()
            os.chown(copy, folder.st_uid, folder.st_gid)
        refuse_if_in_use(ledger)
        for suffix in _SIDE_FILES:
            Path(f"{ledger}{suffix}").unlink(missing_ok=True)
        os.replace(copy, ledger)


def refuse_if_in_use(ledger: Path) -> None:
    """A running service keeps a connection open, and with it a shared lock on the file."""
    try:
        with _connect(ledger, timeout=0) as connection:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        if _code(error) == sqlite3.SQLITE_BUSY:
            raise BadBackup(f"{ledger} is in use. Stop the service, then run this again.") from None


@contextmanager
def _copy(source: Path, folder: Path, if_damaged: str) -> Iterator[Path]:
    """A checked copy with no runs, so that it is safe however it is put back."""
    with tempfile.TemporaryDirectory(prefix=".ledger-", dir=folder) as drafts:
        copy = Path(drafts) / NAME
        copy.touch(mode=0o600)
        try:
            with _connect(source) as original, _connect(copy) as connection:
                original.backup(connection)
                connection.execute("PRAGMA journal_mode = DELETE")
                if not (fault := damage(copy)):
                    connection.execute("PRAGMA foreign_keys = ON")
                    connection.execute("DELETE FROM runs")
        except sqlite3.Error as error:
            if not means_damage(error):
                raise BadBackup(
                    f"Cannot copy {source} to {folder} ({error}). Check the rights and the free space."
                ) from None
            fault = str(error)
        if fault:
            raise BadBackup(f"{source} is damaged ({fault}). {if_damaged}")
        yield copy


def _format(path: Path) -> str | None:
    """The number of the ledger's last migration. None for any other file."""
    with suppress(sqlite3.Error, TypeError), _connect(path) as connection:
        connection.execute("SELECT 1 FROM scopes, runs LIMIT 0")
        return str(connection.execute("SELECT version_num FROM alembic_version").fetchone()[0])
    return None


def _connect(path: Path, timeout: float = 15) -> closing[sqlite3.Connection]:
    """Never creates the file."""
    uri = f"{path.absolute().as_uri()}?mode=rw"
    return closing(sqlite3.connect(uri, timeout, isolation_level=None, uri=True))


def _code(error: BaseException | None) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
