import sqlite3
from random import Random

import pytest

from fibery_simulator import AppError, Fibery
from synchronizer.console import pages
from tests.console.visitor import BEARER, MARKUP, Visitor, text_of
from tests.harness import SECRET, RunningService, wait_until
from tests.ledger.shelf import KEY, URL, Shelf, ShelfConnector
from tests.servers.postgresql import postgresql


def check_now(operator, path):
    """The text of the page once the check has ended."""
    url = operator.submit(f"{path}/check").raise_for_status().url
    return wait_until(lambda: "Checking" not in (text := operator.read(url)) and text)


def test_a_new_service_shows_what_to_register(service, operator):
    text = operator.read()
    assert "No syncs yet" in text
    assert "cannot reach" in text
    assert "access key" not in text

    service.restart(public_url="https://example.org/apps", access_key="the-key-for-the-forms")
    text = operator.read()
    for connector in service.connectors:
        assert f"{connector.name} https://example.org/apps/{connector.id} " in text
    assert "cannot reach" not in text
    assert "access key" in text
    assert "the-key-for-the-forms" not in text

    service.restart(public_url=None)
    text = text_of(
        operator.get(
            "/console", headers={"Host": "apps.example.org"}, auth=("", service.settings["admin_token"])
        )
    )
    assert "http://apps.example.org/leverice" in text
    assert "guessed" in text


def test_a_sync_shows_its_state_but_no_secret_and_no_row(sync, source, operator, clock):
    asked_before_the_run = len(source.requests)
    sync.run()
    clock.advance(2 * 3600 + 60)
    (path,) = operator.sync_paths()
    users, channels = (len(sync.mirror[each]) for each in ("leverice_user", "leverice_channel"))
    text = operator.read()
    assert f"Healthy Rows {users + channels} in 2 types Last run 2 hours ago Webhooks Off" in text
    assert f"Last 24 hours {users + channels} changed 0 removed" in text
    assert f"User leverice_user {users} 2 hours ago" in operator.read(path)

    requests = len(source.requests) - asked_before_the_run
    assert operator.get("/status", headers=BEARER).json()["syncs"][0]["last_run"]["requests"] == requests > 1

    sync.enable_webhooks()
    everything = "".join(operator.get(each).text for each in ("/console", path, f"{path}/erase"))
    private = [row["email"] for row in sync.mirror["leverice_user"].values() if row["email"]]
    private += [row["path"] for row in sync.mirror["leverice_channel"].values() if "/" in row["path"][1:]]
    for value in [*private, *source.secrets(), sync.webhook["id"], sync.account["_id"]]:
        assert value not in everything


def test_an_error_shows_with_its_remedy_until_it_is_mended(sync, source, operator):
    source.revoke()
    with pytest.raises(AppError) as refusal:
        sync.run(concurrent=False)
    text = operator.read()
    assert f"Failing User: {refusal.value.message}" in text
    assert "1 needs attention" in text

    source.restore()
    sync.run()
    assert "no errors" in operator.read()


def test_check_now_sends_a_change_to_fibery(sync, source, operator):
    sync.enable_webhooks()
    source.edit(Random(1), "Seen at once")
    assert "The check is done" in check_now(operator, *operator.sync_paths())
    assert "Seen at once" in [row["name"] for row in sync.snapshot()["leverice_channel"].values()]


def test_check_now_resumes_webhooks_that_were_paused(sync, source, operator):
    sync.enable_webhooks()
    (path,) = operator.sync_paths()
    source.revoke()
    text = check_now(operator, path)
    assert "The check failed" in text
    assert "State Paused" in text
    assert text.count("does not accept") == 1

    source.restore()
    text = check_now(operator, path)
    assert "Healthy" in text
    assert "State On" in text


def test_a_webhook_service_that_is_down_shows(sync, source, operator, webhook_service):
    sync.enable_webhooks()
    webhook_service.down = True
    source.add(Random(1))
    text = check_now(operator, *operator.sync_paths())
    assert "State Retrying" in text
    assert "CONNECTORS_WEBHOOK_URL" in text


def test_without_webhooks_it_says_why_there_is_no_check(sync, operator):
    (path,) = operator.sync_paths()
    assert "/check" not in operator.get("/console").text + operator.get(path).text
    assert "keeps credentials only for syncs with webhooks on" in operator.read(path)
    answer = operator.submit(f"{path}/check")
    assert answer.status_code == 409
    assert "keeps credentials only" in answer.text


