"""Hints, and Fibery's routes that turn them into rows."""

import orjson
import pytest

from fibery_simulator.webhooks import pre_process
from synchronizer.keys import Keys, signature
from synchronizer.ledger import pages
from synchronizer.webhooks.hints import MAX_AGE, SIGNATURE_HEADER
from tests.harness import SECRET
from tests.ledger.rig import HOUR, MINUTE, NOTHING, on_page, sent
from tests.ledger.shelf import KEY, NOTE, TAG, ids

HEADER = SIGNATURE_HEADER.lower()


def held_hint(rig):
    rig.webhooks.hold = True
    rig.check()
    return rig.webhooks.held.pop()


def transform(sync, event, **changes):
    request = sync.selection() | {"params": dict(event[0]), "payload": orjson.loads(event[1]), **changes}
    return sync.fibery.wire.call("POST", "/api/v1/synchronizer/webhooks/transform", request)["data"]


def test_an_edit_and_a_deletion_arrive_with_no_sync(rig, shelf, sync):
    rig.check()
    assert rig.webhooks.events == []
    shelf.edit(1, "second")
    del shelf.notes[2]
    rig.check()
    rig.check()
    assert sync.mirror == shelf.expected(sync)
    assert len(rig.webhooks.events) == 1


def test_only_the_selected_types_and_filter_arrive(rig, shelf):
    sync = rig.synced(filter={"shelf_folders": ["a"]})
    sync.enable_webhooks()
    shelf.edit(1, "inside")
    shelf.edit(9, "outside")
    del shelf.notes[2]
    shelf.tags[1] = "blue"
    assert transform(sync, held_hint(rig)) == {
        NOTE: [{"id": "|1|", "name": "inside", "folder": "a"}, {"id": "|2|", "__syncAction": "REMOVE"}]
    }
    assert rig.webhooks.held == []


def test_a_hint_is_a_signed_range_and_nothing_more(rig, shelf, sync):
    shelf.edit(1, "confidential")
    hint = held_hint(rig)
    assert hint.app_id == rig.fibery.app_id
    assert hint.headers[HEADER] == signature(Keys(SECRET).derive("hint"), hint.body)
    fields = orjson.loads(hint.body)
    assert set(fields) == {"subscription", "type", "epoch", "after", "through", "sentAt"}
    assert (fields["subscription"], fields["after"], fields["through"]) == (sync.webhook["id"], 9, 10)
    assert KEY not in repr(hint)


@pytest.mark.parametrize(("most_bytes", "sizes"), [(10_000, [4, 4, 1]), (160, [2, 2, 2, 2, 1])])
def test_a_large_change_is_split_into_pages(rig, shelf, sync, monkeypatch, most_bytes, sizes):
    monkeypatch.setattr(pages, "MAX_PAGE_BYTES", most_bytes)
    for number in shelf.notes:
        shelf.edit(number, "second")
    rig.check()
    assert [len(transform(sync, event)[NOTE]) for event in rig.webhooks.events] == sizes
    assert sync.mirror == shelf.expected(sync)


def test_a_hint_that_could_not_be_posted_is_tried_again(rig, shelf, sync):
    shelf.edit(1, "second")
    rig.webhooks.down = True
    rig.check()
    rig.restart()
    assert rig.sql("SELECT failures, due_at IS NOT NULL FROM subscriptions") == [(1, True)]
    rig.webhooks.down = False
    rig.check()
    assert sync.mirror == shelf.expected(sync)


def test_repeated_and_reordered_hints_do_no_harm(rig, shelf, sync):
    hints = []
    for text in ("second", "third"):
        shelf.edit(1, text)
        shelf.notes[10] = ("a", text)
        hints.append(held_hint(rig))
    del shelf.notes[10]
    hints.append(held_hint(rig))
    for hint in hints[::-1] * 2:
        rig.webhooks.deliver(hint)
    assert sync.mirror == shelf.expected(sync)


