"""Slow walks, and one walk at a time."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from connectors import BadReply, TryLater
from synchronizer import delivery
from synchronizer.ledger import leases
from tests.harness import wait_until
from tests.ledger.rig import HOUR, NOTHING, Lost, give_up, on_page, sent
from tests.ledger.shelf import NOTE, ids


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(delivery, "CALL_SECONDS", 0.02)


def test_a_slow_walk_answers_empty_pages_in_the_mode_of_the_run(rig, shelf, impatient):
    sync = rig.sync()
    for mode, rows in (("full", 9), ("delta", 0)):
        gate, answers = shelf.gate("b"), []

        def note_page(type_id, number, answer, gate=gate, answers=answers):
            answers.append(answer)
            if number == 3:
                gate.open()

        assert rig.run(sync, on_page=note_page).row_count == rows
        assert [(page["items"], page["pagination"]["hasNext"]) for page in answers[:3]] == [([], True)] * 3
        assert {page["synchronizationType"] for page in answers} == {mode}
    assert shelf.log.count("folders") == 2


def test_a_slow_walk_that_fails_fails_the_next_page(rig, shelf, impatient):
    sync = rig.sync()
    gate = shelf.gate("b")
    shelf.at("c", BadReply("Nonsense."))
    assert rig.fail(sync, on_page=on_page(1, lambda: (gate.open(), rig.wait_for_walks()))).status == 502


def test_a_slow_walk_is_resumed_after_a_restart(rig, shelf, impatient):
    sync = rig.sync()
    gate = shelf.gate("c listed")
    rig.run(sync, on_page=on_page(1, lambda: (wait_until(gate.reached.is_set), rig.restart())))
    assert gate.cancelled.is_set()
    assert shelf.log.count("a") == 1


def test_a_run_announced_as_full_fails_when_a_part_turns_out_unreadable(rig, shelf, impatient):
    sync = rig.synced()
    rig.lose_ledger()
    shelf.broken.add("b")
    failure = rig.fail(sync, on_page=on_page(1, shelf.gate("a").open))
    assert "Nothing was removed" in failure.message
    assert rig.run(sync, on_page=on_page(1, shelf.gate("a").open)).modes == {NOTE: "delta"}


def test_a_run_waits_for_the_walk_under_way_and_then_has_its_own(rig, shelf, impatient):
    sync = rig.synced()
    gate = shelf.gate("c")
    with pytest.raises(Lost):
        sync.run(on_page=on_page(1, give_up))
    wait_until(gate.reached.is_set)
    shelf.edit(1, "after the old walk read it")
    shelf.log.clear()

    def let_go():
        assert shelf.log == []
        gate.open()

    assert sent(rig.run(sync, after=0, on_page=on_page(3, let_go))) == ("delta", ids(1), [])


def test_syncs_that_share_a_scope_can_run_at_once(rig, shelf):
    first = rig.sync()
    syncs = [first, *(rig.sync(account=first.account) for _ in range(3))]
    with ThreadPoolExecutor(4) as threads:
        for _ in range(2):
            shelf.notes.popitem()
            list(threads.map(lambda sync: rig.run(sync, after=0), syncs))


def test_the_lease_of_a_crashed_process_runs_out(rig, shelf, impatient):
    sync = rig.synced()
    until = rig.clock() + HOUR
    rig.sql("UPDATE scopes SET lease_owner = 'crashed', lease_until = :until", until=until)
    shelf.log.clear()

    def wait_it_out():
        assert shelf.log == []
        rig.clock.advance(HOUR)

    assert sent(rig.run(sync, after=0, on_page=on_page(3, wait_it_out))) == NOTHING


def test_a_walk_that_lost_its_lease_writes_nothing(rig, shelf, impatient):
    sync = rig.sync()
    gate = shelf.gate("a")

    def take_over():
        wait_until(gate.reached.is_set)
        rig.sql("UPDATE scopes SET lease_owner = 'another'")
        gate.open()
        rig.wait_for_walks()
        assert rig.count("rows") == rig.count("parts") == 0
        rig.clock.advance(leases.LEASE_SECONDS)

    rig.run(sync, on_page=on_page(1, take_over))


def test_a_waiting_walk_renews_its_lease_and_stops_when_that_is_gone(rig, shelf, impatient, monkeypatch):
    monkeypatch.setattr(leases, "LEASE_SECONDS", 0.2)
    sync = rig.sync()
    gate = shelf.gate("a")
    with pytest.raises(Lost):
        sync.run(on_page=on_page(1, give_up))
    first = rig.sql("SELECT lease_until FROM scopes")
    wait_until(lambda: gate.reached.is_set() and rig.sql("SELECT lease_until FROM scopes") > first)
    rig.fibery.delete_account(sync.account)
    wait_until(gate.cancelled.is_set)
    assert rig.count("scopes") == 0


def test_a_failure_is_reported_once_and_then_the_walk_is_tried_again(rig, shelf):
    sync = rig.sync(fibery=rig.workspace(retries=2))
    shelf.at("folders", *[TryLater("Busy.")] * 2)
    rig.run(sync)
    assert shelf.log.count("folders") == 3
