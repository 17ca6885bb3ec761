"""What the ledger makes of the errors of its database."""

import asyncio

import pytest
from sqlalchemy import exc

from app import Settings
from connectors import ConnectorError
from synchronizer.ledger import sqlite_file
from synchronizer.ledger.database import Database, LedgerDamaged, LedgerUnavailable
from synchronizer.settings import BadSetting
from tests.harness import SECRET


@pytest.fixture
def ledger(tmp_path):
    database = Database(Settings(data_dir=tmp_path, secret=SECRET))
    database.open()
    yield database
    database.close()


def failing(sqlstate, times):
    """A query that fails so many times, as PostgreSQL's driver would."""
    error = type("DriverError", (Exception,), {"sqlstate": sqlstate})()
    errors = [exc.OperationalError("", (), error)] * times

    def query(connection):
        if errors:
            raise errors.pop()
        return "done"

    return query


def test_a_deadlock_is_tried_again_but_not_for_ever(ledger):
    assert asyncio.run(ledger.write(failing("40P01", 1))) == "done"
    with pytest.raises(LedgerUnavailable):
        asyncio.run(ledger.write(failing("40P01", 100)))


def test_a_character_that_the_database_cannot_hold_is_not_worth_waiting_for(ledger):
    with pytest.raises(ConnectorError, match="encoding") as failure:
        asyncio.run(ledger.write(failing("22P05", 1)))
    assert not isinstance(failure.value, LedgerUnavailable)


def test_a_file_that_a_query_finds_damaged_gives_way_to_a_new_one(ledger, tmp_path):
    def count(connection):
        return connection.exec_driver_sql("SELECT count(*) FROM scopes").scalar()

    ledger.engine.dispose()
    (tmp_path / sqlite_file.NAME).write_bytes(b"junk" * 2000)
    with pytest.raises(LedgerDamaged):
        asyncio.run(ledger.read(count))
    assert asyncio.run(ledger.read(count)) == 0


def test_a_data_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(BadSetting, match="CONNECTORS_DATA_DIR"):
        Database(Settings(data_dir=tmp_path / "file" / "data", secret=SECRET)).open()


def test_a_damaged_ledger_replaces_no_backup(ledger, tmp_path):
    file, backup = tmp_path / sqlite_file.NAME, tmp_path / "backup"
    sqlite_file.back_up(file, backup)
    good = backup.read_bytes()
    ledger.engine.dispose()
    file.write_bytes(b"junk" * 2000)
    with pytest.raises(sqlite_file.BadBackup, match="is damaged"):
        sqlite_file.back_up(file, backup)
    assert backup.read_bytes() == good
