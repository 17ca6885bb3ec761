"""Which repositories the watcher's checks read, and that passing one over never costs a row."""

from dataclasses import replace

import httpx
import orjson
import pytest

from connectors import Check
from connectors.kallithea.walks.parts import TURNS
from sandbox.kallithea.sample import DAY, FIRST_DAY
from synchronizer.keys import signature
from synchronizer.webhooks import subscriptions, watcher
from tests.harness import RunningService
from tests.kallithea.mirrors import assert_fresh, ledger, regular_check, rows, settled, synced, warnings

LATER = FIRST_DAY + 100 * DAY
KINDS = ["repository", "user", "branch", "commit", "pull_request"]
PUSH = {"event": "push", "repository": "payroll"}


@pytest.fixture
def settings(monkeypatch):
    monkeypatch.setattr(watcher, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(subscriptions, "BURST_SECONDS", 0)
    return {"watch_interval": 120}


@pytest.fixture
def user():
    return "admin"


@pytest.fixture
def sync(fibery, service, source, source_url, user):
    sync = synced(fibery, fibery.connect(*source.account(source_url, user)), KINDS)
    sync.enable_webhooks()
    regular_check(service)
    return sync


@pytest.fixture
def read(source, sync):
    """The ids of the repositories that were asked about."""
    ids = set()
    source.before_call = lambda method, args: ids.update({args.get("repoid")} - {None})
    return ids


@pytest.fixture
def tell(service, source_url):
    def post(event, through=service):
        url, key = through.hook_for("kallithea", source_url)
        body = orjson.dumps({**event, "sentAt": service.clock()})
        headers = {"X-Connectors-Signature": signature(key.encode(), body)}
        assert (
            httpx.post(url, content=body, headers=headers, trust_env=False, verify=False).status_code == 202
        )
        service.clock.advance(3)

    return post


@pytest.mark.parametrize(
    ("event", "ids"),
    [
        (PUSH, {4}),
        ({"event": "push", "repository": "nothing"}, set()),
        ({"event": "create_user", "userId": "9"}, set()),
        ({"event": "create_pull_request", "pullRequestId": "9", "repositoryId": "2"}, {2}),
        ({"event": "create_pull_request", "pullRequestId": "9"}, set(range(1, 8))),
        ({"event": "push", "repository": ["payroll"]}, set(range(1, 8))),
    ],
)
def test_a_hook_has_only_what_it_names_read(service, source, sync, read, tell, event, ids):
    before = ledger(service, "SELECT sum(head) FROM scopes")
    tell(event)
    settled(service)
    assert read == ids
    assert ledger(service, "SELECT sum(head) FROM scopes") == before


def test_a_hint_reaches_another_replica_and_is_stored_without_its_name(
    service, webhook_service, source, sync, read, tell
):
    source.site.repository("payroll").commit("Pushed", LATER)
    service.stop()
    with RunningService(service.data_dir, webhook_service.url, service.clock, watch_interval=120) as other:
        service.start()
        tell(PUSH, through=other)
        assert "payroll" not in str(ledger(service, "SELECT subjects FROM subscriptions"))
        sync.wait_for(lambda _: rows(sync, "commit", name="Pushed"))
        settled(service)
    assert read == {4}


def test_a_hint_that_comes_during_a_check_is_not_lost(service, source, sync, tell):
    def push_elsewhere(method, args):
        source.before_call = lambda method, args: None
        source.site.repository("équipe/données").commit("Meanwhile", LATER)
        tell({"event": "push", "repository": "équipe/données"})

    source.before_call = push_elsewhere
    tell(PUSH)
    sync.wait_for(lambda _: rows(sync, "commit", name="Meanwhile"))


@pytest.mark.parametrize("user", ["admin", "bob"])
def test_regular_checks_take_turns_however_many_hints_come_between(service, source, sync, read, tell, user):
    before, turns = ledger(service, "SELECT sum(head) FROM scopes"), []
    for _ in range(TURNS):
        tell({"event": "create_user"})
        settled(service)
        read.clear()
        regular_check(service)
        turns.append(set(read))

    assert all(1 in turn and len(turn) <= 4 for turn in turns), "the first has an open pull request"
    assert set().union(*turns) == {int(each["repositoryId"]) for each in rows(sync, "repository")}
    assert ledger(service, "SELECT sum(head) FROM scopes") == before


@pytest.mark.parametrize("user", ["bob"])
def test_a_user_who_follows_another_repository_instead_is_not_removed(service, source, sync, tell, user):
    """An ordinary key knows this user only as a follower. In the stand-in, that is an owner."""
    left, taken = source.site.repository("platform/web"), source.site.repository("équipe/données")
    alice, left.owner = left.owner, {**left.owner, "user_id": 99, "username": "zoe"}
    sync.run()
    assert rows(sync, "user", username="zoe")
    taken.owner, left.owner = left.owner, alice

    tell({"event": "push", "repository": "platform/web"})
    settled(service)

    assert not ledger(service, "SELECT id FROM rows WHERE removed_at IS NOT NULL")


def test_a_changed_listing_is_read_out_of_turn(service, source, sync):
    for name in ("payroll", "équipe/données"):
        source.site.repository(name).commit("Unannounced", LATER)
    regular_check(service)
    sync.wait_for(lambda _: len(rows(sync, "commit", name="Unannounced")) == 2)


def test_a_sync_is_not_answered_from_a_check_that_skipped_a_repository(
    service, source, sync, tell, monkeypatch
):
    """The check slips in after the run has begun, and ends before the run looks for a walk."""
    payroll, walker = source.site.repository("payroll"), service.inside.walker
    payroll.branches["quiet"] = payroll.branches["master"]
    ensure = walker.ensure

    async def after_a_check(synced, scope, need, operation, patience):
        check = need.check or Check(None, lambda subject: False)
        await ensure(synced, scope, replace(need, check=check), None, patience)
        return await ensure(synced, scope, need, operation, patience)

    monkeypatch.setattr(walker, "ensure", after_a_check)
    sync.run()

    assert rows(sync, "branch", name="quiet")
    assert_fresh(sync)


def test_a_skipped_repository_keeps_its_warning(service, source, sync, tell):
    source.site.repository("équipe/données").broken = True
    sync.run()
    said = warnings(service)
    tell(PUSH)
    settled(service)
    assert "équipe/données" in said
    assert warnings(service) == said


def test_an_action_hints_at_what_it_changed(fibery, service, source, sync, read):
    fibery.execute(sync.account, "kallithea_create_repository", {"name": "fresh"})
    service.clock.advance(3)
    sync.wait_for(lambda _: rows(sync, "repository", name="fresh"))
    settled(service)
    assert read == {8}
