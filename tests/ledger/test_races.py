"""Queries whose condition fails because another replica, or an operator, came in between."""

import pytest

from synchronizer.ledger import alerts, operations, runs, subscriptions
from synchronizer.ledger.leases import LeaseLost
from tests.ledger.rig import HOUR, on_page
from tests.ledger.shelf import NOTE


def write(rig, query, *arguments):
    return rig.call(rig.service.database.write(query, *arguments))


def test_an_alert_that_two_replicas_raise_is_queued_once_and_goes_with_its_sync(rig):
    for sealed in (b"first", b"second"):
        write(rig, alerts.note_change, "sync", alerts.Alerted(), ["failing"], sealed, 0)
    assert [alert.sealed for alert in write(rig, alerts.due, 0)] == [b"first"]
    write(rig, alerts.forget, ["sync"])
    assert (write(rig, alerts.due, 0), write(rig, alerts.last_alerted)) == ([], {})


def test_a_check_cannot_write_to_a_subscription_that_another_replica_took(rig):
    rig.synced().enable_webhooks()
    rig.sql("UPDATE subscriptions SET lease_owner = 'first'")
    claimed = write(rig, subscriptions.find, rig.sql("SELECT id FROM subscriptions")[0][0])
    rig.sql("UPDATE subscriptions SET lease_owner = 'second'")
    with pytest.raises(LeaseLost):
        write(rig, subscriptions.release, claimed, None, None, False)
    assert rig.sql("SELECT lease_owner FROM subscriptions") == [("second",)]


def test_a_run_fails_if_its_record_goes_just_before_its_end(rig, monkeypatch):
    sync, complete = rig.sync(), runs.complete

    def after_a_restore(connection, *arguments, **named):
        connection.exec_driver_sql("DELETE FROM runs")
        complete(connection, *arguments, **named)

    monkeypatch.setattr(runs, "complete", after_a_restore)
    assert not rig.fail(sync).try_later
    assert sync.last_synchronized_at is None


def test_a_run_goes_on_when_its_log_is_erased_between_two_pages(rig):
    report = rig.run(rig.sync(), on_page=on_page(1, lambda: rig.sql("DELETE FROM syncs")))
    assert report.row_count == 9


def test_only_the_operation_that_is_known_to_count_is_kept(rig):
    sync = rig.synced()
    began = rig.clock() - 60
    rig.lose_run(sync, after=HOUR)
    write(rig, operations.keep_only, began, began + 120)
    assert (rig.count("operations"), rig.count("runs")) == (1, 1)
    assert rig.run(sync).modes == {NOTE: "delta"}
