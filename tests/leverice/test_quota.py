"""A walk that is told to try later carries on from where it was."""

import pytest
from starlette.responses import Response

from sandbox.leverice.workspace import FOLDER, ROOT
from tests.leverice.helpers import both_readings, failure, paths


class Quota:
    """Lets so many commands through for each try. Fibery's wait before the next one renews it."""

    def __init__(self, source, fibery, size):
        self.size, self.left, self.served, self.on_renewal = size, size, 0, lambda: None
        source.intercept, fibery.sleep, fibery.retries = self.take, self.renew, 50

    def take(self, channel, command):
        self.left -= 1
        self.served += self.left >= 0
        return Response(status_code=429) if self.left < 0 else None

    def renew(self, seconds):
        self.left = self.size
        self.on_renewal()


@both_readings
def test_80_channels_sync_with_100_requests_a_try_and_none_is_repeated(fibery, account, source, workspace):
    for number in range(80):
        workspace.add_channel(f"Topic {number}")
    sync, quota = fibery.create_sync(account, types=["leverice_channel"]), Quota(source, fibery, 100)
    sync.run()
    assert quota.served == 2 * (len(sync.mirror["leverice_channel"]) + 1) > 160


def test_a_folder_that_moves_between_two_tries_loses_nothing(fibery, sync, source, workspace):
    backend, before = workspace.at("/Engineering/Backend"), set(sync.mirror["leverice_channel"])
    Quota(source, fibery, 3).on_renewal = lambda: setattr(backend, "parent", ROOT)
    sync.run()
    assert set(sync.mirror["leverice_channel"]) == before
    assert "/Backend/Database/Upgrade plan" in paths(sync)


def test_one_request_a_try_is_enough_to_confirm_a_deletion(fibery, sync, source, workspace):
    workspace.remove_channel(workspace.id_at("/Engineering/Backend"))
    Quota(source, fibery, 1)
    sync.run()
    assert "/Engineering" in paths(sync)
    assert not [path for path in paths(sync) if "Backend" in path]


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
