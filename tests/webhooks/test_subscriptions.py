"""A subscription's life."""

import pytest

from connectors import BadReply, Unauthorized
from fibery_simulator import AppError
from synchronizer.ledger import subscriptions
from tests.ledger.rig import DAY, MINUTE, sent
from tests.ledger.shelf import GUEST_KEY, NOTE, TAG, ids

ONLY_A = {"shelf_folders": ["a"]}
UNNAMED = {"sync_name": ""}


def test_reinstalling_keeps_the_id_and_takes_the_new_settings(rig, shelf, sync):
    first = sync.webhook
    sync.reconfigure(types=[NOTE, TAG], filter=ONLY_A)
    assert sync.webhook == first
    assert rig.count("subscriptions") == len(shelf.links) == 1
    rig.run(sync)
    shelf.tags[1] = "blue"
    shelf.edit(9, "filtered out")
    rig.check()
    assert sync.mirror == shelf.expected(sync)


def test_off_and_on_again_leaves_one_subscription(rig, sync):
    first, sync.webhook = sync.webhook, None
    assert sync.enable_webhooks() == first
    sync.reconfigure(fields={"key": GUEST_KEY})
    assert sync.webhook == first
    assert rig.count("subscriptions") == 1


def test_a_sync_that_changes_its_settings_leaves_its_twin_subscribed(rig, shelf, sync):
    twin = rig.synced(filter=sync.filter, account=sync.account)
    twin.enable_webhooks()
    twin.reconfigure(filter=ONLY_A)
    rig.run(twin)
    shelf.edit(1, "second")
    rig.check()
    assert [each.mirror for each in (sync, twin)] == [shelf.expected(each) for each in (sync, twin)]


def test_another_account_cannot_take_a_subscription_over(rig, shelf, sync):
    stranger = rig.synced()
    stranger.webhook = sync.webhook
    assert stranger.enable_webhooks()["id"] != sync.webhook["id"]
    shelf.edit(1, "second")
    rig.check()
    assert sync.mirror == shelf.expected(sync)


@pytest.mark.parametrize("already_on", [True, False])
def test_rows_hinted_under_other_settings_leave_with_those_settings(rig, already_on):
    sync = rig.synced(filter=ONLY_A)
    if already_on:
        sync.enable_webhooks()
    sync.reconfigure(filter={})
    sync.enable_webhooks()
    rig.check()
    assert len(sync.mirror[NOTE]) == 9
    sync.reconfigure(filter=ONLY_A)
    assert rig.run(sync, after=MINUTE).modes == {NOTE: "full"}


@pytest.mark.parametrize("app", [None, "..", "a/b", "a?b", "a b"])
def test_an_app_id_that_is_no_plain_segment_is_refused(rig, app):
    sync = rig.sync()
    sync.account["app"] = app
    with pytest.raises(AppError, match="CONNECTORS_WEBHOOK_URL"):
        sync.enable_webhooks()
    assert rig.count("subscriptions") == 0


def test_installing_needs_a_login_but_not_the_sources_help(rig, shelf):
    sync = rig.sync()
    shelf.at("identify", Unauthorized("No."))
    with pytest.raises(AppError, match="401"):
        sync.enable_webhooks()
    assert rig.count("subscriptions") == 0
    shelf.at("subscribe", BadReply("No role for that."))
    sync.enable_webhooks()
    assert (rig.count("subscriptions"), shelf.links) == (1, {})


def test_an_account_has_a_limited_number(rig, sync, monkeypatch):
    monkeypatch.setattr(subscriptions, "MAX_PER_ACCOUNT", 1)
    sync.enable_webhooks()
    with pytest.raises(AppError, match="which is the limit"):
        rig.sync(filter=ONLY_A, account=sync.account).enable_webhooks()


def test_it_ends_with_its_account(rig, shelf, sync):
    rig.fibery.delete_account(sync.account)
    shelf.log.clear()
    rig.check()
    assert (shelf.log, shelf.links) == ([], {})


def test_thirty_days_after_the_last_run_it_is_suspended_until_the_next(rig, shelf, sync):
    rig.run(sync, after=20 * DAY)
    for days, watched in ((29, 1), (2, 0)):
        rig.clock.advance(days * DAY)
        rig.expire()
        shelf.log.clear()
        rig.check()
        assert shelf.log.count("folders") == len(shelf.links) == watched
    rig.run(sync, after=60 * DAY)
    shelf.edit(1, "second")
    rig.check()
    assert sync.mirror == shelf.expected(sync)
    assert len(shelf.links) == 1


