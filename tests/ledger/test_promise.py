"""Each sentence of the promise. `Rig.run` itself compares the mirror with the source."""

import pytest

from connectors import BadReply, Batch, Kept, Listed, TryLater
from tests.ledger.rig import DAY, HOUR, MINUTE, NOTHING, Lost, give_up, on_page, sent
from tests.ledger.shelf import NOTE, TAG, ids, note


def test_a_full_run_then_nothing_then_only_the_changes(rig, shelf):
    sync = rig.sync([NOTE, TAG])
    assert sent(rig.run(sync)) == ("full", ids(*range(1, 10)), [])
    report = rig.run(sync, after=0)
    assert sent(report) == sent(report, TAG) == NOTHING

    shelf.edit(2, "second")
    del shelf.notes[5]
    shelf.notes[10] = ("c", "new")
    report = rig.run(sync)
    assert sent(report) == ("delta", ids(10, 2), ids(5))
    assert sent(report, TAG) == NOTHING
    assert sent(rig.run(sync)) == NOTHING


def test_a_removed_row_can_come_back(rig, shelf):
    sync = rig.synced()
    removed = shelf.notes.pop(5)
    rig.run(sync)
    shelf.notes[5] = removed
    assert sent(rig.run(sync)) == ("delta", ids(5), [])


def test_a_change_during_a_walk_comes_with_that_run_or_the_next(rig, shelf):
    sync = rig.synced()
    shelf.at("b", lambda: (shelf.edit(1, "behind the walk"), shelf.edit(9, "ahead of it")))
    rig.clock.advance(HOUR)
    assert sent(sync.run()) == ("delta", ids(9), [])
    assert sent(rig.run(sync)) == ("delta", ids(1), [])


@pytest.mark.parametrize("first", [True, False], ids=["full", "delta"])
def test_a_run_that_fibery_gives_up_halfway_is_made_good(rig, shelf, first):
    sync = rig.sync() if first else rig.synced()
    for number in range(1, 9):
        shelf.edit(number, "second")
    del shelf.notes[9]
    with pytest.raises(Lost):
        sync.run(on_page=on_page(1, give_up))
    assert rig.run(sync, after=MINUTE).modes == {NOTE: "full" if first else "delta"}


def test_a_run_that_fibery_does_not_count_is_sent_again(rig, shelf):
    sync = rig.synced()
    shelf.edit(1, "second")
    del shelf.notes[2]
    rig.lose_run(sync)
    assert sent(rig.run(sync, after=MINUTE)) == ("delta", ids(1), ids(2))


def test_what_only_a_lost_run_brought_is_taken_back(rig, shelf):
    sync = rig.synced()
    shelf.notes[10] = ("a", "short-lived")
    rig.lose_run(sync)
    del shelf.notes[10]
    assert sent(rig.run(sync)) == ("delta", [], ids(10))


@pytest.mark.parametrize(("error", "try_later"), [(TryLater("Busy."), True), (BadReply("Nonsense."), False)])
def test_a_walk_in_doubt_fails_and_removes_nothing(rig, shelf, error, try_later):
    sync = rig.synced(fibery=rig.workspace(retries=0))
    before = sync.snapshot()
    del shelf.notes[1]
    shelf.at("c", error)
    failure = rig.fail(sync)
    assert (failure.status, failure.message, failure.try_later) == (error.status, error.message, try_later)
    assert sync.mirror == before
    assert rig.count("rows WHERE removed_at IS NOT NULL") == 0
    assert sent(rig.run(sync)) == ("delta", [], ids(1))


def test_every_page_can_be_asked_for_twice(rig, shelf):
    sync = rig.sync()
    assert sent(rig.run(sync, repeat_pages=True)) == ("full", ids(*range(1, 10)), [])
    for number in range(1, 7):
        shelf.edit(number, "second")
    assert sent(rig.run(sync, repeat_pages=True)) == ("delta", ids(*range(1, 7)), [])
    assert sent(rig.run(sync, repeat_pages=True)) == NOTHING


def test_the_service_can_restart_between_any_two_pages(rig, shelf):
    sync = rig.sync()
    assert rig.run(sync, on_page=lambda *page: rig.restart()).pages == 3
    assert shelf.log.count("folders") == 1
    assert sent(rig.run(sync)) == NOTHING


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("skew", [-5 * MINUTE, 5 * MINUTE])
def test_either_end_of_a_long_run_and_a_skewed_clock(rig, shelf, stamp, skew):
    sync = rig.sync([NOTE, TAG], fibery=rig.workspace(stamp=stamp, skew=skew))
    slowly = {"concurrent": False, "on_page": lambda *page: rig.clock.advance(40 * MINUTE)}
    rig.run(sync, **slowly)
    shelf.edit(1, "second")
    shelf.tags[1] = "blue"
    report = rig.run(sync, after=0, **slowly)
    assert sent(report) == sent(report, TAG) == ("delta", ids(1), [])
    for text in ("third", "fourth"):
        shelf.edit(2, text)
        assert rig.run(sync, after=MINUTE).modes == {NOTE: "delta", TAG: "delta"}
    rig.run(sync)
    assert rig.run(sync).row_count == 0


@pytest.mark.parametrize("one_account", [False, True], ids=["two accounts", "one account"])
def test_two_syncs_with_the_same_credentials_each_get_every_change(rig, shelf, one_account):
    first = rig.synced()
    second = rig.synced(account=first.account) if one_account else rig.synced(fibery=rig.workspace())
    shelf.edit(1, "second")
    rig.run(first)
    del shelf.notes[2]
    assert sent(rig.run(second, after=MINUTE)) == ("delta", ids(1), ids(2))
    assert sent(rig.run(first)) == ("delta", [], ids(2))


def test_a_change_hidden_from_the_checkpoint_comes_with_the_daily_walk(rig, shelf):
    async def blind(walk):
        if walk.checkpoints:
            yield Kept("", "same")
        else:
            yield Batch([note(number, text, folder) for number, (folder, text) in shelf.notes.items()])
            yield Listed("", "same")

    shelf.script = blind
    sync = rig.synced()
    shelf.edit(1, "hidden")
    rig.clock.advance(DAY - HOUR)
    assert sent(sync.run()) == NOTHING
    assert sent(rig.run(sync)) == ("delta", ids(1), [])


@pytest.mark.parametrize("fate", ["lost", "expired", "another secret"])
def test_without_its_ledger_the_next_run_is_full(rig, shelf, fate):
    sync = rig.synced()
    del shelf.notes[1]
    if fate == "lost":
        rig.lose_ledger()
    elif fate == "expired":
        rig.clock.advance(31 * DAY)
        rig.expire()
    else:
        rig.restart(secret="a-secret-that-is-new")
    assert sent(rig.run(sync)) == ("full", ids(*range(2, 10)), [])
    assert sent(rig.run(sync)) == NOTHING


def test_revoked_credentials_get_no_stored_rows(rig, shelf):
    sync = rig.synced()
    shelf.revoked = True
    sync.last_synchronized_at = None
    assert rig.fail(sync, after=0).status == 401
    shelf.revoked = False
    assert rig.run(sync).row_count == 9
