"""A SQLite file with zeroed bytes in it, and PostgreSQL databases that are not in UTF-8."""

import pytest

from fibery_simulator import AppError
from synchronizer.ledger import sqlite_file
from tests.harness import SECRET
from tests.ledger.rig import NOTHING, Rig, sent
from tests.ledger.shelf import NOTE
from tests.servers.postgresql import postgresql

BLOCK = 4096


@pytest.fixture
def rig(tmp_path):
    with Rig("sqlite", tmp_path, page_size=1000) as rig:
        rig.shelf.notes |= {number: ("abc"[number % 3], f"note {number}") for number in range(10, 400)}
        yield rig


def zero(file, start):
    with file.open("r+b") as content:
        content.seek(start)
        content.write(bytes(BLOCK))


def test_a_block_zeroed_while_the_service_is_stopped_fails_no_run(rig):
    sync = rig.synced(fibery=rig.workspace(retries=0))
    rig.stop()
    whole, stamp = rig.file.read_bytes(), sync.last_synchronized_at
    starts = [start for start in range(0, len(whole), BLOCK) if any(whole[start : start + BLOCK])]
    del rig.shelf.notes[1]
    for start in starts[::5]:
        rig.stop()
        rig.file.write_bytes(whole)
        zero(rig.file, start)
        rig.start()
        sync.last_synchronized_at = stamp
        rig.run(sync, after=0)
        assert sqlite_file.damage(rig.file) is None
    assert rig.file.with_name("ledger.sqlite3.corrupt").exists()


def test_a_failed_query_has_the_file_searched_for_damage(rig):
    sync = rig.synced(fibery=rig.workspace(retries=0))
    rig.restart()
    zero(rig.file, len(rig.file.read_bytes()) - 4 * BLOCK)
    with pytest.raises(Exception, match="being rebuilt"):
        rig.call(rig.service.database.read(lambda connection: len(None)))
    assert rig.run(sync).modes == {NOTE: "full"}


def test_a_scope_that_a_damaged_index_hides_fails_one_run(rig):
    sync = rig.synced(fibery=rig.workspace(retries=0))
    ((page,),) = rig.sql("SELECT pgoffset FROM dbstat WHERE name = 'ix_scopes_setup'")
    rig.restart()
    rig.service.database.engine.dispose()
    zero(rig.file, page + 3 * BLOCK)
    assert rig.fail(sync, after=0).try_later
    assert rig.run(sync).modes == {NOTE: "full"}


def test_an_error_that_is_no_damage_leaves_the_file_alone(rig):
    sync = rig.synced()
    with pytest.raises(TypeError):
        rig.call(rig.service.database.read(lambda connection: len(None)))
    assert sent(rig.run(sync)) == NOTHING


def test_the_hourly_upkeep_finds_damage_that_no_query_has_met(rig):
    sync = rig.synced(fibery=rig.workspace(retries=0))
    rig.restart()
    zero(rig.file, len(rig.file.read_bytes()) - 4 * BLOCK)
    rig.expire()
    assert rig.run(sync).modes == {NOTE: "full"}


def in_encoding(rig, encoding):
    name = f"in_{encoding.lower()}"
    postgresql().execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
    rig.restart(database_url=postgresql().url(name), secret=SECRET)


@pytest.mark.real
def test_postgresql_in_sql_ascii_works(rig):
    in_encoding(rig, "SQL_ASCII")
    rig.shelf.notes[1] = ("Zürich 日本", "Grüße")
    sync = rig.synced()
    assert sent(rig.run(sync)) == NOTHING


@pytest.mark.real
def test_an_encoding_that_lacks_a_character_is_named_with_its_remedy(rig):
    in_encoding(rig, "LATIN1")
    rig.shelf.notes[1] = ("Zürich", "日本")
    sync = rig.synced()
    rig.shelf.notes[2] = ("日本", "text")
    with pytest.raises(AppError, match="encoding=UTF8"):
        sync.run()


def test_a_full_run_that_a_damaged_index_cuts_short_fails_and_removes_nothing(rig):
    rig.shelf.notes |= dict.fromkeys(range(400, 1500), ("a", "text"))
    sync = rig.synced(fibery=rig.workspace(retries=0))
    leaves = rig.sql(
        "SELECT pgoffset FROM dbstat WHERE name = 'sqlite_autoindex_rows_1' AND pagetype = 'leaf'"
    )
    rig.restart()
    rig.service.database.engine.dispose()  # Otherwise its cache would still have the page.
    zero(rig.file, leaves[0][0] + 3 * BLOCK)
    sync.last_synchronized_at = None
    rig.fail(sync, after=0)
    assert len(sync.mirror[NOTE]) == len(rig.shelf.notes)
    rig.run(sync)
