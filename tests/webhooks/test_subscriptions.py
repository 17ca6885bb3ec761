"""A subscription's life."""

import pytest

from connectors import BadReply, Unauthorized
from fibery_simulator import AppError
from synchronizer.ledger import subscriptions
from tests.ledger.rig import DAY, MINUTE
from tests.ledger.shelf import GUEST_KEY, NOTE, TAG

ONLY_A = {"shelf_folders": ["a"]}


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
    twin = rig.synced(account=sync.account)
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


def test_it_ends_thirty_days_after_the_last_sync_however_often_it_is_checked(rig, shelf, sync):
    rig.run(sync, after=20 * DAY)
    for days, left in ((29, 1), (2, 0)):
        rig.clock.advance(days * DAY)
        rig.check()
        rig.expire()
        assert rig.count("subscriptions") == len(shelf.links) == left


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
