"""Parts, checkpoints, resuming and removal."""

import pytest

from connectors import BadReply, Batch, Kept, Listed, Removed, Seen, TryLater, Unauthorized
from connectors.kit.errors import RateLimited
from synchronizer.ledger import removals
from synchronizer.walking import walk as walk_module
from tests.ledger.rig import DAY, HOUR, NOTHING, sent
from tests.ledger.shelf import NOTE, TAG, ids, note


def listed(shelf):
    """The folders that were read whole since the last call."""
    folders = [point[0] for point in shelf.log if point.endswith("listed")]
    shelf.log.clear()
    return folders


def script(shelf, *steps):
    async def walk(_):
        for step in steps:
            yield step

    shelf.script = walk


def test_checkpoints_skip_unchanged_parts_but_not_on_the_daily_walk(rig, shelf):
    sync = rig.synced()
    assert listed(shelf) == ["a", "b", "c"]
    shelf.edit(4, "second")
    rig.run(sync)
    assert listed(shelf) == ["b"]
    assert sent(rig.run(sync, after=DAY)) == NOTHING
    assert listed(shelf) == ["a", "b", "c"]
    rig.run(sync)
    assert listed(shelf) == []


def test_a_part_that_is_gone_counts_as_empty_and_loses_its_checkpoint(rig, shelf):
    sync = rig.synced()
    gone = {number: shelf.notes.pop(number) for number in (4, 5, 6)}
    assert sent(rig.run(sync)) == ("delta", [], ids(4, 5, 6))
    shelf.notes |= gone
    assert sent(rig.run(sync)) == ("delta", ids(4, 5, 6), [])


def test_an_unreadable_part_keeps_its_rows_and_stops_no_other(rig, shelf):
    sync = rig.synced()
    shelf.broken.add("b")
    del shelf.notes[9]
    assert sent(rig.run(sync)) == ("delta", [], ids(9))
    sync.last_synchronized_at = None
    assert sent(rig.run(sync)) == ("full", ids(*range(1, 9)), [])


def test_a_part_with_a_warning_arrives_and_the_warning_lasts_as_long_as_it_is_given(rig, shelf):
    sync = rig.sync()
    for warning, stored in (("Note 2 is too long.", 1), (None, 0)):
        script(shelf, Batch([note(1)], "a"), Listed("a", warning=warning))
        sync.run()
        assert list(sync.mirror[NOTE]) == ids(1)
        assert rig.sql("SELECT count(warning) FROM scopes") == [(stored,)]


def test_a_part_that_missed_the_daily_walk_makes_it_up(rig, shelf):
    sync = rig.synced()
    shelf.broken.add("b")
    rig.run(sync, after=DAY)
    shelf.broken.clear()
    listed(shelf)
    rig.run(sync)
    assert listed(shelf) == ["b"]


def test_a_failed_walk_outdates_the_checkpoint_of_rows_that_it_changed(rig, shelf):
    sync = rig.synced()
    shelf.edit(1, "second")
    shelf.at("c", BadReply("Nonsense."))
    rig.fail(sync)
    shelf.edit(1, "first")
    rig.run(sync)


def test_a_failed_walk_puts_no_checkpoint_in_force(rig, shelf):
    sync = rig.synced()
    del shelf.notes[1]
    shelf.at("c", BadReply("Nonsense."))
    rig.fail(sync)
    assert sent(rig.run(sync)) == ("delta", [], ids(1))


@pytest.mark.parametrize("first", [True, False], ids=["first walk", "later walk"])
def test_a_row_that_is_seen_in_two_parts_and_moves_back_is_not_lost(rig, shelf, first):
    sync = rig.sync() if first else rig.synced()
    shelf.at("c", lambda: shelf.notes.update({1: ("c", "first")}))
    sync.run()
    shelf.notes[1] = ("a", "first")
    rig.run(sync)


def test_a_walk_resumes_when_fibery_asks_for_the_first_page_again(rig, shelf):
    sync = rig.sync()
    shelf.at("b", RateLimited("Slow down."))
    shelf.at("c", RateLimited("Slow down."))
    rig.run(sync)
    assert listed(shelf) == ["a", "b", "c"]


def test_a_resumed_walk_remembers_what_it_saw(rig, shelf):
    sync = rig.synced()
    del shelf.notes[1], shelf.notes[9]
    shelf.at("c", TryLater("Busy."))
    assert sent(rig.run(sync, after=DAY)) == ("delta", [], ids(1, 9))


def test_a_part_that_changes_before_it_is_read_again_gets_no_checkpoint(rig, shelf):
    sync = rig.sync()
    shelf.at("b listed", TryLater("Busy."))
    shelf.at("b", lambda: None, lambda: shelf.notes.pop(4))
    sync.run()
    assert sent(rig.run(sync)) == ("delta", [], ids(4))


def test_a_new_run_does_not_resume_the_walk_of_an_old_one(rig, shelf):
    sync = rig.synced(fibery=rig.workspace(retries=0))
    shelf.at("c", TryLater("Busy."))
    rig.fail(sync)
    shelf.edit(1, "second")
    assert sent(rig.run(sync, after=0)) == ("delta", ids(1), [])


