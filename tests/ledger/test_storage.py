"""What is stored, for how long, and in which format."""

import gc
import threading

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import event

from synchronizer.ledger import migrations, tables
from synchronizer.settings import BadSetting
from tests.ledger.rig import DAY, HOUR, NOTHING, on_page, sent
from tests.ledger.shelf import KEY, NOTE, TAG, ids


def test_the_migrations_arrive_at_the_declared_tables(rig):
    with rig.connection() as connection:
        created = MigrationContext.configure(connection).get_current_revision()
        tables.metadata.drop_all(connection)
        connection.exec_driver_sql("DROP TABLE alembic_version")
        migrations.upgrade(connection)
        context = MigrationContext.configure(connection)
        differences = [(kind, what.table.name) for kind, what in compare_metadata(context, tables.metadata)]
        # SQLite would have to copy all rows to drop this foreign key, which does no harm there.
        assert differences == ([("remove_fk", "rows")] if connection.dialect.name == "sqlite" else [])
        assert context.get_current_revision() == created


def test_a_newer_format_stops_the_start(rig):
    rig.sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(BadSetting, match=r"format 9999.*newer release"):
        rig.restart()
    gc.collect()  # A connection that was left open warns now, and not in some later test.


def test_no_content_or_credential_is_stored_in_the_clear(rig, shelf):
    shelf.edit(1, "confidential words")
    shelf.broken.add("b")
    sync = rig.sync()
    sync.run()
    sync.enable_webhooks()
    stored = repr(list(rig.backup().values()))
    assert "|1|" in stored
    for private in ("confidential", KEY, "The shelf", "damaged", "shelf.example", sync.account["_id"]):
        assert private not in stored


def test_an_unchanged_row_keeps_its_number_and_costs_no_write(rig, shelf):
    rig.restart(page_size=1000)
    shelf.tags = dict.fromkeys(range(1, 3001), "same")
    sync = rig.synced([TAG])
    before, written = set(rig.sql("SELECT id, seq FROM rows")), []

    @event.listens_for(rig.service.database.engine, "after_cursor_execute")
    def count(connection, cursor, statement, *rest):
        if statement.split()[0] in ("INSERT", "UPDATE", "DELETE"):
            written.append(max(cursor.rowcount, 1))

    shelf.tags[7] = "changed"
    assert sent(rig.run(sync), TAG) == ("delta", ids(7), [])
    assert 0 < sum(written) < 60
    assert set(rig.sql("SELECT id, seq FROM rows")) - before == {("|7|", 3001)}
    assert (rig.count("seen"), rig.count("missing")) == (3, 0), "one line a batch, and none of earlier walks"


def test_the_event_loop_runs_no_query(rig):
    threads = set()
    note_thread = lambda *args: threads.add(threading.current_thread().name.partition("_")[0])  # noqa: E731
    event.listen(rig.service.database.engine, "before_cursor_execute", note_thread)
    rig.synced().enable_webhooks()
    rig.check()
    assert threads == {"ledger"}


def test_tombstones_and_runs_expire_while_the_sync_goes_on(rig, shelf):
    sync = rig.synced()
    del shelf.notes[1]
    rig.run(sync)
    rig.run(sync, after=20 * DAY)
    rig.expire()
    assert (rig.count("rows"), rig.count("runs")) == (9, 3)
    rig.clock.advance(11 * DAY)
    rig.expire()
    assert (rig.count("rows"), rig.count("runs"), rig.count("operations")) == (8, 1, 1)
    assert sent(rig.run(sync)) == NOTHING


def test_a_baseline_older_than_thirty_days_gets_full(rig):
    sync = rig.synced()
    assert sent(rig.run(sync, after=29 * DAY)) == NOTHING
    assert rig.run(sync, after=31 * DAY).modes == {NOTE: "full"}


@pytest.mark.parametrize("between_pages", [False, True])
def test_no_delta_misses_a_tombstone_that_has_expired(rig, shelf, between_pages):
    sync = rig.synced()
    del shelf.notes[9]
    for number in range(1, 8):
        shelf.edit(number, "second")
    rig.clock.advance(2 * HOUR)
    rig.synced(filter=sync.filter, account=sync.account)

    def expire():
        rig.sql("UPDATE rows SET removed_at = 0 WHERE removed_at IS NOT NULL")
        rig.expire()

    if between_pages:
        assert rig.fail(sync, on_page=on_page(1, expire)).status == 400
    else:
        expire()
    assert rig.run(sync).modes == {NOTE: "full"}


def test_an_idle_scope_expires_and_leaves_nothing(rig):
    rig.synced().enable_webhooks()
    rig.check()
    rig.clock.advance(31 * DAY)
    rig.expire()
    left = {table.name: rows for table, rows in rig.backup().items() if rows}
    assert [(list(left), each["sealed"]) for each in left["subscriptions"]] == [
        (["subscriptions", "syncs"], b"")
    ]
    rig.clock.advance(370 * DAY)
    rig.expire()
    assert not any(rig.backup().values())


def test_deleting_an_account_erases_its_rows_and_subscriptions_alone(rig):
    leaving, staying = rig.synced([NOTE, TAG]), rig.synced()
    leaving.reconfigure(filter={"shelf_folders": ["a"]})
    rig.run(leaving)
    for sync in (leaving, staying):
        sync.enable_webhooks()
    rig.fibery.delete_account(leaving.account)
    counts = [rig.count(table) for table in ("scopes", "rows", "parts", "runs", "subscriptions")]
    assert counts == [1, 9, 3, 1, 1]
    assert sent(rig.run(staying)) == NOTHING
