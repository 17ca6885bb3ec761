"""A record that comes again exactly as it was is not converted again, and that hides no change."""

import pytest

from connectors import Batch, Kept, Listed
from schema.rows import RowBuilder
from tests.ledger.rig import DAY, HOUR, NOTHING, sent
from tests.ledger.shelf import ids, note


@pytest.fixture
def converted(monkeypatch):
    records, build = [], RowBuilder.__call__
    monkeypatch.setattr(
        RowBuilder, "__call__", lambda self, batch, ids: records.extend(batch) or build(self, batch, ids)
    )
    return records


def run(rig, sync, after=HOUR):
    rig.clock.advance(after)
    return sync.run()


def walk_as(shelf, *steps):
    async def script(walk):
        for step in steps:
            yield step

    shelf.script = script


def test_only_a_changed_batch_is_converted_until_the_daily_walk(rig, shelf, converted):
    walk_as(shelf, Batch([note(1), note(2)]), Batch([note(3)]))
    sync = rig.sync()
    sync.run()
    converted.clear()
    walk_as(shelf, Batch([note(1), note(2)]), Batch([note(3, "second")]))
    assert sent(run(rig, sync)) == ("delta", ids(3), [])
    assert sent(run(rig, sync)) == NOTHING
    assert converted == [note(3, "second")]
    assert sent(run(rig, sync, after=DAY)) == NOTHING
    assert len(converted) == 4


@pytest.mark.parametrize("batch", [[note(1), note(2)], [note(1), note(3)]], ids=["adjacent", "apart"])
def test_a_repeated_batch_puts_back_a_row_that_changed_after_it(rig, shelf, batch):
    everything = Batch([note(1), note(2), note(3)])
    walk_as(shelf, everything, Batch(batch), Batch([note(1, "second")]))
    sync = rig.sync()
    sync.run()
    walk_as(shelf, Batch(batch), Batch([note(2), note(3)]))
    assert sent(run(rig, sync)) == ("delta", ids(1), [])
    assert sync.mirror["shelf_note"]["|1|"]["name"] == "first"


def test_a_repeated_batch_in_another_part_moves_its_rows(rig, shelf):
    walk_as(shelf, Batch([note(1)], "a"))
    sync = rig.sync()
    sync.run()
    walk_as(shelf, Batch([note(1)], "b"), Listed("b", "mark"))
    assert sent(run(rig, sync)) == NOTHING
    walk_as(shelf, Kept("b", "mark"))
    assert sent(run(rig, sync)) == NOTHING


def test_records_that_are_no_json_are_compared_row_by_row(rig, shelf):
    walk_as(shelf, Batch([note(1) | {"extra": {1}}]))
    sync = rig.sync()
    sync.run()
    walk_as(shelf, Batch([note(1, "second") | {"extra": {1}}]))
    assert sent(run(rig, sync)) == ("delta", ids(1), [])


def test_only_a_changed_record_is_converted_however_the_pages_shift(rig, shelf, converted):
    walk_as(shelf, Batch([note(1), note(2), note(3)]), Batch([note(4), note(5)]))
    sync = rig.sync()
    sync.run()
    converted.clear()
    walk_as(shelf, Batch([note(2), note(3, "second"), note(4)]), Batch([note(5), note(6)]))
    assert sent(run(rig, sync)) == ("delta", ids(3, 6), ids(1))
    assert converted == [note(3, "second"), note(6)]
    walk_as(shelf, Batch([note(1), note(2), note(3)]), Batch([note(4), note(5), note(6)]))
    assert sent(run(rig, sync)) == ("delta", ids(1, 3), [])


@pytest.mark.parametrize("titles", [("first", "second"), ("second", "first")])
def test_of_two_records_with_one_key_the_later_counts(rig, shelf, titles):
    walk_as(shelf, Batch([note(1), note(2)]))
    sync = rig.sync()
    sync.run()
    for order in (titles, titles[::-1]):
        walk_as(shelf, Batch([note(1, order[0]), note(2), note(1, order[1])]))
        run(rig, sync)
        assert sync.mirror["shelf_note"]["|1|"]["name"] == order[1]


def test_a_row_from_a_record_that_is_no_json_has_no_digest_to_match(rig, shelf):
    walk_as(shelf, Batch([note(1)]))
    sync = rig.sync()
    sync.run()
    walk_as(shelf, Batch([note(1, "second") | {"extra": {1}}]))
    run(rig, sync)
    walk_as(shelf, Batch([note(1)]))
    assert sent(run(rig, sync)) == ("delta", ids(1), [])


@pytest.mark.parametrize("cause", ["an earlier format", "a value that is not mirrored"])
def test_a_row_that_stays_the_same_gets_its_new_digest(rig, shelf, converted, cause):
    walk_as(shelf, Batch([note(1), note(2)]))
    sync = rig.sync()
    sync.run()
    first = note(1) if cause == "an earlier format" else note(1) | {"extra": 1}
    if cause == "an earlier format":
        rig.sql("UPDATE rows SET digest = NULL")
    walk_as(shelf, Batch([first]), Batch([note(2)]))
    assert sent(run(rig, sync)) == NOTHING
    assert first in converted[2:]
    converted.clear()
    walk_as(shelf, Batch([note(2), first]))
    assert sent(run(rig, sync)) == NOTHING
    assert converted == []


def test_a_held_row_that_returns_unchanged_is_no_longer_held(rig, shelf):
    notes = [note(number) for number in range(1, 31)]
    walk_as(shelf, Batch(notes))
    sync = rig.sync()
    sync.run()
    walk_as(shelf, Batch(notes[:5]))
    assert sent(run(rig, sync)) == NOTHING
    assert rig.count("missing") == 25
    walk_as(shelf, Batch(notes[::-1]))
    assert sent(run(rig, sync, after=60)) == NOTHING
    assert rig.count("missing") == 0
