"""Which run a delta builds on, and the cases that break a simpler choice."""

import pytest

from schema import Text
from tests.ledger.rig import DAY, HOUR, MINUTE, NOTHING, on_page, sent
from tests.ledger.shelf import GUEST_KEY, KEY, NOTE, TAG, ShelfConnector, ids

ONLY_A = {"shelf_folders": ["a"]}
UNNAMED = {"sync_name": ""}


@pytest.mark.parametrize(
    ("there", "back"),
    [
        ({"filter": ONLY_A}, {"filter": {}}),
        ({"types": [TAG]}, {"types": [NOTE]}),
        ({"fields": {"key": GUEST_KEY}}, {"fields": {"key": KEY}}),
    ],
    ids=["filter", "types", "credentials"],
)
def test_settings_go_from_a_to_b_and_back(rig, there, back):
    sync = rig.synced()
    for settings in (there, back):
        sync.reconfigure(**settings)
        assert set(rig.run(sync, after=MINUTE).modes.values()) == {"full"}
    assert sent(rig.run(sync, after=MINUTE)) == NOTHING


def test_settings_go_back_after_a_lost_run(rig):
    sync = rig.synced()
    sync.reconfigure(filter=ONLY_A)
    rig.lose_run(sync, after=HOUR)
    sync.reconfigure(filter={})
    assert rig.run(sync, after=MINUTE).modes == {NOTE: "full"}


def test_settings_go_back_to_those_of_a_type_that_was_fetched_late(rig):
    sync = rig.sync([TAG, NOTE])
    rig.run(sync, concurrent=False, on_page=on_page(1, lambda: rig.clock.advance(20 * MINUTE)))
    for filter in (ONLY_A, {}):
        sync.reconfigure(filter=filter)
        assert rig.run(sync, after=MINUTE).modes[NOTE] == "full"


@pytest.mark.parametrize("pause", [2 * MINUTE, 10 * MINUTE])
def test_settings_go_back_to_those_of_a_lost_first_run(rig, pause):
    sync = rig.sync()
    rig.lose_run(sync)
    for filter in (ONLY_A, {}):
        sync.reconfigure(filter=filter)
        assert rig.run(sync, after=pause).modes == {NOTE: "full"}


def test_an_upgrade_and_its_rollback_read_everything_and_send_what_differs(rig, shelf):
    sync = rig.synced()
    for version, text in ((2, "second"), (1, "first")):
        rig.connectors = [ShelfConnector(shelf, version)]
        rig.restart()
        shelf.edit(1, text)
        shelf.log.clear()
        assert sent(rig.run(sync, after=MINUTE)) == ("delta", ids(1), [])
        assert "c listed" in shelf.log


def test_a_new_field_sends_only_the_rows_that_have_a_value_in_it(rig, shelf):
    sync = rig.synced()
    echoed = sync.schema[NOTE] | {"mark": {"name": "Mark", "type": "text", "ignore": True}}
    sync.schema[NOTE] = echoed
    mark = Text("mark", "Mark", lambda record: "x" if record["number"] == 4 else None)
    rig.connectors = [ShelfConnector(shelf, more_fields=[mark])]
    rig.restart()
    assert sent(rig.run(sync)) == ("delta", ids(4), [])
    assert sent(rig.run(sync, after=DAY)) == NOTHING


@pytest.mark.parametrize("apart", [5, 30 * MINUTE])
def test_two_syncs_of_one_account_do_not_keep_each_other_full(rig, apart):
    first = rig.sync()
    second = rig.sync(filter=ONLY_A, account=first.account)
    for _ in range(3):
        reports = rig.run(first, after=HOUR - apart), rig.run(second, after=apart)
    assert [sent(report) for report in reports] == [NOTHING, NOTHING]


def test_the_ledger_is_lost_and_so_is_the_full_run(rig, shelf):
    sync = rig.synced()
    rig.lose_ledger()
    del shelf.notes[1]
    mirror = sync.snapshot()
    rig.lose_run(sync)
    sync.mirror.update(mirror)
    assert rig.run(sync, after=MINUTE).modes == {NOTE: "full"}


@pytest.mark.parametrize("refilled", [False, True])
def test_the_ledger_is_rebuilt_between_two_pages(rig, refilled):
    sync = rig.synced()
    before = sync.snapshot()
    sync.last_synchronized_at = None

    def rebuild():
        rig.lose_ledger()
        if refilled:
            rig.synced(account=sync.account)

    failure = rig.fail(sync, on_page=on_page(1, rebuild))
    assert (failure.status, failure.try_later) == (400, False)
    assert "Run the sync again" in failure.message
    assert sync.mirror == before
    rig.run(sync)