@pytest.mark.parametrize("edit", [ONLY_A, {"sync_name": "main"}])
def test_the_log_says_when_it_cannot_resume(rig, edit):
    sync = rig.synced(filter=UNNAMED)
    sync.enable_webhooks()
    rig.clock.advance(31 * DAY)
    rig.expire()
    sync.reconfigure(filter=edit, reinstall_webhooks=False)
    rig.run(sync)
    assert "off and on" in rig.logged("webhooks ended")[0]["advice"]


def test_the_log_says_when_one_that_was_installed_twice_cannot_follow(rig, shelf):
    sync = rig.synced(filter=UNNAMED)
    sync.enable_webhooks()
    sync.webhook = None
    sync.enable_webhooks()
    sync.reconfigure(filter={"sync_name": "main"}, reinstall_webhooks=False)
    rig.run(sync)
    shelf.edit(1, "second")
    rig.check()
    assert "off and on" in rig.logged("webhooks ended")[0]["advice"]


def test_it_follows_the_runs_of_a_named_sync_through_its_edits(rig, shelf, sync):
    for number, edit in enumerate([{"filter": ONLY_A}, {"types": [TAG, NOTE]}, {"filter": {}}]):
        sync.reconfigure(**edit, reinstall_webhooks=False)
        assert set(rig.run(sync).modes.values()) == {"full"}
        shelf.edit(1, f"text {number}")
        shelf.tags[1] = f"tag {number}"
        rig.check()
        assert sync.mirror == shelf.expected(sync)
        assert set(rig.run(sync).modes.values()) == {"delta"}
    assert rig.count("subscriptions") == len(shelf.links) == 1


def test_it_follows_a_sync_that_gets_a_name(rig, shelf):
    sync = rig.synced(filter=UNNAMED)
    sync.enable_webhooks()
    sync.reconfigure(filter={"sync_name": "main"}, reinstall_webhooks=False)
    rig.run(sync)
    shelf.edit(1, "second")
    rig.check()
    rig.check()
    assert sync.mirror == shelf.expected(sync)
    assert sent(rig.run(sync)) == ("delta", ids(1), [])


def test_a_copy_with_the_same_name_does_not_keep_it(rig, shelf, sync):
    copy = rig.synced(filter=sync.filter | ONLY_A, account=sync.account)
    for number, each in enumerate((copy, sync, copy)):
        rig.run(each, after=20 * MINUTE)
        shelf.edit(9, f"text {number}")
    rig.check()
    assert sync.mirror == shelf.expected(sync)


def test_a_name_and_an_account_id_give_a_stranger_no_row_and_no_row_id(rig, shelf, sync):
    del shelf.notes[9]
    rig.run(sync)
    stranger = rig.sync(filter=sync.filter, account=sync.account | {"key": GUEST_KEY})
    stranger.last_synchronized_at, stranger.webhook = sync.last_synchronized_at, sync.webhook
    del shelf.notes[8]
    rig.check()
    assert sent(rig.run(stranger)) == ("full", ids(*range(1, 7)), [])


def test_refused_credentials_pause_it_until_a_sync_succeeds(rig, shelf, sync):
    shelf.revoked = True
    rig.check()
    shelf.revoked = False
    shelf.log.clear()
    rig.check()
    assert shelf.log == []
    rig.run(sync)
    shelf.edit(1, "second")
    rig.check()
    assert sync.mirror == shelf.expected(sync)


def test_a_sync_brings_it_new_credentials(rig, shelf, sync):
    sync.account = rig.fibery.reconnect(sync.account, {"key": GUEST_KEY})
    rig.run(sync)
    shelf.edit(1, "second")
    shelf.edit(9, "not for guests")
    rig.check()
    assert sync.mirror == shelf.expected(sync)


def test_one_refused_type_neither_pauses_it_nor_holds_the_others_back(rig, shelf):
    sync = rig.synced([NOTE, TAG])
    sync.enable_webhooks()
    shelf.edit(1, "second")
    shelf.at("tags", Unauthorized("Not the tags."))
    rig.check()
    assert sync.mirror == shelf.expected(sync)
    assert rig.sql("SELECT paused, failures FROM subscriptions") == [(False, 1)]
