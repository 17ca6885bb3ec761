"""When the watcher checks, and what wakes it."""

import time

import httpx
import orjson
import pytest

from connectors import BadReply, TryLater
from fibery_simulator import AppError
from synchronizer.keys import signature
from synchronizer.routes.waking import LINK_GAP_SECONDS
from synchronizer.webhooks import watcher
from synchronizer.webhooks.hints import SIGNATURE_HEADER
from synchronizer.webhooks.links import hook_for
from synchronizer.webhooks.watcher import pause_after
from tests.harness import wait_until
from tests.ledger.rig import DAY, HOUR
from tests.ledger.shelf import KEY, NOTE, TAG, URL


@pytest.fixture
def settings():
    return {"watch_interval": DAY}


@pytest.fixture
def watching(rig, sync, monkeypatch):
    """The watcher runs by itself, and has made its first check."""
    monkeypatch.setattr(watcher, "POLL_SECONDS", 0.02)
    rig.check()
    rig.watching = True
    rig.restart()


@pytest.fixture(scope="module")
def http():
    with httpx.Client(trust_env=False, timeout=60) as client:
        yield client


def due_in(rig):
    return rig.sql("SELECT min(due_at) FROM subscriptions")[0][0] - rig.clock()


def arrives(shelf, sync):
    sync.wait_for(lambda mirror: mirror == shelf.expected(sync))


def post_hook(rig, http, *, source_url=URL, key=None, body=None):
    url, own_key = hook_for(rig.service.keys, rig.url, "shelf", source_url)
    body = orjson.dumps({"sentAt": rig.clock()}) if body is None else body
    return http.post(
        url, content=body, headers={SIGNATURE_HEADER: signature((key or own_key).encode(), body)}
    )


def test_jitter_never_lengthens_the_interval():
    pauses = {pause_after(60, 1, 0) for _ in range(100)}
    assert len(pauses) > 90
    assert 47 <= min(pauses) <= max(pauses) <= 59


def test_a_slow_source_rests_three_times_as_long_as_it_works():
    assert pause_after(60, 100, 0) == 300


def test_errors_back_off_up_to_a_limit_and_obey_the_source():
    for failures, least in ((1, 60), (2, 120), (3, 240), (5000, 900)):
        assert least <= pause_after(60, 1, failures) <= least * 1.2
    assert pause_after(60, 1, 1, retry_after=HOUR) == HOUR
    assert pause_after(60, 1, 1, retry_after=400 * DAY) == 6 * HOUR


def test_with_no_interval_only_a_failed_check_is_repeated():
    assert pause_after(0, 1, 0) is None
    assert pause_after(0, 1, 1) >= 60


@pytest.mark.parametrize("settings", [{"watch_interval": 60}])
def test_failures_lengthen_the_pause_and_a_success_resets_it(rig, shelf, sync):
    for error, least in (
        (BadReply("No."), 0),
        (BadReply("No."), 100),
        (TryLater("No.", retry_after=HOUR), 3000),
    ):
        shelf.at("folders", error)
        rig.check()
        assert due_in(rig) > least
    rig.check()
    assert rig.sql("SELECT failures, failure FROM subscriptions") == [(0, None)]


def test_it_checks_again_after_the_interval(rig, shelf, sync, watching):
    assert 0.79 * DAY < due_in(rig) <= DAY
    shelf.edit(1, "second")
    rig.clock.advance(DAY)
    arrives(shelf, sync)


@pytest.mark.parametrize("settings", [{"watch_interval": 0}, {"watch_interval": DAY}])
def test_a_shorter_interval_takes_effect_at_the_restart(rig, shelf, sync, watching):
    shelf.edit(1, "second")
    rig.restart(watch_interval=HOUR)
    arrives(shelf, sync)


def test_a_source_that_hangs_delays_no_other(rig, shelf, sync, watching):
    gate = shelf.gate("folders")
    rig.clock.advance(DAY)
    wait_until(gate.reached.is_set)
    other = rig.synced(
        [TAG], account=rig.fibery.connect("shelf", {"url": "https://other.example", "key": KEY})
    )
    shelf.tags[1] = "blue"
    other.enable_webhooks()
    arrives(shelf, other)
    assert not gate.cancelled.is_set()