def test_a_part_that_can_be_neither_read_nor_served_is_not_removed(rig, shelf):
    sync = rig.synced()
    rig.lose_ledger()
    shelf.broken.add("b")
    shelf.edit(1, "second")
    del shelf.notes[9]
    for rows in (ids(1, 2, 3, 7, 8), [], []):
        rig.clock.advance(MINUTE)
        assert sent(sync.run()) == ("delta", rows, [])
        assert sorted(sync.mirror[NOTE]) == ids(*range(1, 10))
    shelf.broken.clear()
    assert rig.run(sync, after=MINUTE).modes == {NOTE: "full"}
    assert sent(rig.run(sync)) == NOTHING


def test_a_copy_older_than_the_mirror_does_not_stand_in_for_an_unreadable_part(rig, shelf):
    sync = rig.synced()
    backup = rig.backup()
    shelf.notes[10] = ("b", "new")
    rig.run(sync)
    rig.restore(backup)
    shelf.broken.add("b")
    assert rig.run(sync).modes == {NOTE: "delta"}


def test_the_ledger_is_restored_from_a_backup(rig, shelf):
    sync = rig.synced()
    backup = rig.backup()
    shelf.notes[10] = ("a", "unknown to the backup")
    rig.run(sync, after=10 * MINUTE)
    del shelf.notes[10]
    rig.restore(backup)
    assert rig.run(sync, after=MINUTE).modes == {NOTE: "full"}


def test_a_restore_between_two_pages_fails_the_run(rig):
    sync = rig.synced()
    backup = rig.backup()
    sync.last_synchronized_at = None
    failure = rig.fail(sync, on_page=on_page(1, lambda: rig.restore(backup)))
    assert (failure.status, failure.try_later) == (400, False)


def test_of_the_runs_that_a_time_may_mean_the_lowest_counts(rig, shelf):
    sync = rig.synced()
    shelf.edit(1, "second")
    rig.synced(filter=sync.filter, account=sync.account)
    assert sent(rig.run(sync)) == ("delta", ids(1), [])
    assert sent(rig.run(sync, after=2 * HOUR)) == NOTHING


def test_a_run_whose_time_is_known_lowers_no_later_baseline(rig, shelf):
    sync = rig.synced()
    shelf.edit(1, "second")
    rig.run(sync, after=MINUTE)
    assert sent(rig.run(sync, after=MINUTE)) == NOTHING


@pytest.mark.parametrize(
    ("offset", "mode"),
    [(55 * MINUTE, "delta"), (70 * MINUTE, "full"), (-7 * MINUTE, "full"), (400 * DAY, "full")],
)
def test_a_time_after_the_run_finds_it_for_an_hour(rig, offset, mode):
    sync = rig.synced()
    sync.last_synchronized_at = rig.clock() + offset
    assert rig.run(sync, after=2 * HOUR).modes == {NOTE: mode}


def test_a_run_that_was_not_read_to_its_end_is_no_baseline(rig):
    sync = rig.sync()
    with pytest.raises(ZeroDivisionError):
        sync.run(on_page=lambda *page: 1 / 0)
    sync.last_synchronized_at = rig.clock()
    assert rig.run(sync).modes == {NOTE: "full"}


@pytest.fixture
def as_documented(rig):
    """Fibery sends none of the keys that its documentation leaves out."""
    rig.leave_out("operationId", "_id", "app", "auth", "name")


@pytest.mark.parametrize("pause", [2 * HOUR, DAY])
def test_without_ids_a_lost_run_is_not_taken_for_the_next(rig, shelf, as_documented, pause):
    sync = rig.sync()
    rig.lose_run(sync)
    shelf.edit(1, "second")
    rig.run(sync, after=pause)
    del shelf.notes[2]
    assert sent(rig.run(sync)) == ("delta", [], ids(2))
    assert sent(rig.run(sync)) == NOTHING


def test_without_ids_a_later_first_run_leaves_an_earlier_one_its_time(rig, shelf, as_documented):
    busy = rig.synced(filter=UNNAMED)
    daily = rig.synced(filter=UNNAMED)
    shelf.edit(1, "second")
    rig.run(busy, after=MINUTE)
    rig.run(rig.sync(filter=UNNAMED), after=7 * HOUR)
    assert sent(rig.run(daily)) == ("delta", ids(1), [])


def test_without_ids_a_type_that_was_fetched_late_belongs_to_its_run(rig, as_documented):
    sync = rig.sync([TAG, NOTE])
    rig.run(sync, concurrent=False, on_page=on_page(1, lambda: rig.clock.advance(20 * MINUTE)))
    assert rig.run(sync).modes == {TAG: "delta", NOTE: "delta"}


def test_without_ids_syncs_of_one_account_run_seconds_apart(rig, shelf, as_documented):
    syncs = [rig.sync(), rig.sync(filter=ONLY_A), rig.sync([TAG, NOTE])]
    for sync in syncs:
        rig.run(sync, after=2)
    assert [sent(rig.run(sync, after=2)) for sync in syncs] == [NOTHING] * 3
    del shelf.notes[2]
    assert [sent(rig.run(sync, after=2)) for sync in syncs] == [("delta", [], ids(2))] * 3
