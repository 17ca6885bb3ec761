"""A database that is full, away, damaged or in a deadlock."""

import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from synchronizer.ledger import leases
from tests.ledger.rig import NOTHING, Rig, on_page, sent
from tests.ledger.shelf import NOTE, ids
from tests.servers.postgresql import postgresql

on_sqlite = pytest.mark.parametrize("database", ["sqlite"])
on_postgresql = pytest.mark.parametrize("database", [pytest.param("postgresql", marks=pytest.mark.real)])


def ready(rig):
    return httpx.get(f"{rig.url}/readyz", trust_env=False, timeout=60).is_success


def fill_disk(rig):
    """Each database then gives the error that a full disk gives. Returns what frees the space."""
    if rig.settings["database_url"]:
        rig.sql(
            "CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';"
            "CREATE TRIGGER no_space BEFORE INSERT ON rows EXECUTE FUNCTION no_space()"
        )
        return lambda: rig.sql("DROP TRIGGER no_space ON rows")
    rig.sql("PRAGMA max_page_count = 1")
    return lambda: rig.sql("PRAGMA max_page_count = 1000000")


def test_a_full_disk_gives_try_later_and_loses_nothing(rig, shelf):
    sync = rig.synced(fibery=rig.workspace(retries=0))
    before = sync.snapshot()
    free = fill_disk(rig)
    shelf.notes |= dict.fromkeys(range(10, 60), ("b", "x" * 499 + "y"))
    del shelf.notes[1]
    failure = rig.fail(sync)
    assert (failure.status, failure.try_later, sync.mirror) == (503, True, before)
    assert "disk is full" in failure.message
    free()
    assert rig.run(sync).modes == {NOTE: "delta"}


@on_postgresql
def test_a_database_that_goes_away_in_a_walk_or_between_pages_gives_try_later(rig, shelf):
    server, sync = postgresql(), rig.synced(fibery=rig.workspace(retries=0))
    for number in range(1, 9):
        shelf.edit(number, "second")
    del shelf.notes[9]
    shelf.at("b", server.stop)
    for options in ({}, {"on_page": on_page(1, server.stop)}):
        try:
            failure = rig.fail(sync, after=leases.LEASE_SECONDS, **options)
            assert not ready(rig)
        finally:
            server.stop()
            server.start()
        assert (failure.status, failure.try_later, ready(rig)) == (503, True, True)
    assert sent(rig.run(sync)) == ("delta", ids(*range(1, 9)), ids(9))


@on_postgresql
def test_the_service_starts_without_its_database_and_watches_once_that_is_back(database, tmp_path):
    with Rig(database, tmp_path, watching=True, watch_interval=0) as rig:
        sync = rig.synced()
        sync.enable_webhooks()
        postgresql().stop()
        try:
            rig.restart(watch_interval=60)
            assert rig.fail(sync).try_later
        finally:
            postgresql().start()
        rig.shelf.edit(1, "second")
        rig.clock.advance(60)
        sync.wait_for(lambda mirror: mirror == rig.shelf.expected(sync))


@on_postgresql
def test_a_database_that_comes_back_empty_is_set_up_again(rig):
    sync = rig.synced()
    rig.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    assert rig.run(sync).modes == {NOTE: "full"}


@on_postgresql
def test_a_transaction_that_loses_a_deadlock_is_run_again(rig):
    rig.synced(), rig.synced()
    both_hold_one, attempts = threading.Barrier(2), []

    def lock(connection, first, second):
        attempts.append(first)
        connection.exec_driver_sql(f"UPDATE scopes SET used_at = 1 WHERE id = {first}")
        if attempts.count(first) == 1:
            both_hold_one.wait(60)
        connection.exec_driver_sql(f"UPDATE scopes SET used_at = 1 WHERE id = {second}")

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda order: rig.call(rig.service.database.write(lock, *order)), [(1, 2), (2, 1)]))
    assert len(attempts) > 2


@on_sqlite
@pytest.mark.parametrize("damage", ["header", "cut short", "rows"])
def test_a_corrupt_file_is_set_aside_and_rebuilt(rig, shelf, damage):
    sync = rig.synced()
    ((page,),) = rig.sql("SELECT rootpage FROM sqlite_master WHERE name = 'rows'")
    rig.stop()
    content = bytearray(rig.file.read_bytes())
    if damage == "cut short":
        del content[len(content) // 3 :]
    else:
        start = 0 if damage == "header" else (page - 1) * 16384
        content[start : start + 4096] = b"\xa5" * 4096
    rig.file.write_bytes(content)
    rig.start()
    del shelf.notes[1]
    assert rig.run(sync).modes == {NOTE: "full"}
    assert sent(rig.run(sync)) == NOTHING
    assert rig.file.with_name("ledger.sqlite3.corrupt").exists()
    assert rig.file.stat().st_mode & 0o077 == 0