def test_a_stop_gives_up_the_check_and_the_next_start_makes_it(rig, shelf, sync, watching):
    gate = shelf.gate("c")
    shelf.edit(1, "second")
    rig.clock.advance(DAY)
    wait_until(gate.reached.is_set)
    rig.stop()
    assert gate.cancelled.is_set()
    with rig.connection() as connection:
        for table in ("scopes", "subscriptions"):
            assert connection.exec_driver_sql(f"SELECT lease_owner FROM {table}").all() == [(None,)]
    rig.start()
    arrives(shelf, sync)


def test_a_wake_during_a_check_brings_another_and_no_overlap(rig, shelf, sync, watching, http):
    gate = shelf.gate("c")
    rig.clock.advance(DAY)
    wait_until(gate.reached.is_set)
    shelf.log.clear()
    shelf.edit(1, "behind the walk")
    assert post_hook(rig, http).status_code == 202
    rig.clock.advance(3)
    time.sleep(10 * watcher.POLL_SECONDS)
    assert shelf.log == []
    gate.open()
    arrives(shelf, sync)


def test_a_hook_is_answered_without_the_source_and_a_burst_is_one_check(rig, shelf, sync, http):
    rig.check()
    shelf.log.clear()
    shelf.edit(1, "second")
    for _ in range(10):
        assert post_hook(rig, http, source_url=URL.replace("https", "http")).status_code == 202
    assert shelf.log == []
    assert due_in(rig) <= 2
    rig.watching = True
    rig.clock.advance(2)
    rig.restart()
    arrives(shelf, sync)
    wait_until(lambda: rig.sql("SELECT 1 FROM subscriptions WHERE lease_owner IS NULL"))
    assert (shelf.log.count("folders"), due_in(rig) > HOUR) == (1, True)


def test_a_hook_that_is_forged_stale_or_for_another_site_wakes_nothing(rig, sync, http):
    rig.check()
    _, foreign_key = hook_for(rig.service.keys, rig.url, "shelf", "https://other.example")
    assert post_hook(rig, http, key=foreign_key).status_code == 401
    stale = orjson.dumps({"sentAt": rig.clock() - HOUR})
    for body in (stale, b"", b"[]", b"{}", b'{"sentAt": "now"}', b"\xff"):
        assert post_hook(rig, http, body=body).status_code == 401
    assert post_hook(rig, http, body=b" " * 2**16).status_code == 401
    assert post_hook(rig, http, body=b" " * (2**16 + 1)).status_code == 413
    assert http.post(f"{rig.url}/hooks/%00%ff").status_code == 401
    assert post_hook(rig, http, source_url="https://other.example").status_code == 202
    assert due_in(rig) > HOUR


def test_the_link_wakes_at_a_limited_rate_and_shows_nothing(rig, shelf, sync, http):
    rig.check()
    (link,) = shelf.links.values()
    assert sync.webhook["id"] not in link
    page = http.get(link, params={"context": "https://evil.example/<script>"})
    assert (page.status_code, page.text) == (200, http.get(link).text)
    assert "Sync requested" in page.text
    ((due_at, checked_at),) = rig.sql("SELECT due_at, checked_at FROM subscriptions")
    assert LINK_GAP_SECONDS - 0.01 < due_at - checked_at < HOUR


def test_a_link_that_is_unknown_or_has_ended_says_so(rig, shelf, sync, http):
    (link,) = shelf.links.values()
    pages = [http.get(f"{rig.url}/wake/{token}") for token in (sync.webhook["id"], "%00", "%3Cb%3E", "é")]
    rig.fibery.delete_account(sync.account)
    for page in (*pages, http.get(link)):
        assert (page.status_code, "This link has ended" in page.text) == (404, True)


def test_a_successful_action_wakes_the_watcher_and_a_failed_one_does_not(rig, shelf, sync, watching):
    sync.reconfigure(types=[NOTE, TAG])
    arrives(shelf, sync)
    wait_until(lambda: rig.sql("SELECT 1 FROM subscriptions WHERE lease_owner IS NULL"))
    shelf.at("action", BadReply("No."))
    with pytest.raises(AppError):
        rig.fibery.execute(sync.account, "shelf_add_tag", {"text": "blue"})
    assert due_in(rig) > HOUR
    rig.clock.advance(2)
    rig.fibery.execute(sync.account, "shelf_add_tag", {"text": "blue"})
    sync.wait_for(lambda mirror: len(mirror[TAG]) == 3)