def test_erase_asks_first_and_takes_that_sync_alone(sync, operator):
    sync.enable_webhooks()
    (path,) = operator.sync_paths()
    twin = sync.twin()
    twin.run()
    assert "deletes the stored credentials" in operator.read(f"{path}/erase")
    assert len(operator.sync_paths()) == 2

    assert "The sync was erased" in operator.submit(f"{path}/erase").text
    assert operator.get(path).status_code == operator.submit(f"{path}/erase").status_code == 404
    assert set(sync.run().modes.values()) == {"full"}
    assert set(twin.run().modes.values()) == {"delta"}
    assert "Webhooks On" not in operator.read()


def test_names_stay_text(sync, operator):
    sync.account["name"] = MARKUP
    sync.run()
    (path,) = operator.sync_paths()
    for page in map(operator.get, ["/console", path, f"{path}/erase"]):
        assert "<img src=x" not in page.text
        assert MARKUP in text_of(page)


def test_many_syncs_come_in_pages_with_trouble_first(sync, source, operator, monkeypatch):
    monkeypatch.setattr(pages, "SYNCS_PER_PAGE", 2)
    sync.twin().run()
    last = sync.twin()
    last.account["name"] = "Zebra"
    source.revoke()
    with pytest.raises(AppError):
        last.run()
    first, second = operator.sync_paths(), operator.sync_paths("/console?page=2")
    assert (len(first), len(second), len({*first, *second})) == (2, 1, 3)
    assert "Zebra" in operator.read(first[0])
    assert operator.sync_paths("/console?page=99") == second
    assert operator.sync_paths("/console?page=-²") == first


def test_a_sync_that_the_service_can_no_longer_read_can_be_erased(service, sync, operator):
    sync.enable_webhooks()
    service.connectors = [ShelfConnector(Shelf())]
    service.restart(secret=SECRET)
    assert "stored under another CONNECTORS_SECRET" in text_of(operator.sign_in())
    (path,) = operator.sync_paths()
    assert "No syncs yet" in operator.submit(f"{path}/erase").text


def test_a_sync_with_webhooks_shows_before_its_first_run(fibery, source, serve_source, operator):
    fibery.create_sync(fibery.connect(*source.account(serve_source(source)))).enable_webhooks()
    assert "Starting Rows 0" in operator.read()
    assert "Last check not yet" in operator.read(*operator.sync_paths())


def test_an_unreadable_part_shows_as_a_warning(service, fibery, operator):
    shelf = Shelf()
    shelf.broken.add("b")
    service.connectors = [ShelfConnector(shelf)]
    service.restart()
    fibery.create_sync(fibery.connect("shelf", {"url": URL, "key": KEY})).run()
    assert "Incomplete Note: The folder b is damaged." in operator.read()


def test_a_ledger_that_is_away_is_explained(service, operator):
    with sqlite3.connect(service.data_dir / "ledger.sqlite3") as ledger:
        ledger.execute("DROP TABLE run_log")
    ledger.close()
    page = operator.get("/console")
    assert page.status_code == 503
    assert "Not now The service cannot use its ledger" in text_of(page)


@pytest.mark.real
def test_any_replica_serves_any_page_from_postgresql(tmp_path, webhook_service, clock, source, serve_source):
    shared = {"database_url": postgresql().create_database(), "secret": SECRET, "watch_interval": 0}
    with (
        RunningService(tmp_path / "one", webhook_service.url, clock, **shared) as one,
        RunningService(tmp_path / "two", webhook_service.url, clock, **shared) as two,
        Fibery(one.url, clock=clock) as fibery,
        Visitor(one.url) as operator,
    ):
        webhook_service.register(fibery)
        sync = fibery.create_sync(fibery.connect(*source.account(serve_source(source))))
        rows = sync.run().row_count
        sync.enable_webhooks()
        operator.sign_in()
        token = operator.form_token()

        operator.base_url = two.url
        (path,) = operator.sync_paths()
        clock.advance(600)
        source.delete(Random(1))
        assert f"Last 30 minutes {rows} changed 1 removed" in check_now(operator, path)
        assert operator.get("/console/syncs/%00").status_code == 404
        assert "No syncs yet" in operator.post(f"{path}/erase", data={"form_token": token}).text
