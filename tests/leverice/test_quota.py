"""A walk that is told to try later carries on from where it was."""

import pytest

from fibery_simulator import AppError
from sandbox.faults import Quota
from sandbox.leverice.workspace import FOLDER, ROOT
from tests.leverice.helpers import both_readings, failure, paths


@pytest.fixture
def quota(source):
    return Quota(source)


@pytest.fixture
def account(fibery, source, quota, serve_source):
    quota.violations = source.violations
    return fibery.connect(*source.account(serve_source(quota)))


@pytest.fixture
def limit(fibery, quota):
    def limit(size, between_tries=lambda: None):
        quota.renew(size)
        fibery.retries, fibery.retry_delay = 60, 0
        fibery.on_retry = lambda: (between_tries(), quota.renew(size))

    return limit


@both_readings
def test_80_channels_sync_with_100_requests_a_try(fibery, account, source, workspace, limit):
    for number in range(80):
        workspace.add_channel(f"Topic {number}")
    sync = fibery.create_sync(account, types=["leverice_channel"])
    source.requests.clear()
    limit(100)
    sync.run()
    assert len(source.requests) == 2 * (len(sync.mirror["leverice_channel"]) + 1) > 160


@pytest.mark.parametrize("asker", ["new run", "no operationId"])
def test_80_channels_sync_although_each_try_counts_as_a_new_run(
    fibery, account, workspace, quota, clock, monkeypatch, asker
):
    topics = [workspace.add_channel(f"Topic {number}") for number in range(62)]
    sync, send = fibery.create_sync(account), fibery.wire.call
    fibery.retries = 0

    def without_operation(method, path, body=None, **options):
        return send(method, path, body and {k: v for k, v in body.items() if k != "operationId"}, **options)

    def succeeds():
        quota.renew(100)
        clock.advance(60)
        try:
            return bool(sync.run())
        except AppError as error:
            return False if error.try_later else pytest.fail(error.message)

    if asker == "no operationId":
        monkeypatch.setattr(fibery.wire, "call", without_operation)
    assert not succeeds()
    workspace.remove_channel(topics[0].id)  # It stands in the listings that the first try left behind.
    assert any(succeeds() for _ in range(5))
    assert (len(paths(sync)), "/Topic 0" in paths(sync)) == (79, False)


def test_a_folder_that_moves_between_two_tries_loses_nothing(sync, workspace, limit):
    backend, before = workspace.at("/Engineering/Backend"), set(sync.mirror["leverice_channel"])
    limit(5, lambda: setattr(backend, "parent", ROOT))
    sync.run()
    assert set(sync.mirror["leverice_channel"]) == before
    sync.run()
    assert "/Backend/Database/Upgrade plan" in paths(sync)


def test_one_request_a_try_is_enough_to_confirm_a_deletion(sync, workspace, limit):
    workspace.remove_channel(workspace.id_at("/Engineering/Backend"))
    limit(1)
    sync.run()
    assert "/Engineering" in paths(sync)
    assert not [path for path in paths(sync) if "Backend" in path]


@pytest.mark.parametrize("settings", [{"reply_memory": 1}])
def test_listings_cannot_pile_up_past_the_memory_limit_try_by_try(fibery, account, workspace, limit):
    for number in range(20):
        workspace.add_channel("x" * 5000, workspace.add_channel(f"Folder {number}", type=FOLDER).id)
    sync = fibery.create_sync(account, types=["leverice_channel"])
    limit(3)
    assert "MiB of memory" in failure(sync.run).message


@pytest.mark.parametrize("over", [0, 1])
def test_all_paths_together_have_a_limit(sync, workspace, monkeypatch, over):
    workspace.add_channel("Deep", workspace.add_channel("x" * 1000, type=FOLDER).id)
    sync.run()
    total = sum(len(row["path"]) for row in sync.mirror["leverice_channel"].values())
    monkeypatch.setattr("connectors.leverice.walks.tree._MAX_PATH_CHARACTERS", total - over)
    if over:
        assert "paths too long" in failure(sync.run).message
    else:
        assert sync.run().row_count == 0
