"""Several syncs on one account: named, unnamed and sharing a name. `Rig.run` checks each mirror."""

import re

import pytest

from connectors import BadReply, Batch
from tests.ledger.rig import DAY, HOUR, MINUTE, NOTHING, on_page, sent
from tests.ledger.shelf import GUEST_KEY, KEY, NOTE, TAG, ids

ONLY_A = {"shelf_folders": ["a"]}
every_naming = pytest.mark.parametrize(
    "name", [{}, {"sync_name": ""}, {"sync_name": "copied"}], ids=["named", "unnamed", "shared"]
)
no_name_of_its_own = pytest.mark.parametrize(
    "name", [{"sync_name": ""}, {"sync_name": "copied"}], ids=["unnamed", "shared"]
)


@pytest.fixture(params=[True, False], ids=["operationId", "no operationId"])
def account(request, rig):
    if not request.param:
        rig.leave_out("operationId")
    return rig.fibery.connect("shelf", {"url": "https://shelf.example", "key": KEY})


def modes(report):
    return set(report.modes.values())


def note_late(rig, sync, seconds):
    sync.last_synchronized_at = rig.clock() + seconds


def test_config_offers_a_new_name_each_time_and_no_connector_sees_it(rig, shelf):
    offers = [rig.fibery.config(account)["filters"][-1] for account in (None, rig.sync().account)]
    assert [(each["id"], each["type"], each["optional"]) for each in offers] == [
        ("sync_name", "text", True)
    ] * 2
    names = {each["defaultValue"] for each in offers}
    assert len(names) == 2
    assert all(re.fullmatch(r"[a-z]+-[a-z]+-[a-z0-9]{5}", name) for name in names)
    assert "Leave it" in offers[0]["title"]

    async def spying(walk):
        filters.append(walk.filter)
        yield Batch([])

    filters, shelf.script = [], spying
    rig.sync(filter=ONLY_A).run()
    assert filters == [ONLY_A]


@every_naming
@pytest.mark.parametrize("apart", [2, 20 * MINUTE])
def test_a_sync_that_takes_its_siblings_types_gets_all_rows(rig, account, name, apart):
    first, second = rig.sync([NOTE], name, account=account), rig.sync([NOTE, TAG], name, account=account)
    rig.run(second)
    rig.run(first, after=apart)
    first.reconfigure(types=[NOTE, TAG])
    assert sent(rig.run(first), TAG) == ("full", ids(1, 2), [])


@every_naming
def test_a_sync_that_always_fails_costs_its_sibling_nothing(rig, shelf, account, name):
    healthy = rig.synced([TAG], name, account=account)
    refused = rig.sync([NOTE], name, account=account)
    for _ in range(3):
        shelf.at("folders", BadReply("Refused."))
        rig.fail(refused, after=2)
        assert sent(rig.run(healthy), TAG) == NOTHING


def test_times_in_one_second_and_a_third_sync_tried_once(rig, account):
    syncs = [rig.sync(account=account), rig.sync(filter=ONLY_A, account=account)]
    for hour in range(4):
        reports = [rig.run(syncs[0]), rig.run(syncs[1], after=0)]
        for sync in syncs:
            sync.last_synchronized_at = int(rig.clock())
        if hour == 1:
            rig.run(rig.sync([TAG], account=account), after=MINUTE)
        assert not hour or [sent(report) for report in reports] == [NOTHING, NOTHING]


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_syncs_half_an_hour_apart_whose_full_runs_take_26_minutes(rig, account, stamp):
    rig.fibery.stamp = stamp
    syncs = [rig.sync(account=account), rig.sync(filter={"shelf_folders": ["a", "b"]}, account=account)]
    for sync in syncs:
        rig.run(sync, after=4 * MINUTE, on_page=on_page(1, lambda: rig.clock.advance(26 * MINUTE)))
    assert [sent(rig.run(sync, after=30 * MINUTE)) for sync in syncs * 2] == [NOTHING] * 4


@pytest.mark.parametrize("pause", [2, 10 * MINUTE, HOUR])
@pytest.mark.parametrize("name", [{}, {"sync_name": ""}], ids=["named", "the only one"])
@pytest.mark.no_cover
def test_each_edit_costs_one_full_run(rig, account, name, pause):
    sync = rig.synced(filter=name, account=account)
    edits = [{"filter": ONLY_A}, {"filter": {}}, {"types": [NOTE, TAG]}, {"fields": {"key": GUEST_KEY}}]
    for edit in [*edits, {"fields": {"key": KEY}}]:
        sync.reconfigure(**edit)
        assert modes(rig.run(sync, after=pause)) == {"full"}
        assert rig.run(sync, after=pause).row_count == 0


