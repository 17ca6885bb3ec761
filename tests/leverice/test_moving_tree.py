"""The tree changes between two listings of one walk."""

from itertools import count

import pytest

from sandbox.leverice.workspace import FOLDER, ROOT
from tests.leverice.helpers import both_readings, failure, paths

BACKEND = "/Engineering/Backend"


def on_listing(source, channel_id, change, *, once=True):
    """Make a change just before that channel is listed. Gives a list that gains an entry each time."""
    times = []

    def intercept(channel, command):
        if (channel, command[0]) == (channel_id, "ro:listChannels") and not (once and times):
            times.append(change())

    source.intercept = intercept
    return times


def ids(sync):
    return set(sync.mirror["leverice_channel"])


@both_readings
@pytest.mark.parametrize("ledger", ["kept", "empty"])
def test_a_folder_that_moves_to_a_place_already_read_loses_nothing(sync, source, workspace, ledger):
    backend, before = workspace.at(BACKEND), ids(sync)
    sync = sync if ledger == "kept" else sync.twin()
    moves = on_listing(source, backend.parent, lambda: setattr(backend, "parent", ROOT))
    sync.run()
    assert moves
    assert ids(sync) == before
    assert "/Backend/Database/Upgrade plan" in paths(sync)


@both_readings
def test_a_channel_that_moves_to_a_place_not_yet_read_ends_up_there(sync, source, workspace):
    channel, backend = workspace.at("/Announcements"), workspace.id_at(BACKEND)
    on_listing(source, backend, lambda: setattr(channel, "parent", backend))
    sync.run()
    assert f"{BACKEND}/Announcements" in paths(sync)
    assert sync.mirror == sync.fresh_mirror()


@both_readings
def test_a_parent_and_its_child_may_change_places(sync, source, workspace):
    engineering, backend, before = workspace.at("/Engineering"), workspace.at(BACKEND), ids(sync)

    def swap():
        backend.parent, engineering.parent = ROOT, backend.id

    on_listing(source, backend.id, swap)
    sync.run()
    assert ids(sync) == before
    assert "/Backend/Engineering/Releases" in paths(sync)


@pytest.mark.parametrize("readings", [{}, {"recursive": True}, {"failure_status": 404}], ids=str)
def test_a_folder_deleted_just_before_it_is_listed_takes_only_its_own_rows(sync, source, workspace):
    backend, before = workspace.id_at(BACKEND), paths(sync)
    on_listing(source, backend, lambda: workspace.remove_channel(backend))
    sync.run()
    assert paths(sync) == {path for path in before if not path.startswith(BACKEND)} != before


def test_a_folder_that_dodges_every_pass_is_not_taken_for_deleted(sync, source, workspace):
    backend, before = workspace.at(BACKEND), ids(sync)
    home = backend.parent

    def dodge(channel, command):
        if command[0] == "ro:listChannels" and channel in ("/", home):
            backend.parent = home if channel == "/" else ROOT

    source.intercept = dodge
    for _ in range(2):
        sync.run()
        assert ids(sync) == before


def test_a_tree_that_never_holds_still_fails_and_removes_nothing(fibery, sync, source, workspace):
    fibery.retries, before, numbers = 0, sync.snapshot(), count()
    channel = workspace.at("/Announcements")

    def move():
        channel.parent = workspace.add_channel(f"Folder {next(numbers)}", type=FOLDER).id

    on_listing(source, "/", move, once=False)
    error = failure(sync.run)
    assert (error.try_later, "kept moving" in error.message) == (True, True)
    assert sync.mirror == before


def test_a_workspace_that_only_grows_does_not_hold_the_sync_up(sync, source, workspace):
    added = on_listing(source, "/", lambda: workspace.add_channel("New"), once=False)
    sync.run()
    assert (len(added), "/New" in paths(sync)) == (1, True)


@pytest.mark.parametrize("readings", [{"lists_archived": False}])
def test_a_folder_hidden_from_the_bot_leaves_with_the_daily_complete_walk(sync, workspace, clock):
    workspace.at(BACKEND).archived = True
    assert sync.run().row_count == 0
    clock.advance(2 * 86400)
    sync.run()
    assert BACKEND not in paths(sync)
    assert sync.mirror == sync.fresh_mirror()
