"""A batch that comes again exactly as it was is not converted again, and that hides no change."""

import pytest

from connectors import Batch, Kept, Listed
from schema.rows import RowBuilder
from tests.ledger.rig import DAY, HOUR, NOTHING, sent
from tests.ledger.shelf import ids, note


@pytest.fixture
def converted(monkeypatch):
    records, build = [], RowBuilder.__call__
    monkeypatch.setattr(
        RowBuilder, "__call__", lambda self, batch: records.extend(batch) or build(self, batch)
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