def test_a_lost_run_costs_an_hourly_sync_nothing_later(rig, shelf, account):
    sync = rig.synced(account=account)
    rig.lose_run(sync, after=HOUR)
    sync.reconfigure(filter=ONLY_A)
    assert modes(rig.run(sync)) == {"full"}
    shelf.edit(1, "second")
    assert sent(rig.run(sync)) == ("delta", ids(1), [])
    assert sent(rig.run(sync)) == NOTHING
    assert not rig.logged("sync needs a name")


def test_a_name_outlasts_new_credentials_when_fibery_sends_no_account_id(rig):
    rig.leave_out("_id")
    sync = rig.synced()
    for key in (GUEST_KEY, KEY):
        sync.reconfigure(fields={"key": key})
        assert modes(rig.run(sync, after=MINUTE)) == {"full"}


@no_name_of_its_own
def test_a_time_noted_late_is_not_taken_for_the_twins_run(rig, shelf, account, name):
    twins = [rig.sync(filter=name, account=account) for _ in range(2)]
    for turn, sync in enumerate(twins * 3):
        shelf.edit(1 + turn, "second")
        rig.run(sync, after=30 * MINUTE)
        note_late(rig, sync, 30 * MINUTE)


@no_name_of_its_own
def test_a_time_noted_late_is_not_taken_for_the_run_of_a_sibling_with_the_new_settings(rig, account, name):
    first, second = rig.sync([NOTE], name, account=account), rig.sync([NOTE, TAG], name, account=account)
    for sync in (first, second) * 3 + (first,):
        rig.run(sync, after=30 * MINUTE)
    note_late(rig, first, 30 * MINUTE)
    rig.run(second, after=30 * MINUTE)
    first.reconfigure(types=[NOTE, TAG])
    assert modes(rig.run(first)) == {"full"}


@no_name_of_its_own
def test_syncs_that_cannot_be_told_apart_are_full_until_they_are_named(rig, account, name):
    syncs = [rig.sync(filter=name, account=account), rig.sync(filter=name | ONLY_A, account=account)]

    def run_both():
        return modes(rig.run(syncs[0])) | modes(rig.run(syncs[1], after=5))

    assert [run_both() for _ in range(2)] == [{"full"}] * 2
    assert "name each sync" in rig.logged("sync needs a name")[0]["advice"]
    syncs[0].reconfigure(filter={"sync_name": "its own"})
    assert [run_both() for _ in range(3)][-1] == {"delta"}


def test_unnamed_syncs_half_an_hour_apart_get_over_a_lost_run(rig):
    first = rig.sync(filter={"sync_name": ""})
    second = rig.sync(filter=first.filter | ONLY_A, account=first.account)
    for sync in (first, second) * 2:
        rig.run(sync, after=30 * MINUTE)
    assert sent(rig.lose_run(first, after=30 * MINUTE)) == NOTHING
    reports = [rig.run(sync, after=30 * MINUTE) for sync in (second, first) * 13]
    assert [sent(report) for report in reports[-2:]] == [NOTHING, NOTHING]


@every_naming
def test_a_field_that_is_switched_on_reaches_every_row(rig, shelf, name):
    sync = rig.sync(filter=name)
    sync.switch_field(NOTE, "folder", on=False)
    rig.run(sync)
    for _ in range(2):
        sync.switch_field(NOTE, "folder", on=True)
        assert sent(rig.run(sync)) == ("full", ids(*range(1, 10)), [])
        assert sent(rig.run(sync)) == NOTHING
        sync.switch_field(NOTE, "folder", on=False)
        assert sent(rig.run(sync)) == NOTHING


def test_a_field_that_was_off_for_a_lost_run_only_reaches_every_row(rig):
    sync = rig.synced()
    sync.switch_field(NOTE, "folder", on=False)
    rig.lose_run(sync, after=DAY)
    sync.switch_field(NOTE, "folder", on=True)
    assert modes(rig.run(sync)) == {"full"}


def test_a_part_that_was_never_readable_has_no_other_sent_again(rig, shelf):
    shelf.broken.add("b")
    sync = rig.sync()
    assert sent(sync.run()) == ("delta", ids(1, 2, 3, 7, 8, 9), [])
    for pause in (HOUR, DAY):
        rig.clock.advance(pause)
        assert sent(sync.run()) == NOTHING
    del shelf.notes[9]
    assert sent(sync.run()) == ("delta", [], ids(9))
    assert rig.sql("SELECT warning IS NOT NULL FROM scopes") == [(True,)]
    shelf.broken.clear()
    assert modes(rig.run(sync)) == {"full"}


def test_idle_runs_use_up_no_scope_id(rig):
    sync = rig.synced()
    sync.enable_webhooks()
    for _ in range(3):
        rig.run(sync)
        rig.check()
    rig.synced([TAG])
    assert rig.sql("SELECT max(id) FROM scopes") == [(2,)]
