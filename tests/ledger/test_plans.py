"""No batch or page goes through its whole scope. Work is counted by the database, not timed."""

import pytest

from synchronizer.ledger import pages, removals
from tests.ledger.rig import HOUR
from tests.ledger.shelf import NOTE, TAG

ROWS = 12_000
POSTGRESQL_READS = """
    SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class
    WHERE relname ~ '^(rows|rows_pkey|ix_rows_seq)$'
"""
SQLITE_STEPS_PER_ROW = 25


@pytest.fixture
def settings():
    return {"page_size": 200}


def count_rows_read(rig, monkeypatch):
    """A list that gets a figure for each transaction."""
    figures, run = [], rig.service.database._run

    def counted(query, connection):
        driver = connection.connection.driver_connection
        if connection.dialect.name == "sqlite":
            driver.set_progress_handler(lambda: figures.append(100), 100 * SQLITE_STEPS_PER_ROW)
            return query(connection)
        (before,) = driver.execute(POSTGRESQL_READS).fetchone()
        result = query(connection)
        figures.append(driver.execute(POSTGRESQL_READS).fetchone()[0] - before)
        return result

    monkeypatch.setattr(
        rig.service.database, "_run", lambda query, writes: run(lambda each: counted(query, each), writes)
    )
    return figures


@pytest.mark.parametrize("statistics", ["none", "from before the scope"])
@pytest.mark.no_cover
def test_the_work_of_a_run_grows_no_faster_than_its_scope(rig, shelf, monkeypatch, statistics):
    monkeypatch.setattr(removals, "WINDOW", 1000)
    monkeypatch.setattr(removals, "_REMOVED_AT_ONCE", 20)
    if statistics != "none":
        rig.synced([NOTE, TAG])
        rig.sql("ANALYZE")
    figures = count_rows_read(rig, monkeypatch)

    def passes_over_the_scope(work):
        figures.clear()
        rig.clock.advance(HOUR)
        work()
        return sum(figures) / ROWS

    shelf.tags = dict.fromkeys(range(1, ROWS), "first")
    sync = rig.sync([TAG])
    # One pass for each of the 12 batches, or more numerous pages, would come on top of these.
    assert 1 < passes_over_the_scope(lambda: sync.run(check=False)) < 7
    sync.enable_webhooks()
    shelf.tags |= dict.fromkeys(range(1, ROWS, 8), "second")
    for number in range(2, ROWS, 40):
        del shelf.tags[number]
    assert passes_over_the_scope(rig.check) < 7
    stamp = sync.last_synchronized_at
    for few in (20_000, 0):
        monkeypatch.setattr(pages, "_FEW_CHANGES", few)
        sync.last_synchronized_at = stamp
        assert passes_over_the_scope(lambda: sync.run(check=False)) < 7
    assert sync.mirror == shelf.expected(sync)