def test_seen_and_removed_steps_and_what_a_walk_may_ask(rig, shelf):
    script(shelf, Batch([note(number) for number in range(1, 7)], "a"), Listed("a", 1))
    sync = rig.sync()
    sync.run()
    asked = []

    async def asking(walk):
        yield Batch([note(7)], "a")
        yield Removed([1, 99])
        asked.extend([await walk.count("a"), await walk.unknown([2, 7, 8])])
        yield Kept("a", 2)

    shelf.script = asking
    rig.clock.advance(HOUR)
    assert sent(sync.run()) == ("delta", ids(7), ids(1))
    assert asked == [6, [8]]
    script(shelf, Seen([2, 3, 4, 5, 7, 99]))
    rig.clock.advance(HOUR)
    assert sent(sync.run()) == ("delta", [], ids(6))


def test_the_last_word_on_a_row_counts(rig, shelf):
    script(shelf, Batch([note(1), note(2), note(3)]))
    sync = rig.sync()
    sync.run()
    script(shelf, Removed([1]), Batch([note(1), note(2), note(3)]), Removed([2]))
    assert sent(sync.run()) == ("delta", [], ids(2))


@pytest.mark.parametrize("step", [Kept("a", 1), "no step"])
def test_a_connector_that_misuses_the_steps_removes_nothing(rig, shelf, step):
    sync = rig.synced()
    script(shelf, step)
    assert rig.fail(sync, after=DAY).status == 500
    shelf.script = None
    assert sent(rig.run(sync)) == NOTHING


def test_a_record_that_makes_no_row_fails_the_run(rig, shelf):
    sync = rig.synced()
    script(shelf, Batch([note(1)], position=1), Batch([note(None)], position=2), Batch([note(3)], position=3))
    failure = rig.fail(sync)
    assert (failure.status, failure.try_later) == (502, False)
    assert len(sync.mirror[NOTE]) == 9


def test_removals_are_found_and_made_a_window_at_a_time(rig, shelf, monkeypatch):
    monkeypatch.setattr(removals, "WINDOW", 2)
    monkeypatch.setattr(removals, "_REMOVED_AT_ONCE", 3)
    sync = rig.synced()
    for number in (1, 4, 5, 9):
        del shelf.notes[number]
    assert sent(rig.run(sync)) == ("delta", [], ids(1, 4, 5, 9))


def test_a_mass_removal_takes_a_login_and_a_second_complete_walk(rig, shelf):
    sync = rig.synced()
    shelf.notes = {number: shelf.notes[number] for number in (1, 2, 3)}
    shelf.log.clear()
    assert sent(rig.run(sync)) == ("delta", [], ids(*range(4, 10)))
    assert shelf.log[:6] == ["folders", "a", "identify", "folders", "a", "a listed"]


def test_a_source_that_looks_empty_once_loses_nothing(rig, shelf):
    sync = rig.synced()
    notes, shelf.notes = shelf.notes, {}
    shelf.at("identify", lambda: shelf.notes.update(notes))
    assert sent(rig.run(sync)) == NOTHING


def test_a_source_that_looks_empty_for_a_lost_login_loses_nothing(rig, shelf):
    sync = rig.synced()
    notes, shelf.notes = shelf.notes, {}
    shelf.at("identify", Unauthorized("Log in again."))
    assert rig.fail(sync).status == 401
    shelf.notes = notes
    assert sent(rig.run(sync)) == NOTHING


def test_a_source_that_keeps_shrinking_removes_nothing_yet(rig, shelf):
    sync = rig.synced(fibery=rig.workspace(retries=0))
    shelf.notes = {number: shelf.notes[number] for number in (1, 2, 3, 4)}
    shelf.at("identify", shelf.notes.popitem, shelf.notes.popitem)
    assert rig.fail(sync).try_later
    assert len(sync.mirror[NOTE]) == 9
    rig.run(sync)


def test_a_walk_that_never_ends_is_cut_off(rig, shelf, monkeypatch):
    sync = rig.sync(fibery=rig.workspace(retries=0))
    monkeypatch.setattr(walk_module, "MAX_WALK_SECONDS", 0.05)
    shelf.gate("b")
    assert "Narrow the sync" in rig.fail(sync).message


def test_the_types_of_one_run_share_a_read_and_later_runs_do_not(rig, shelf):
    reads = []

    async def sharing(walk):
        async def read():
            reads.append(walk.began)
            return [note(1, str(len(reads)))]

        yield Batch(await walk.shared("everything", read))

    connector = rig.connectors[0]
    connector.streams = [type(stream)(stream.type, sharing) for stream in connector.streams]
    sync = rig.sync([NOTE, TAG])
    for count in (1, 2):
        sync.run()
        assert len(reads) == count
        assert {table["|1|"]["name"] for table in sync.mirror.values()} == {str(count)}