@pytest.mark.parametrize("lost", [True, False])
def test_hints_never_move_the_baseline(rig, shelf, sync, lost):
    rig.webhooks.hold = lost
    shelf.edit(1, "second")
    del shelf.notes[2]
    rig.check()
    assert sent(rig.run(sync)) == ("delta", ids(1), ids(2))


def test_an_answer_applied_after_a_newer_sync_is_undone_by_the_next(rig, shelf, sync):
    rig.clock.advance(HOUR)
    shelf.edit(1, "older")
    apply = rig.webhooks.transform(held_hint(rig))
    shelf.edit(1, "newer")
    rig.run(sync, after=5 * MINUTE)
    apply()
    assert sync.mirror[NOTE]["|1|"]["name"] == "older"
    assert sent(rig.run(sync)) == ("delta", ids(1), [])
    assert sent(rig.run(sync)) == NOTHING


def test_a_hinted_row_that_the_end_of_a_full_run_removes_comes_again(rig, shelf, sync):
    sync.last_synchronized_at = None
    rig.clock.advance(HOUR)
    sync.run(on_page=on_page(1, lambda: (shelf.notes.update({10: ("a", "new")}), rig.check())))
    assert "|10|" not in sync.mirror[NOTE]
    assert sent(rig.run(sync)) == ("delta", ids(10), [])


def test_forged_altered_stale_and_malformed_events_match_nothing(rig, shelf, sync):
    shelf.edit(1, "second")
    headers, body = genuine = held_hint(rig)
    shelf.log.clear()
    forged = {HEADER: signature(Keys("another secret").derive("hint"), body)}
    well_formed = [
        ({}, body),
        (forged, body),
        ({HEADER: "é" * 64}, body),
        (headers, body.replace(b'"after":9', b'"after":0')),
        *((headers, other) for other in (b"null", b"[]", b"7", b'{"subscription":{}}')),
    ]
    malformed = [(headers, other) for other in (b"", body + b" ", body[:-1], b"\xff\0", b"[" * 100_000)]
    for event in well_formed + malformed:
        delivery = pre_process(rig.fibery, *event)
        assert (delivery.status, delivery.workspace_ids) == (200, [])
    assert [transform(sync, event) for event in well_formed] == [{}] * len(well_formed)
    assert transform(sync, genuine, params={HEADER: ["a list"]}) == {}

    assert pre_process(rig.fibery, *genuine).workspace_ids == [sync.webhook["workspaceId"]]
    rig.clock.advance(MAX_AGE + 2)
    assert pre_process(rig.fibery, *genuine).workspace_ids == []
    assert transform(sync, genuine) == {}
    assert shelf.log == []


def test_only_the_owner_of_the_subscription_gets_rows(rig, shelf, sync):
    stranger = rig.synced()
    stranger.enable_webhooks()
    shelf.edit(1, "second")
    rig.check()
    hint = next(event for event in rig.webhooks.events if sync.webhook["id"].encode() in event.body)
    assert transform(sync, hint)
    assert transform(stranger, hint) == {}
    assert transform(sync, hint, account=sync.account | {"key": "guessed"}) == {}
    assert transform(sync, hint, types=[TAG]) == {}
    assert transform(sync, hint, filter={"shelf_folders": ["a"]}) == {}


def test_a_hint_from_a_ledger_that_was_lost_gives_no_rows(rig, shelf, sync):
    shelf.edit(1, "second")
    hint = held_hint(rig)
    rig.lose_ledger()
    assert pre_process(rig.fibery, *hint).workspace_ids == []
    sync.enable_webhooks()
    shelf.notes[10] = ("c", "the tenth, as the hint has it")
    rig.run(sync)
    assert transform(sync, hint) == {}


def test_a_damaged_row_gives_no_answer_and_the_next_run_is_full(rig, shelf, sync):
    shelf.edit(1, "second")
    hint = held_hint(rig)
    rig.sql("UPDATE rows SET sealed = :junk", junk=b"junk")
    assert transform(sync, hint) == {}
    assert rig.run(sync).modes == {NOTE: "full"}
